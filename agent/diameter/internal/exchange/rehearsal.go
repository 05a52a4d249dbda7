package exchange

import (
	"math/big"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// Rehearse serves a handler test's stand-in for the OCS. It says what a request asks for, and what it has moved if it gets
// this answer, which may be nil. grantOfHalf is nil unless a server could grant a part.
func (a *App) Rehearse(request *peer.Request, answer *codec.Message) (asked, moved calllog.Money, grantOfHalf *diam.AVP) {
	r := (&Exchange{App: a, Request: request}).read()
	if answer != nil {
		moved = r.money.MovedBy(r.judge(answer).Verdict)
	}
	return r.money, moved, r.grantOfHalf()
}

func (r *reading) grantOfHalf() *diam.AVP {
	if r.order != nil && !r.isEnquiry() {
		return grantOfHalf(r.order, r.order.Asked)
	}
	if step := r.step; step != nil && !step.Charges() {
		return grantOfHalf(&credit.Order{}, step.Asked)
	}
	return nil
}

func grantOfHalf(order *credit.Order, asked *credit.Quantity) *diam.AVP {
	if asked == nil {
		return nil
	}
	value := calllog.Money{Amount: asked.Decimal()}.Value()
	_, decimals, _ := strings.Cut(asked.Decimal(), ".")
	half, isValid := credit.QuantityOf(value.Mul(value, big.NewRat(1, 2)).FloatString(len(decimals)), asked.Unit, asked.Currency)
	if !isValid || half.Compare(*asked) >= 0 {
		return nil
	}
	return order.Granting(half)
}
