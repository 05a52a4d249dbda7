package payments

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/decimal"
	"github.com/tollbridge/tollbridge/internal/store"
)

const severalRequests = "its session has several requests or lines, and the file does not say which is which"

func (r *comparison) isInSpan(sent time.Time) bool { return !sent.Before(r.From) && sent.Before(r.To) }

// compareSession goes request by request if the file numbers the lines of a reservation.
func (r *comparison) compareSession(s *session) {
	isNumbered := len(s.entries) > 0 && !slices.ContainsFunc(s.entries, func(e entry) bool { return e.number == noNumber })
	isEvent := len(s.payments) == 1 && s.payments[0].action != "charge"
	if !isNumbered || isEvent {
		r.compare(s, false)
		return
	}
	requests := map[int64]*session{}
	request := func(number int64) *session {
		if requests[number] == nil {
			requests[number] = &session{}
		}
		return requests[number]
	}
	for _, p := range s.payments {
		part := request(p.number)
		part.payments = append(part.payments, p)
	}
	for _, e := range s.entries {
		part := request(e.number)
		part.entries = append(part.entries, e)
	}
	for _, number := range slices.Sorted(maps.Keys(requests)) {
		r.compare(requests[number], true)
	}
}

// compare takes lines and payments that nothing more can tell apart.
func (r *comparison) compare(s *session, isNumbered bool) {
	// A request that moved nothing explains no line.
	live := slices.DeleteFunc(slices.Clone(s.payments), func(p payment) bool {
		return p.state == store.PaymentRefused || p.state == store.PaymentNotCarriedOut
	})
	switch {
	case len(s.payments) == 0:
		r.compareStrangers(s.entries)
	case len(live) == 0:
		r.compareUnmoved(s.payments[0], s.entries)
	case slices.ContainsFunc(live, func(p payment) bool { return p.state == store.PaymentUnknown }):
		r.compareUnknown(live, s.entries, isNumbered)
	case len(s.entries) == 0:
		for _, p := range live {
			r.noteMissing(p)
		}
	default:
		r.compareKnown(live, s.entries)
	}
}

func (r *comparison) compareStrangers(entries []entry) {
	for _, e := range entries {
		r.proof.noteStranger(e)
		r.report.add(Finding{Kind: OnlyInFile, SessionID: e.session, Line: e.line, FileAmount: e.amount})
	}
}

func (r *comparison) compareUnmoved(p payment, entries []entry) {
	if !decimal.Equal(sumOfEntries(entries), "0") {
		r.report.add(findingOf(p, entries).as(Differs, fmt.Sprintf("the gateway has it as %s", p.state)))
	}
}

func (r *comparison) noteMissing(p payment) {
	// A system need not record a payment of nothing.
	if p.state != store.PaymentDone || !r.isInSpan(p.sent) || decimal.Equal(p.amount, "0") {
		return
	}
	if p.sent.After(r.lastSure) {
		r.report.add(findingOf(p, nil).as(OnlyInHistory, "it was sent within the margin, so the next file may have it"))
		return
	}
	r.proof.missing++
	r.report.add(findingOf(p, nil).as(OnlyInHistory, ""))
}

// compareKnown goes by sums, since a system may write one line for a whole reservation.
func (r *comparison) compareKnown(payments []payment, entries []entry) {
	first := payments[0]
	if len(payments) == 1 && first.state != store.PaymentDone {
		// It was undone in a way that we do not know, or its answer is only on the list.
		return
	}
	var moved decimal.Sum
	for _, p := range payments {
		_ = moved.Add(p.amount) // one that is no amount makes the sums differ
	}
	first.amount = moved.String()
	reason := difference(first, entries)
	if reason != "" && len(entries) < len(payments) {
		r.proof.missing++
	}
	if reason != "" {
		r.report.add(findingOf(first, entries).as(Differs, reason))
		return
	}
	for _, p := range payments {
		r.report.Counts[Matches]++
		if p.state == store.PaymentDone && r.isInSpan(p.sent) {
			r.proof.noteWitness(p.sent, entries[0].line)
		}
	}
}

func (r *comparison) compareUnknown(payments []payment, entries []entry, isNumbered bool) {
	for _, p := range payments {
		f := findingOf(p, entries)
		_, isListed := r.listed[p.outcome]
		// Without a row of its own, the other charges of a reservation may have none either.
		mayHaveOthers := p.action == "charge" && p.id == "" && !isNumbered
		switch {
		case p.state != store.PaymentUnknown && len(entries) == 0:
			r.noteMissing(p)
		case p.state != store.PaymentUnknown, len(entries) == 0 && !r.isInSpan(p.sent):
		case !isListed:
			r.report.add(f.as(Undecided, "its call is still running, or has only just ended"))
		case len(payments) > 1, len(entries) > 1, mayHaveOthers && len(entries) > 0:
			r.report.add(f.as(Undecided, severalRequests))
		case len(entries) == 0:
			r.notInFile = append(r.notInFile, f)
		case difference(p, entries) != "":
			r.report.add(f.as(Undecided, difference(p, entries)))
		default:
			r.inFile = append(r.inFile, f)
		}
	}
}

// difference says why some lines are not this payment, or gives "".
func difference(p payment, entries []entry) string {
	for _, e := range entries {
		switch {
		case e.action != "" && (e.action == "refund") != (p.action == "refund" || p.action == "topup"):
			return fmt.Sprintf("the file has a %s, and the gateway a %s", e.action, p.action)
		case e.currency != "" && isCurrencyCode(p.currency) && e.currency != p.currency:
			return fmt.Sprintf("the file has %s, and the gateway %s", e.currency, p.currency)
		}
	}
	switch {
	case decimal.Equal(sumOfEntries(entries), p.amount):
		return ""
	case len(entries) > 1:
		return fmt.Sprintf("the file has %d lines for it, whose sum differs", len(entries))
	}
	return "the amounts differ"
}

func sumOfEntries(entries []entry) string {
	if len(entries) == 1 {
		return entries[0].amount
	}
	var sum decimal.Sum
	for _, e := range entries {
		_ = sum.Add(e.amount) // amountReader has checked it
	}
	return sum.String()
}

func findingOf(p payment, entries []entry) Finding {
	f := Finding{SessionID: p.session, Payment: p.id, Outcome: p.outcome, Sent: p.sent, Amount: p.amount}
	if len(entries) > 0 {
		f.Line = entries[0].line
		f.FileAmount = sumOfEntries(entries)
	}
	return f
}
