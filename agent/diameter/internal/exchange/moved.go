package exchange

import (
	"cmp"
	"math/big"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/moved"
)

// Asked gives what the request would move if it were granted in full.
func (x *Exchange) Asked() moved.Payment {
	money := x.read().money
	return moved.Payment{Action: string(money.Action), Subscriber: money.Subscriber, Amount: money.Amount, Unit: money.Unit}
}

// Moved implements moved.Request. An unknown outcome counts as nothing.
func (x *Exchange) Moved() moved.Payment {
	if x.Outcome != peer.Answered || x.Answer == nil {
		return moved.Payment{}
	}
	payment, verdict := x.Asked(), x.Verdict()
	if payment.Action == "" || !verdict.CarriedOut {
		return moved.Payment{}
	}
	payment.Amount = cmp.Or(verdict.Granted, payment.Amount)
	return payment
}

// GrantOfHalf gives the AVP with which a server would grant half of the request, or nil if there can be no such answer.
func (x *Exchange) GrantOfHalf() *diam.AVP {
	r := x.read()
	if r.order != nil {
		return grantOfHalf(r.order, r.order.Asked)
	}
	if step := credit.InterrogationOf(r.request.AVPs); step != nil && !step.Charges() {
		return grantOfHalf(&credit.Order{}, step.Asked)
	}
	return nil
}

func grantOfHalf(order *credit.Order, asked *credit.Quantity) *diam.AVP {
	if asked == nil {
		return nil
	}
	value := moved.Payment{Amount: asked.Decimal()}.Value()
	_, decimals, _ := strings.Cut(asked.Decimal(), ".")
	half, isValid := credit.QuantityOf(value.Mul(value, big.NewRat(1, 2)).FloatString(len(decimals)), asked.Unit, asked.Currency)
	if !isValid || half.Compare(*asked) >= 0 {
		return nil
	}
	return order.Granting(half)
}
