package payments

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// This file has the rules on what a file proves. Each gives the reason why it proves nothing, or "".
//
// A line proves a payment if the file lists only money that moved. The lack of one proves the opposite if the file has every
// record of that server, action and time. Both are tested on the payments whose outcome is known, so two faults cannot show:
// a refused attempt that looks like a payment, where no known one was refused; and a hole into which no known payment falls.

func (j *judge) verdictOn(c claim) Finding {
	f, kind, doubt := findingOf(c.payment, c.records), NotCarriedOut, j.doubtAboutAbsence
	if c.line != nil {
		f, kind, doubt = findingOf(c.payment, []entry{*c.line}), CarriedOut, j.doubtAboutPresence
	}
	if reason := doubt(c); reason != "" {
		return f.as(Undecided, reason)
	}
	return f.as(kind, "")
}

// doubtAboutPresence says why a payment that has a line may not have been carried out.
func (j *judge) doubtAboutPresence(c claim) string {
	direction := c.direction()
	switch {
	case j.unmovedLine != 0:
		return fmt.Sprintf("line %d shows money that did not move, so the file may list refused attempts; leave those out with --where", j.unmovedLine)
	case !j.results[c.line.result] && (c.line.result != "" || len(j.results) > 0):
		return fmt.Sprintf("its line says %.60q, which no line of a done payment says; name the results that are payments with --where", strings.TrimSpace(c.line.result))
	case j.lead[c.sentAs()] < 0, j.lead[debit]+j.lead[refund]+j.lead[charge] < 0:
		return "more of the done payments differ from their lines than match"
	case j.signs[sign{direction, true}] > 0 && j.signs[sign{direction, false}] > 0:
		return fmt.Sprintf("the lines of done %ss have both signs", direction)
	case j.listed[c.outcome].isEnquiry && c.line.action != debit:
		return "it was sent as an enquiry, and its line does not say that it was a debit"
	case c.action != charge, c.line.number == c.number:
		return ""
	case j.numbersCharges:
		return "its line does not have its request number, as those of other charges do"
	}
	// The record of an open session may show what is held.
	_, doubt := j.endOfReservation(c)
	return doubt
}

// doubtAboutAbsence says why a payment that has no line may have been carried out all the same.
func (j *judge) doubtAboutAbsence(c claim) string {
	if doubt := cmp.Or(j.doubtAboutFile(), j.doubtAboutRecords(c)); doubt != "" {
		return doubt
	}
	until := c.sent
	switch listed := j.listed[c.outcome]; {
	case listed.isEnquiry:
		return "it was sent as an enquiry, which a file of debits may leave out"
	case decimal.Equal(c.amount, "0"):
		return "a system need not record a payment of nothing"
	case !listed.hasTime:
		return "the time at which it was sent is not stored"
	case c.sent.After(j.lastSure):
		return fmt.Sprintf("it was sent less than %s before the end of the span", j.margin)
	case c.action != charge, slices.ContainsFunc(c.records, func(e entry) bool { return e.number > c.number }):
	case len(c.records) == 0 && !j.numbersCharges:
		return "the file does not show the end of its session, and a system may write a session's record only then"
	default:
		end, doubt := j.endOfReservation(c)
		if doubt != "" {
			return doubt
		}
		until = end
	}
	return j.doubtAboutCover(c, until)
}

// doubtAboutFile says why the file may have lost lines.
func (j *judge) doubtAboutFile() string {
	missing := j.missing
	if j.numbersCharges {
		missing += j.missingOfOpen // such a file does not wait for a session's end
	}
	switch {
	case j.ending.brokenLine != 0:
		return fmt.Sprintf("the file may be cut off in line %d", j.ending.brokenLine)
	case missing > 0:
		return fmt.Sprintf("the file lacks %d of the span's done payments, so it may be wrong or cut off", missing)
	}
	return ""
}

// doubtAboutRecords says which line may be the payment after all.
func (j *judge) doubtAboutRecords(c claim) string {
	m := j.mentioned[strings.ToLower(c.session)]
	switch {
	case m.stranger != 0:
		return fmt.Sprintf("line %d may be this payment", m.stranger)
	case m.leftOutMoney != 0, m.leftOut != 0 && len(c.records) == 0:
		return fmt.Sprintf("line %d may be this payment, and --where leaves it out", cmp.Or(m.leftOutMoney, m.leftOut))
	case c.action != charge && slices.ContainsFunc(c.records, func(e entry) bool { return !e.hasAmount() }):
		return "the file has it at no cost, which does not say whether it was refused"
	case slices.ContainsFunc(c.records, func(e entry) bool { return e.line == j.ending.openLine }):
		return fmt.Sprintf("the file may be cut off in line %d", j.ending.openLine)
	}
	return ""
}

// endOfReservation gives the time by which the server had written all of a session's records.
func (j *judge) endOfReservation(c claim) (_ time.Time, doubt string) {
	switch end := j.endOf(c.session); {
	case !end.IsKnown:
		return time.Time{}, "the gateway does not know when its session ended, and a system may write a session's record only then"
	case end.At.IsZero(), end.At.After(j.lastSure):
		return time.Time{}, "its reservation was still open at the end of the span, and a system may write a session's record only when it ends"
	default:
		return end.At, ""
	}
}

// doubtAboutCover asks each server that may have got the payment for a done payment of the same action on either side of it.
// Requests overtake each other, so each must be a margin away.
func (j *judge) doubtAboutCover(c claim, until time.Time) string {
	servers := j.network.serversOf(c.peer)
	if servers == nil {
		return "it may have gone to any peer, and one of them has not been connected since the gateway started"
	}
	from, to := c.since.Add(-j.margin), until.Add(j.margin)
	for _, server := range servers {
		w, hasAny := j.witnesses[source{server, c.sentAs()}]
		lacks := fmt.Sprintf("the file has no done %s of %s", c.sentAs(), server)
		switch {
		case !hasAny:
			return lacks
		case !w.first.sent.Before(from), c.action == charge && !j.startsBefore(server, from):
			return fmt.Sprintf("%s from before %s", lacks, from.Format(time.RFC3339))
		case !w.last.sent.After(to):
			return fmt.Sprintf("%s from after %s", lacks, to.Format(time.RFC3339))
		}
	}
	return ""
}

// startsBefore looks for a record that a server has certainly written by a time. A charge's may be as late as its session's end.
func (j *judge) startsBefore(server string, at time.Time) bool {
	for _, action := range []string{debit, refund} {
		if w, hasAny := j.witnesses[source{server, action}]; hasAny && w.first.sent.Before(at) {
			return true
		}
	}
	end := j.endOf(j.witnesses[source{server, charge}].first.session)
	return !end.At.IsZero() && end.At.Before(at)
}
