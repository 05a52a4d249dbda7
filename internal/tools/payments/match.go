package payments

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// This file compares the payments whose outcome is known with their lines. What it finds is the evidence of proof.go.

// learnSign counts the sign of lines that have the amount of done payments. A line of -1 may mean "not rated", so it has no say.
func (j *judge) learnSign(s *session) {
	for _, part := range s.byDirection() {
		j.countSigns(part)
	}
}

func (j *judge) countSigns(s *session) {
	moved, lines := s.moved(), s.lines()
	if len(moved) == 0 || s.isMixed() || !decimal.Equal(sumOfEntries(lines), sumOfPayments(moved)) {
		return
	}
	for _, e := range lines {
		if !e.isMinusOne() {
			j.signs[sign{moved[0].direction(), e.isNegative}]++
		}
	}
}

func (j *judge) isNegative(direction string) bool {
	return j.signs[sign{direction, true}] > j.signs[sign{direction, false}]
}

// compareSession takes all that has one Session-Id.
func (j *judge) compareSession(s *session) {
	for _, part := range s.byDirection() {
		j.compare(part)
	}
}

func (j *judge) compare(s *session) {
	moved := s.moved()
	switch {
	case len(s.payments) == 0:
		j.compareStrangers(s.entries)
	case slices.ContainsFunc(s.payments, payment.isInDoubt):
		j.compareDoubts(s)
	case len(moved) == 0:
		j.compareUnmoved(s)
	case len(moved) == 1 && !moved[0].isDone():
		// It was undone in a way that we do not know, or its answer is only on the list.
	case len(s.entries) == 0, len(s.lines()) == 0 && moved[0].action == charge:
		j.noteMissing(moved)
	case j.difference(s) == "":
		j.noteMatches(s)
	case s.isNumbered() && len(s.numbers()) > 1:
		j.compareRequests(s)
	default:
		j.noteDifference(s)
	}
}

// compareRequests takes each request by itself, apart from those in doubt.
func (j *judge) compareRequests(s *session) {
	for _, number := range s.numbers() {
		if request := s.request(number); !slices.ContainsFunc(request.payments, payment.isInDoubt) {
			j.compare(request)
		}
	}
}

func (j *judge) compareStrangers(entries []entry) {
	for _, e := range entries {
		if e.line == j.ending.openLine {
			j.ending.brokenLine = e.line
		}
		j.eachDoubtIn(e.session, func(m *mentions) { m.stranger = e.line })
		if e.hasAmount() {
			j.report(findingOf(payment{session: e.session}, []entry{e}).as(OnlyInFile, ""))
		}
	}
}

func (j *judge) compareUnmoved(s *session) {
	p := s.payments[0]
	lines := only(s.lines(), func(e entry) bool { return !j.isUnrated(e) })
	if len(lines) > 0 {
		j.unmovedLine = lines[0].line
		j.report(findingOf(p, lines).as(Differs, fmt.Sprintf("the gateway has it as %s", p.state)))
	}
}

// isUnrated is false in a file whose debits are negative, since -1 can be no mark there.
func (j *judge) isUnrated(e entry) bool { return e.isMinusOne() && !j.isNegative(debit) }

func (j *judge) noteMissing(payments []payment) {
	for _, p := range payments {
		if j.isExpected(p) {
			j.report(findingOf(p, nil).as(OnlyInHistory, j.countMissing(p)))
		}
	}
}

// isExpected is false for a payment of nothing, which a system need not record.
func (j *judge) isExpected(p payment) bool {
	return p.isDone() && j.isInSpan(p.sent) && !decimal.Equal(p.amount, "0")
}

// countMissing gives the reason why a whole file may lack the payment, if there is one.
func (j *judge) countMissing(p payment) string {
	if p.sent.After(j.lastSure) {
		return "it was sent within the margin, so the next file may have it"
	}
	// Once the file is known not to be whole, the gateway is spared the question.
	if p.action == charge && j.missing == 0 {
		if end := j.endOf(p.session); end.IsKnown && (end.At.IsZero() || end.At.After(j.lastSure)) {
			j.missingOfOpen++
			return "its reservation was still open, so the next file may have it"
		}
	}
	j.missing++
	return ""
}

// countLack is for a session whose lines do not add up. It may have lost some.
func (j *judge) countLack(s *session) {
	moved, lines := s.moved(), s.lines()
	if compareAmounts(sumOfEntries(lines), sumOfPayments(moved)) >= 0 || len(lines) >= len(moved) {
		return
	}
	for _, p := range only(moved, j.isExpected) {
		j.countMissing(p)
	}
}

func (j *judge) noteDifference(s *session) {
	moved, lines := s.moved(), s.lines()
	whole := moved[0]
	whole.amount = sumOfPayments(moved)
	j.report(findingOf(whole, s.entries).as(Differs, j.difference(s)))
	j.lead[whole.sentAs()]--
	j.countLack(s)
	total := sumOfEntries(lines)
	isAsAsked := len(moved) == 1 && decimal.Equal(total, whole.requested)
	if compareAmounts(total, whole.amount) > 0 && (isAsAsked || slices.ContainsFunc(s.payments, payment.isFailedAttempt)) {
		j.unmovedLine = lines[0].line
	}
}

// noteMatches is for a session whose lines have all that it is known to have moved.
func (j *judge) noteMatches(s *session) {
	for _, p := range s.moved() {
		j.report(Finding{Kind: Matches})
		j.lead[p.sentAs()]++
		j.numbersCharges = j.numbersCharges || p.action == charge && s.hasOwnLine(p)
		// A settled payment shows only what an operator, or an earlier run, has believed.
		if j.isExpected(p) && !p.isSettled {
			j.noteWitness(p)
		}
	}
	if !slices.ContainsFunc(s.payments, func(p payment) bool { return !p.isDone() || p.isSettled }) {
		for _, e := range s.lines() {
			j.noteResult(e.result)
		}
	}
}

// difference says why a session's lines are not what it has moved, or gives "". It goes by sums, since one line may be a whole reservation's.
func (j *judge) difference(s *session) string {
	lines := s.lines()
	switch misfit := j.misfit(s); {
	case misfit != "":
		return misfit
	case decimal.Equal(sumOfEntries(lines), sumOfPayments(s.moved())):
		return ""
	case len(lines) > 1:
		return fmt.Sprintf("the file has %d lines for it, whose sum differs; if they are of several rating runs, choose one with --where", len(lines))
	}
	return "the amounts differ"
}

// misfit says why a line cannot be one of the session's payments, whatever its amount, or gives "".
func (j *judge) misfit(s *session) string {
	p := s.payments[0]
	for _, e := range s.lines() {
		switch {
		case e.currency != "" && isCurrencyCode(p.currency) && e.currency != p.currency:
			return fmt.Sprintf("the file has %s, and the gateway %s", e.currency, p.currency)
		case j.isUnrated(e):
			return fmt.Sprintf("line %d has -1, which may mean that it was not rated", e.line)
		case s.isMixed():
		case e.action != "" && e.action != p.direction():
			return fmt.Sprintf("the file has a %s, and the gateway a %s", e.action, p.action)
		case e.isNegative != j.isNegative(p.direction()):
			return fmt.Sprintf("the sign in line %d is not that of the %ss that match", e.line, p.direction())
		}
	}
	return ""
}

// compareAmounts takes what is no amount for 0.
func compareAmounts(a, b string) int {
	var x, y big.Rat
	if _, ok := x.SetString(a); !ok {
		x.SetInt64(0)
	}
	if _, ok := y.SetString(b); !ok {
		y.SetInt64(0)
	}
	return x.Cmp(&y)
}
