package calls

import (
	"cmp"
	"math/big"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/calls/limits"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Hold is what an open reservation holds, or has asked to.
type Hold struct {
	User      string    `json:"user"`
	Amount    string    `json:"held"`
	Unit      string    `json:"currency"`
	SessionID string    `json:"session_id"`
	Expires   time.Time `json:"expires"`
}

// Holds is how this package sees reservations.
type Holds interface {
	// HoldOf gives nil for a session that can no longer be charged.
	HoldOf(sessionID string) (*Hold, error)
	// HoldsOn looks through all reservations.
	HoldsOn(subscriber string) ([]Hold, error)
}

// SetPolicy puts other limits in force.
func (b *Records) SetPolicy(policy limits.Policy) { b.policy.Store(&policy) }

// Policy gives the limits in force.
func (b *Records) Policy() limits.Policy { return *b.policy.Load() }

// countedOf counts a payment that is in doubt in full.
func countedOf(p *store.Payment) *big.Rat {
	if p.State != store.PaymentDone && p.State != store.PaymentUnknown {
		return new(big.Rat)
	}
	return valueOf(cmp.Or(p.Moved, p.Requested))
}

// paidSince gives a subscriber's payments, each less what was certainly given back of it, and its top-ups.
func (b *Records) paidSince(subscriber string, since time.Time) (spent, toppedUp []limits.Spent, _ error) {
	var refunds []store.Payment
	amounts := map[string]*big.Rat{}
	err := b.eachPayment(store.PaymentFilter{Subscriber: subscriber, From: since}, func(p *store.Payment) bool {
		counted := limits.Spent{User: p.User, Unit: p.Currency, Amount: countedOf(p), Time: p.Time}
		switch {
		case p.IsTaking():
			amounts[p.ID] = counted.Amount
			spent = append(spent, counted)
		case p.Action == string(calllog.TopUp):
			toppedUp = append(toppedUp, counted)
		case p.State == store.PaymentDone:
			refunds = append(refunds, *p)
		}
		return true
	})
	for id, given := range tally(refunds).byPayment {
		if amount := amounts[id]; amount != nil {
			take(amount, given)
		}
	}
	return spent, toppedUp, err
}

func (b *Records) openHolds(sessions []string) (open []Hold, _ error) {
	for _, session := range sessions {
		hold, err := b.Holds.HoldOf(session)
		if err != nil {
			return nil, unavailable(err)
		}
		if hold != nil {
			open = append(open, *hold)
		}
	}
	return open, nil
}

func withHolds(spent []limits.Spent, holds []Hold) []limits.Spent {
	for _, hold := range holds {
		spent = append(spent, limits.Spent{User: hold.User, Unit: hold.Unit, Amount: valueOf(hold.Amount)})
	}
	return spent
}

// Subscriber is what an operator sees of one, beside its payments.
type Subscriber struct {
	Bars     []Bar      `json:"bars"`
	Spending []Spending `json:"spending"`
	Holds    []Hold     `json:"holds"`
}

// Spending is one period of one limit. What was spent includes open holds, and payments that are in doubt.
type Spending struct {
	limits.Usage
	Spent string `json:"spent"`
	// ToppedUp is left out if there were no top-ups.
	ToppedUp string `json:"topped_up,omitempty"`
}

// Subscriber reads one.
func (b *Records) Subscriber(subscriber string) (Subscriber, error) {
	bars, err := b.Bars(subscriber)
	if err != nil {
		return Subscriber{}, err
	}
	policy, now := b.Policy(), b.now()
	spent, toppedUp, err := b.paidSince(subscriber, policy.Since(now))
	if err != nil {
		return Subscriber{}, err
	}
	holds, err := b.Holds.HoldsOn(subscriber)
	if err != nil {
		return Subscriber{}, unavailable(err)
	}
	shown := Subscriber{Bars: append([]Bar{}, bars...), Spending: []Spending{}, Holds: append([]Hold{}, holds...)}
	topUps := policy.Usages(toppedUp, now)
	for i, usage := range policy.Usages(withHolds(spent, holds), now) {
		spending := Spending{Usage: usage, Spent: spell(usage.Spent, decimalsOf(usage.Most))}
		if topUps[i].Spent.Sign() > 0 {
			spending.ToppedUp = spell(topUps[i].Spent, decimalsOf(usage.Most))
		}
		shown.Spending = append(shown.Spending, spending)
	}
	return shown, nil
}

// Refunded gives, by their ids, how much refunds have given back of each of these payments, or may have.
func (b *Records) Refunded(payments []store.Payment) (map[string]string, error) {
	since := map[string]time.Time{}
	for _, p := range payments {
		if first, isKnown := since[p.Subscriber]; p.IsTaking() && p.Subscriber != "" && (!isKnown || p.Time.Before(first)) {
			since[p.Subscriber] = p.Time
		}
	}
	var refunds []store.Payment
	for subscriber, first := range since {
		err := b.eachPayment(store.PaymentFilter{Subscriber: subscriber, Action: string(calllog.Refund), From: first.Add(-leaseMargin)}, func(p *store.Payment) bool {
			refunds = append(refunds, *p)
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	given, refunded := tally(refunds), map[string]string{}
	for _, p := range payments {
		if amount := given.byPayment[p.ID]; amount != nil && amount.Sign() > 0 {
			refunded[p.ID] = spell(amount, decimalsOf(p.Moved))
		}
	}
	return refunded, nil
}
