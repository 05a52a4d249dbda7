package calls

import (
	"cmp"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// This file has the rules of what may be given back. It does no I/O.
//
// A payment that is done may be refunded up to what it moved. Each refund that was made, or is in doubt, uses some of that up:
// of the payment that it names, or of those that it was set against when it was logged. What neither explains is loose,
// as all of a refund is that an earlier release logged. That uses up the payments before it, oldest first.

// share is the part of a refund that is set against one payment.
type share struct {
	payment string
	amount  *big.Rat
}

// noPayment stands for what an unbounded refund gave beyond the history.
const noPayment = "none"

func spellShares(shares []share) string {
	var parts []string
	for _, s := range shares {
		parts = append(parts, s.payment+"="+spell(s.amount, 0))
	}
	return strings.Join(parts, " ")
}

func sharesOf(refund *store.Payment) (shares []share) {
	if refund.RefundOf != "" {
		return []share{{refund.RefundOf, valueOf(refund.Requested)}}
	}
	for part := range strings.FieldsSeq(refund.SetAgainst) {
		payment, amount, _ := strings.Cut(part, "=")
		shares = append(shares, share{payment, valueOf(amount)})
	}
	return shares
}

// valueOf gives 0 for anything but a decimal above that.
func valueOf(decimal string) *big.Rat {
	value, isNumber := new(big.Rat).SetString(decimal)
	if !isNumber || value.Sign() < 0 {
		return new(big.Rat)
	}
	return value
}

// spell never rounds.
func spell(value *big.Rat, leastDecimals int) string {
	decimals, _ := value.FloatPrec()
	return value.FloatString(max(decimals, leastDecimals))
}

// take lowers both by the lesser of the two, and gives that.
func take(a, b *big.Rat) *big.Rat {
	part := new(big.Rat).Set(a)
	if b.Cmp(a) < 0 {
		part.Set(b)
	}
	a.Sub(a, part)
	b.Sub(b, part)
	return part
}

// givenBack is what one user's refunds to one subscriber, in one currency, have used up.
type givenBack struct {
	byPayment map[string]*big.Rat
	loose     []looseRefund // oldest first
}

type looseRefund struct {
	at     time.Time
	amount *big.Rat
}

func tally(refunds []store.Payment) *givenBack {
	g := &givenBack{byPayment: map[string]*big.Rat{}}
	for i := range refunds {
		refund := &refunds[i]
		if refund.State != store.PaymentDone && refund.State != store.PaymentUnknown {
			continue
		}
		// One that is in doubt counts in full.
		rest := valueOf(cmp.Or(refund.Moved, refund.Requested))
		for _, s := range sharesOf(refund) {
			used := cmp.Or(g.byPayment[s.payment], new(big.Rat))
			g.byPayment[s.payment] = used.Add(used, take(rest, s.amount))
		}
		if rest.Sign() > 0 {
			g.loose = append(g.loose, looseRefund{refund.Time, rest})
		}
	}
	slices.SortFunc(g.loose, func(a, b looseRefund) int { return a.at.Compare(b.at) })
	return g
}

// leftOf gives what can still be refunded of a payment that is done. It must be given each payment once, oldest first.
func (g *givenBack) leftOf(payment *store.Payment) *big.Rat {
	left := valueOf(payment.Moved)
	if used := g.byPayment[payment.ID]; used != nil {
		take(left, used)
	}
	for _, refund := range g.loose {
		if !refund.at.Before(payment.Time) {
			take(left, refund.amount)
		}
	}
	return left
}
