package diameter

import (
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

func orderOf(request *codec.Message) *credit.Order {
	if request.Header.CommandCode != diam.CreditControl {
		return nil
	}
	return credit.OrderOf(request.AVPs)
}

// Describe puts a stored message into an operator's words, and shows it as a tree.
func (r *Route) Describe(stored []byte) (d Description, tree string) {
	m := exchange.Unwire(stored)
	if len(m.AVPs) == 0 {
		return d, ""
	}
	d.Action = r.Dictionary().Title(m)
	d.Subscriber = string(m.AVPs.Find(avp.SubscriptionID).Find(avp.SubscriptionIDData))
	var q *credit.Quantity
	if order := orderOf(m); order != nil {
		d.Action = order.Action.String()
		q = order.Asked
	} else if step := credit.InterrogationOf(m.AVPs); step != nil {
		d.Action, q = step.Describe()
	}
	if q != nil {
		d.Amount = q.Decimal()
		d.Currency = q.Currency.Code
	}
	return d, r.Dictionary().Format(m)
}

// MoneyOf reads what a stored request pays, for the payment history. It gives nothing for one that moves no money.
func MoneyOf(stored []byte) calllog.Money { return exchange.MoneyOf(stored) }

// Part checks an operator's word that a stored request was granted only so much. It returns "" if that is all of it.
// For more than was asked for, it returns the amount together with an error.
func (r *Route) Part(stored []byte, money calllog.Money, granted string) (string, error) {
	order := exchange.OrderOf(stored, money)
	if !order.Moves() {
		return "", errors.New("granted needs a debit or refund that names an amount or units")
	}
	part, err := order.ParseGrant(granted)
	switch {
	case err != nil:
		return "", fmt.Errorf("granted: %w", err)
	case part.Compare(*order.Asked) > 0:
		return part.Decimal(), fmt.Errorf("granted is more than the %s that was asked for", order.Asked)
	case part.Compare(*order.Asked) == 0:
		return "", nil
	}
	return part.Decimal(), nil
}

// Description puts a request into an operator's words. Any field may be empty.
type Description struct {
	Action     string `json:"action,omitempty"`
	Subscriber string `json:"subscriber,omitempty"`
	Amount     string `json:"amount,omitempty"`
	Currency   string `json:"currency,omitempty"`
}

// Rehearse is exchange.App.Rehearse.
func (r *Route) Rehearse(request *peer.Request, answer *codec.Message) (asked, moved calllog.Money, grantOfHalf *diam.AVP) {
	return r.app.Rehearse(request, answer)
}
