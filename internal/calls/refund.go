package calls

import (
	"fmt"
	"math/big"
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
	err := b.newRefundSearch().eachRefundable(user, refund, func(payment *store.Payment, left *big.Rat) bool {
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
