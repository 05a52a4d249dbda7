package calls

import (
	"bytes"
	"errors"
	"math/big"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/calls/limits"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Taking is what the log needs to hold a request that takes, holds or tops up money against bars and limits.
type Taking struct {
	// Subscribers has each that the request names. A bar on any of them counts. Limits go by the first.
	Subscribers []string
	// Amount is empty if it cannot be measured. For a hold it is all that is to be held.
	Amount, Unit string
	// Session is the Session-Id of a hold or of a charge.
	Session string
	// IsKept says that the gateway has a reservation for that session.
	IsKept bool
	// IsTopUp says that it gives money. No bar stops that.
	IsTopUp bool
}

// logTaking is the one place where bars and limits are enforced. It calls commit, unless they refuse the request.
func (l *Log) logTaking(t *Taking, commit func(turn ...store.Change) error) error {
	covering := l.calls.Policy().Covering(l.request.User)
	if t.IsTopUp {
		covering = covering.ForTopUps(l.request.User)
	} else if err := l.calls.refuseBarred(l.request.User, t.Subscribers); err != nil {
		return err
	}
	if len(covering.Limits) == 0 {
		return commit()
	}
	policy, amount := covering.In(t.Unit), valueOf(t.Amount)
	if len(policy.Limits) == 0 || amount.Sign() == 0 || len(t.Subscribers) == 0 {
		return overLimit(limits.Unmeasured(t.Unit))
	}
	if breach := policy.JudgeSize(amount); breach != nil {
		return overLimit(breach)
	}
	if !policy.HasPeriod() && t.Session == "" {
		return commit()
	}
	// The call's own payments may not have their results in the history yet.
	if err := l.Flush(); err != nil {
		return err
	}
	return l.calls.takeInTurn(t, policy, l.request, commit)
}

func overLimit(breach *limits.Breach) error {
	if breach == nil {
		return nil
	}
	return &Refusal{Reason: OverLimit, Limit: breach.Attribute, Message: breach.Message}
}

var errSameTurn = errors.New("the turn was not in the way")

func (b *Records) takeInTurn(t *Taking, policy limits.Policy, request *Request, commit func(turn ...store.Change) error) error {
	var before *turn
	err := b.inTurn(t.Subscribers[0], request.Timeout/2, func(own *turn) error {
		if before != nil && bytes.Equal(before.seen, own.seen) {
			return errSameTurn
		}
		before = own
		if err := b.judge(t, policy, own); err != nil {
			return err
		}
		return commit(own.change())
	})
	if errors.Is(err, errSameTurn) {
		return ErrOutraced // it is the reservation that has changed, so the step must be planned anew
	}
	return err
}

// judge also brings the turn's list of holds up to date.
func (b *Records) judge(t *Taking, policy limits.Policy, own *turn) error {
	whole, err := b.wholeOf(t)
	if err != nil {
		return err
	}
	if breach := policy.JudgeSize(whole); breach != nil || !policy.HasPeriod() {
		return overLimit(breach)
	}
	// A charge that ends between the two readings then counts twice at worst.
	now := b.now()
	spent, toppedUp, err := b.paidSince(t.Subscribers[0], policy.Since(now))
	if err != nil {
		return err
	}
	if t.IsTopUp {
		return overLimit(policy.JudgeSpending(valueOf(t.Amount), toppedUp, now))
	}
	holds, err := b.openHolds(slices.DeleteFunc(own.Holds, func(session string) bool { return session == t.Session }))
	if err != nil {
		return err
	}
	own.Holds = nil
	for _, hold := range holds {
		own.Holds = append(own.Holds, hold.SessionID)
	}
	if t.IsKept {
		own.Holds = append(own.Holds, t.Session)
	}
	return overLimit(policy.JudgeSpending(valueOf(t.Amount), withHolds(spent, holds), now))
}

// wholeOf adds what a session has been charged already, since all of a session is one payment to the subscriber.
func (b *Records) wholeOf(t *Taking) (*big.Rat, error) {
	whole := valueOf(t.Amount)
	if t.Session == "" {
		return whole, nil
	}
	return whole, b.eachPayment(store.PaymentFilter{SessionID: t.Session, Action: string(calllog.Charge)}, func(p *store.Payment) bool {
		if p.Currency == t.Unit {
			whole.Add(whole, countedOf(p))
		}
		return true
	})
}
