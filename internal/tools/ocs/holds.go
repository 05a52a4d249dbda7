package ocs

import (
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
)

// hold is the funds of one open session.
type hold struct {
	subscriber string
	amount     int64
	// conn and client are those of the session's latest request, where a request of the server's own goes.
	conn   diam.Conn
	client []*diam.AVP
	// firstRefused is when a termination of it was first refused.
	firstRefused time.Time
}

// change is one request of a session.
type change struct {
	session     string
	kind        int32
	used, asked int64
	step        int64 // as for apply
}

// rehold deducts what was used, frees the rest, and holds what is asked for. next describes the request's sender.
// After 4012 the use has been deducted, and a session that was open stays so with nothing held.
func (a *Accounts) rehold(c change, next hold) (granted, balance int64, refusal uint32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	balance, known := a.balances[next.subscriber]
	switch h := a.holds[c.session]; {
	case !known:
		return 0, 0, userUnknown
	case c.kind == initialRequest && h != nil:
		return 0, 0, diam.UnableToComply
	case c.kind == initialRequest:
	case h == nil || h.subscriber != next.subscriber:
		return 0, 0, diam.UnknownSessionID
	case c.used > h.amount:
		return 0, 0, diam.InvalidAVPValue
	default:
		balance += h.amount - c.used
	}
	switch {
	case c.asked <= balance:
		next.amount = c.asked
	case c.step > 0 && balance >= c.step:
		next.amount = balance - balance%c.step
	default:
		refusal = creditLimitReached
	}
	a.balances[next.subscriber] = balance - next.amount
	a.holds[c.session] = &next
	if c.kind == terminationRequest || c.kind == initialRequest && refusal != 0 {
		delete(a.holds, c.session)
	}
	return next.amount, balance - next.amount, refusal
}

func (a *Accounts) holdOf(session string) *hold {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.holds[session]
}

// refusesToEnd reports whether an open session's first termination came less than a period ago.
func (a *Accounts) refusesToEnd(session string, period time.Duration) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	h := a.holds[session]
	if h == nil {
		return false
	}
	if h.firstRefused.IsZero() {
		h.firstRefused = time.Now()
	}
	return time.Since(h.firstRefused) < period
}

// forgetHolds ends every session, and gives nothing back.
func (a *Accounts) forgetHolds() map[string]*hold {
	a.mu.Lock()
	defer a.mu.Unlock()
	lost := a.holds
	a.holds = map[string]*hold{}
	return lost
}

// Held gives the open sessions, and the sum of what they hold.
func (a *Accounts) Held() (sessions int, amount string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	var sum int64
	for _, h := range a.holds {
		sum += h.amount
	}
	return len(a.holds), formatAmount(sum)
}
