package payments

import (
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

const severalRequests = "its session has several requests or lines, and the file does not say which is which"

// claim is what a session's lines say of a payment in doubt. Whether the file can be believed is for proof.go.
type claim struct {
	payment
	// line is the one that has the payment, or nil if the lines add up without it.
	line *entry
	// records are all the lines of its session.
	records []entry
	// since is when the first request was sent whose line could be taken for this one's.
	since time.Time
}

// compareDoubts takes a session that has payments in doubt.
func (j *judge) compareDoubts(s *session) {
	own, trouble := j.attribute(s)
	switch {
	case trouble == "":
		j.noteMatches(s)
	case len(s.lines()) == 0:
		j.noteMissing(s.moved())
	case s.isNumbered():
		j.compareRequests(s)
	default:
		j.countLack(s)
	}
	for _, p := range only(s.payments, payment.isInDoubt) {
		_, isListed := j.listed[p.outcome]
		switch {
		case len(s.entries) == 0 && !j.isInSpan(p.sent):
		case !isListed:
			j.report(findingOf(p, s.entries).as(Undecided, "its call is still running, or has only just ended"))
		case trouble != "":
			j.report(findingOf(p, s.entries).as(Undecided, trouble))
		default:
			j.claims = append(j.claims, claim{payment: p, line: own[p.number], records: s.entries, since: s.since(p)})
		}
	}
}

// attribute finds the one way in which a session's lines add up. It gives the line of each payment in doubt that has one, by its number.
func (j *judge) attribute(s *session) (own map[int64]*entry, trouble string) {
	doubts, moved, lines := only(s.payments, payment.isInDoubt), s.moved(), s.lines()
	addsUpWith := func(carried ...payment) bool {
		return decimal.Equal(sumOfEntries(lines), sumOfPayments(slices.Concat(moved, carried)))
	}
	// Without a row of its own, the other charges of a reservation may have none either.
	mayHaveOthers := doubts[0].action == charge && doubts[0].id == "" && len(lines) > 0
	switch misfit := j.misfit(s); {
	case len(s.entries) == 0 && len(moved) == 0:
		return nil, ""
	case misfit != "":
		return nil, misfit
	case s.isMixed(), len(only(moved, payment.isDone)) < len(moved), mayHaveOthers && !s.isNumbered():
		return nil, severalRequests
	}
	var carried []payment
	if s.isNumbered() {
		carried = only(doubts, func(p payment) bool { return len(s.request(p.number).lines()) > 0 })
	}
	switch {
	case len(only(carried, s.isAloneWithItsLine)) == len(carried) && addsUpWith(carried...):
		own = map[int64]*entry{}
		for _, p := range carried {
			own[p.number] = &s.request(p.number).lines()[0]
		}
		return own, ""
	case len(lines) == 0:
		return nil, "the file has none of the money that its session has moved; a system may write that only when the session ends"
	case len(doubts) > 1, len(lines) > 1, mayHaveOthers, slices.ContainsFunc(s.payments, payment.isFailedAttempt):
		return nil, severalRequests
	case doubts[0].amount != "" && addsUpWith(doubts[0]):
		return map[int64]*entry{doubts[0].number: &lines[0]}, ""
	}
	return nil, "the amounts differ"
}

// isAloneWithItsLine is false if another request that a server has seen had the same number.
func (s *session) isAloneWithItsLine(p payment) bool {
	return s.hasOwnLine(p) && len(only(s.request(p.number).payments, func(other payment) bool { return !other.neverLeft })) == 1
}

func (s *session) since(p payment) time.Time {
	since := p.sent
	for _, other := range s.moved() {
		if other.sent.Before(since) && !s.hasOwnLine(other) {
			since = other.sent
		}
	}
	return since
}
