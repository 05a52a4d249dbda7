package calls

import (
	"cmp"
	"fmt"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// This file has the changes from outside a call that bear on the bound of refunds. Each takes its subscriber's turn.

type rule = func(*calllog.Record) (*calllog.Record, error)

// stepAt gives a copy that says what it pays, even if an earlier release has logged it.
func (b *Records) stepAt(at *slot, stepID string) calllog.Step {
	s := *at.record.Step(stepID)
	if s.Money.Action == "" && b.MoneyOf != nil {
		s.Money = b.MoneyOf(s.Message)
	}
	return s
}

// Preview says what Settle would do now.
func (b *Records) Preview(id string, settlement calllog.Settlement) (calllog.Effect, error) {
	at, stepID, err := b.find(id)
	if err != nil {
		return 0, err
	}
	settlement.Time = b.Clock.Now()
	effect, err := calllog.EffectOf(at.record, stepID, settlement)
	if err == nil && effect == calllog.Settles && settlement.Reversed {
		err = b.checkReversal(new(b.stepAt(at, stepID)), settlement.GivenBack)
	}
	return effect, err
}

func (b *Records) settle(at *slot, stepID string, settlement calllog.Settlement) (effect calllog.Effect, err error) {
	settle := func(r *calllog.Record) (*calllog.Record, error) {
		effect, _ = calllog.EffectOf(r, stepID, settlement) // Settle gives the error
		return calllog.Settle(r, stepID, settlement)
	}
	if settlement.Reversed && at.record.Step(stepID).IsOpen() {
		err = b.reverse(at, b.stepAt(at, stepID), settlement, settle)
	} else {
		err = b.amend(at, settle)
	}
	return effect, err
}

func (b *Records) reverse(at *slot, s calllog.Step, settlement calllog.Settlement, settle rule) error {
	return b.inTurn(s.Money.Subscriber, store.Timeout, func(own *turn) error {
		if err := b.checkReversal(&s, settlement.GivenBack); err != nil {
			return err
		}
		along := []store.Change{own.change()}
		if b.Reversing != nil {
			change, err := b.Reversing(&s)
			if err != nil {
				return unavailable(err)
			}
			if change != nil {
				along = append(along, *change)
			}
		}
		return b.amend(at, settle, along...)
	})
}

// checkReversal makes the operator name what is left of a payment that has refunds, so that nobody gives it back unseen.
func (b *Records) checkReversal(s *calllog.Step, givenBack string) error {
	refunded, left, err := b.newRefundSearch().refundedOf(s)
	switch {
	case err != nil:
		return err
	case refunded == "" && givenBack != "":
		return fmt.Errorf("%w: given_back is only for a payment that has refunds", ErrRefused)
	case refunded == "":
		return nil
	case valueOf(left).Sign() == 0:
		return fmt.Errorf("%w: refunds have given all of it back, or may have; give nothing more, and settle it as carried out", ErrRefused)
	case !decimal.Equal(givenBack, left):
		return fmt.Errorf("%w: refunds have given %s of it back, or may have; give back only %s, and name that as given_back (--given-back)",
			ErrRefused, refunded, left)
	}
	return nil
}

// takeInAnswer is amend for a rule that gives a step its late answer.
// A refund that was logged since the step was settled may have gone by that settlement, which then counts as relied on.
func (b *Records) takeInAnswer(at *slot, stepID string, learn rule) error {
	s := at.record.Step(stepID)
	if s == nil || s.Status != calllog.Settled || !givesRoom(s) {
		return b.amend(at, learn)
	}
	since := store.PaymentFilter{
		User: &at.record.Caller.User, Subscriber: s.Money.Subscriber, Action: string(calllog.Refund), From: s.Settlement.Time.Add(-2 * leaseMargin),
	}
	itself := PaymentID(s)
	return b.inTurn(s.Money.Subscriber, store.Timeout, func(own *turn) error {
		isReliedOn := false
		err := b.eachPayment(since, func(p *store.Payment) bool {
			isReliedOn = p.ID != itself && p.State.MayHaveMoved()
			return !isReliedOn
		})
		if err != nil {
			return err
		}
		return b.amend(at, func(r *calllog.Record) (*calllog.Record, error) {
			if isReliedOn {
				relied, _ := calllog.Rely(r, stepID) // if the step has gone, the rule says so
				r = cmp.Or(relied, r)
			}
			return learn(r)
		}, own.change())
	})
}

// givesRoom reports whether a step's settlement lets more be refunded than its answer might.
func givesRoom(s *calllog.Step) bool {
	switch s.Money.Action {
	case calllog.Refund:
		return s.Money.Subscriber != ""
	case calllog.Debit, calllog.Charge:
		return s.Money.Subscriber != "" && s.Settlement.CarriedOut
	default:
		return false
	}
}
