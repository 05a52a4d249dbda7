package calls

import (
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// PaymentInDoubt is the refusal of a refund that must wait.
func PaymentInDoubt() *Refusal {
	return &Refusal{Reason: InDoubt, Message: "it is not yet known whether the payment was taken; try again later"}
}

// logRefund calls commit only if no more is given back than the call's user has taken from the subscriber.
func (l *Log) logRefund(money *calllog.Money, isMeasurable bool, commit func(turn ...store.Change) error) error {
	isUnbounded := money.RefundOf == "" && l.calls.termsOf(l.request.User).HasUnboundedRefunds
	switch {
	case isMeasurable && money.Subscriber != "" && valueOf(money.Amount).Sign() > 0:
		return l.logWithinBound(money, isUnbounded, commit)
	case isUnbounded:
		return commit()
	}
	return &Refusal{Reason: Exceeds, Message: "a refund must name its subscriber, and amounts above zero in one unit, so that it can be set against a payment"}
}

func (l *Log) logWithinBound(money *calllog.Money, isUnbounded bool, commit func(turn ...store.Change) error) error {
	// The call's own payments may not have their results in the history yet.
	if err := l.Flush(); err != nil {
		return err
	}
	return l.calls.inTurn(money.Subscriber, l.request.Timeout/2, func(own *turn) error {
		shares, err := l.calls.setAgainst(l.request.User, *money, isUnbounded)
		if err != nil {
			return err
		}
		if money.RefundOf == "" {
			money.SetAgainst = spellShares(shares)
		}
		return commit(own.change())
	})
}

// setAgainst finds the payments that a refund gives back: the one that it names, or else the oldest that have something left.
func (b *Records) setAgainst(user string, refund calllog.Money, isUnbounded bool) (shares []share, _ error) {
	rest := valueOf(refund.Amount)
	err := b.eachRefundable(user, refund, func(payment *store.Payment, left *big.Rat) bool {
		if left.Sign() > 0 {
			shares = append(shares, share{payment.ID, take(rest, left)})
		}
		return rest.Sign() > 0
	})
	switch {
	case err != nil:
		return nil, err
	case rest.Sign() == 0:
		return shares, nil
	case isUnbounded:
		return append(shares, share{noPayment, rest}), nil
	}
	return nil, b.refusalOf(user, refund, rest)
}

// refusalOf is for a refund of which so much is not covered.
func (b *Records) refusalOf(user string, refund calllog.Money, uncovered *big.Rat) error {
	left := new(big.Rat).Sub(valueOf(refund.Amount), uncovered)
	inDoubt := store.PaymentFilter{ID: refund.RefundOf, User: &user, Subscriber: refund.Subscriber, State: store.PaymentUnknown}
	err := b.eachPayment(inDoubt, func(p *store.Payment) bool {
		if p.IsTaking() && isSameAccount(p, refund) {
			take(uncovered, valueOf(p.Requested))
		}
		return uncovered.Sign() > 0
	})
	switch {
	case err != nil:
		return err
	case uncovered.Sign() == 0:
		return PaymentInDoubt()
	}
	return &Refusal{Reason: Exceeds, Message: fmt.Sprintf("only %s %s of what was paid is left to refund", spell(left, decimalsOf(refund.Amount)), refund.Unit)}
}

func isSameAccount(p *store.Payment, refund calllog.Money) bool {
	return p.SubscriberType == refund.SubscriberType && p.Currency == refund.Unit
}

func decimalsOf(amount string) int {
	_, fraction, _ := strings.Cut(amount, ".")
	return len(fraction)
}

// LeftOf gives what can still be refunded of a payment, as a decimal. Another refund may come before it is used.
func (b *Records) LeftOf(p *store.Payment) (string, error) {
	left := new(big.Rat)
	named := calllog.Money{Subscriber: p.Subscriber, SubscriberType: p.SubscriberType, Unit: p.Currency, RefundOf: p.ID}
	err := b.eachRefundable(p.User, named, func(_ *store.Payment, found *big.Rat) bool {
		left = found
		return false
	})
	return spell(left, decimalsOf(p.Moved)), err
}

// eachRefundable visits the payments that a refund could give back, oldest first, until visit reports false.
func (b *Records) eachRefundable(user string, refund calllog.Money, visit func(_ *store.Payment, left *big.Rat) bool) error {
	refunds, err := b.refundsBeside(user, refund)
	if err != nil {
		return err
	}
	given := tally(slices.DeleteFunc(refunds, func(p store.Payment) bool { return !isSameAccount(&p, refund) }))
	payments := store.PaymentFilter{User: &user, Subscriber: refund.Subscriber, State: store.PaymentDone}
	if len(given.loose) == 0 {
		payments.ID = refund.RefundOf // the payments before it matter only to loose refunds
	}
	return b.eachPayment(payments, func(p *store.Payment) bool {
		if !p.IsTaking() || !isSameAccount(p, refund) {
			return true
		}
		left := given.leftOf(p)
		isCandidate := refund.RefundOf == "" || refund.RefundOf == p.ID
		return !isCandidate || visit(p, left)
	})
}

// refundsBeside gives the user's refunds to the subscriber. Those of a named payment count even if they were erased.
func (b *Records) refundsBeside(user string, refund calllog.Money) (refunds []store.Payment, _ error) {
	err := b.eachPayment(store.PaymentFilter{User: &user, Subscriber: refund.Subscriber, Action: string(calllog.Refund)}, func(p *store.Payment) bool {
		if p.RefundOf == "" || p.RefundOf != refund.RefundOf {
			refunds = append(refunds, *p)
		}
		return true
	})
	if err != nil || refund.RefundOf == "" {
		return refunds, err
	}
	err = b.eachPayment(store.PaymentFilter{RefundOf: refund.RefundOf}, func(p *store.Payment) bool {
		refunds = append(refunds, *p)
		return true
	})
	return refunds, err
}
