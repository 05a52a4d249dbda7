package calls

import (
	"math/big"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// refundSearch finds what is left of payments, for one decision or one page of a list.
// It reads a subscriber's refunds once, since that passes over all the subscriber's rows.
type refundSearch struct {
	*Records
	found map[payee][]store.Payment
}

type payee struct{ user, subscriber string }

func (b *Records) newRefundSearch() refundSearch {
	return refundSearch{b, map[payee][]store.Payment{}}
}

// LeftOf gives what can still be refunded of a payment, as a decimal. Another refund may come before it is used.
func (b *Records) LeftOf(p *store.Payment) (string, error) { return b.newRefundSearch().leftOf(p) }

func (r refundSearch) leftOf(p *store.Payment) (string, error) {
	left := new(big.Rat)
	named := calllog.Money{Subscriber: p.Subscriber, SubscriberType: p.SubscriberType, Unit: p.Currency, RefundOf: p.ID}
	err := r.eachRefundable(p.User, named, func(_ *store.Payment, found *big.Rat) bool {
		left = found
		return false
	})
	return spell(left, decimalsOf(p.Moved)), err
}

// refundedOf gives nothing unless refunds count against the step's payment.
func (r refundSearch) refundedOf(s *calllog.Step) (refunded, left string, _ error) {
	if known := s.Known(); known == nil || !known.CarriedOut {
		return "", "", nil
	}
	rows, err := r.Store.Payments(store.PaymentFilter{ID: PaymentID(s), State: store.PaymentDone, Limit: 1})
	if err != nil {
		return "", "", unavailable(err)
	}
	if len(rows) == 0 || !rows[0].IsTaking() || rows[0].Subscriber == "" {
		return "", "", nil
	}
	left, err = r.leftOf(&rows[0])
	given := valueOf(rows[0].Moved)
	if err != nil || given.Sub(given, valueOf(left)).Sign() == 0 {
		return "", "", err
	}
	return spell(given, decimalsOf(left)), left, nil
}

// eachRefundable visits the payments that a refund could give back, oldest first, until visit reports false.
func (r refundSearch) eachRefundable(user string, refund calllog.Money, visit func(_ *store.Payment, left *big.Rat) bool) error {
	refunds, err := r.refundsBeside(user, refund)
	if err != nil {
		return err
	}
	given := tally(slices.DeleteFunc(refunds, func(p store.Payment) bool { return !isSameAccount(&p, refund) }))
	payments := store.PaymentFilter{User: &user, Subscriber: refund.Subscriber, State: store.PaymentDone}
	if len(given.loose) == 0 {
		payments.ID = refund.RefundOf // the payments before it matter only to loose refunds
	}
	return r.eachPayment(payments, func(p *store.Payment) bool {
		if !p.IsTaking() || !isSameAccount(p, refund) {
			return true
		}
		left := given.leftOf(p)
		isCandidate := refund.RefundOf == "" || refund.RefundOf == p.ID
		return !isCandidate || visit(p, left)
	})
}

// refundsBeside gives the user's refunds to the subscriber. Those of a named payment count even if they were erased.
func (r refundSearch) refundsBeside(user string, refund calllog.Money) ([]store.Payment, error) {
	all, err := r.refundsTo(payee{user, refund.Subscriber})
	refunds := slices.Clone(all)
	if err != nil || refund.RefundOf == "" {
		return refunds, err
	}
	refunds = slices.DeleteFunc(refunds, func(p store.Payment) bool { return p.RefundOf == refund.RefundOf })
	err = r.eachPayment(store.PaymentFilter{RefundOf: refund.RefundOf}, func(p *store.Payment) bool {
		refunds = append(refunds, *p)
		return true
	})
	return refunds, err
}

func (r refundSearch) refundsTo(who payee) ([]store.Payment, error) {
	refunds, isRead := r.found[who]
	if isRead {
		return refunds, nil
	}
	err := r.eachPayment(store.PaymentFilter{User: &who.user, Subscriber: who.subscriber, Action: string(calllog.Refund)}, func(p *store.Payment) bool {
		refunds = append(refunds, *p)
		return true
	})
	if err != nil {
		return nil, err
	}
	r.found[who] = refunds
	return refunds, nil
}
