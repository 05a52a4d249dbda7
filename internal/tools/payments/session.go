package payments

import (
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// The actions of payments. A file knows only the first two.
const (
	debit  = "debit"
	refund = "refund"
	topUp  = "topup"
	charge = "charge"
)

// payment is what the gateway knows of one request.
type payment struct {
	session, id      string
	action, currency string
	// amount is what was moved, or what was asked for while that is unknown.
	amount, requested string
	state             store.PaymentState
	// outcome is its id on the operator's list, if it is there.
	outcome      string
	peer, server string
	number       int64
	sent         time.Time
	// isSettled says that its state is an operator's word. neverLeft says that no peer has seen it.
	isSettled, neverLeft bool
}

// sentAs is the action as the server saw it.
func (p payment) sentAs() string {
	if p.action == topUp {
		return refund
	}
	return p.action
}

// direction is the action as a file names it.
func (p payment) direction() string {
	if p.sentAs() == refund {
		return refund
	}
	return debit
}

func (p payment) isInDoubt() bool { return p.state == store.PaymentUnknown }
func (p payment) isDone() bool    { return p.state == store.PaymentDone }
func (p payment) hasMoved() bool  { return p.state.MayHaveMoved() && !p.isInDoubt() }

// isFailedAttempt holds for a payment that moved nothing, but of which a server may have a record.
func (p payment) isFailedAttempt() bool { return !p.state.MayHaveMoved() && !p.neverLeft }

// noNumber is the request number of a line that has none.
const noNumber = -1

// entry is a line of the file.
type entry struct {
	session, amount  string
	action, currency string
	// result is what the line says of how its attempt ended, in the system's own words.
	result       string
	number, line int64
	isNegative   bool
	// isLeftOut says that the form's conditions do not select it.
	isLeftOut bool
}

func (e entry) hasAmount() bool { return !decimal.Equal(e.amount, "0") }

// isMinusOne holds for the cost with which CGRateS marks a record that it has not rated.
func (e entry) isMinusOne() bool { return e.isNegative && decimal.Equal(e.amount, "1") }

// session has both sides of one Session-Id, or a part of them.
type session struct {
	entries  []entry
	payments []payment
}

// only copies nothing if it keeps all, as it does for most sessions.
func only[T any](all []T, keeps func(T) bool) (kept []T) {
	if !slices.ContainsFunc(all, func(item T) bool { return !keeps(item) }) {
		return all
	}
	for _, item := range all {
		if keeps(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// lines leaves out the records of zero.
func (s *session) lines() []entry { return only(s.entries, entry.hasAmount) }

func (s *session) moved() []payment { return only(s.payments, payment.hasMoved) }

// isNumbered says that each line names its request. The number of a lone event tells nothing.
func (s *session) isNumbered() bool {
	isEvent := len(s.payments) == 1 && s.payments[0].action != charge
	lines := s.lines()
	return !isEvent && len(lines) > 0 && !slices.ContainsFunc(lines, func(e entry) bool { return e.number == noNumber })
}

// isMixed says that money went both ways.
func (s *session) isMixed() bool {
	return slices.ContainsFunc(s.payments, func(p payment) bool { return p.direction() != s.payments[0].direction() })
}

// byDirection parts a session's debits from its refunds, if the file says which line is which.
func (s *session) byDirection() []*session {
	if s.isMixed() && !slices.ContainsFunc(s.entries, func(e entry) bool { return e.action == "" }) {
		return []*session{s.going(debit), s.going(refund)}
	}
	return []*session{s}
}

func (s *session) going(direction string) *session {
	return &session{
		only(s.entries, func(e entry) bool { return e.action == direction }),
		only(s.payments, func(p payment) bool { return p.direction() == direction }),
	}
}

func (s *session) request(number int64) *session {
	return &session{
		only(s.entries, func(e entry) bool { return e.number == number }),
		only(s.payments, func(p payment) bool { return p.number == number }),
	}
}

// numbers gives each request number of either side once.
func (s *session) numbers() (all []int64) {
	for _, p := range s.payments {
		all = append(all, p.number)
	}
	for _, e := range s.lines() {
		all = append(all, e.number)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// hasOwnLine reports whether exactly one line has the payment's number, and that line has its amount.
func (s *session) hasOwnLine(p payment) bool {
	own := only(s.entries, func(e entry) bool { return e.number == p.number && e.hasAmount() })
	return len(own) == 1 && decimal.Equal(own[0].amount, p.amount)
}

// sumOfEntries takes no notice of signs.
func sumOfEntries(entries []entry) string {
	return sumOf(entries, func(e entry) string { return e.amount })
}

func sumOfPayments(payments []payment) string {
	return sumOf(payments, func(p payment) string { return p.amount })
}

func sumOf[T any](all []T, amount func(T) string) string {
	if len(all) == 1 {
		return amount(all[0])
	}
	var sum decimal.Sum
	for _, item := range all {
		_ = sum.Add(amount(item)) // one that is no amount makes the sums differ
	}
	return sum.String()
}

func findingOf(p payment, entries []entry) Finding {
	f := Finding{SessionID: p.session, Payment: p.id, Outcome: p.outcome, Sent: p.sent, Amount: p.amount}
	if len(entries) > 0 {
		f.Line = entries[0].line
		f.FileAmount = sumOfEntries(entries)
	}
	if len(entries) == 1 && entries[0].isNegative {
		f.FileAmount = "-" + f.FileAmount
	}
	return f
}
