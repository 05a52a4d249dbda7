package exchange

import (
	"cmp"
	"strings"
	"sync/atomic"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// reading is what a request asks for. It says what an answer means, in time or late.
// It holds no more than that needs, since a link keeps it for minutes.
type reading struct {
	app     *App
	request *codec.Message
	kind    calllog.Kind
	money   calllog.Money
	// order is set for an event, and step for a request of a session.
	order *credit.Order
	step  *credit.Interrogation
	// isRaw says that a script has built the request, so that those were read back from its bytes.
	isRaw bool
	// isDeclared says that the script has said what that request moves.
	isDeclared bool
	// isRepeated says that it was sent again while an earlier try was in doubt.
	isRepeated atomic.Bool
}

func (x *Exchange) read() *reading {
	if x.reading != nil {
		return x.reading
	}
	r := &reading{app: x.App, request: x.message(), isRaw: x.Order == nil && x.Interrogation == nil}
	x.reading = r
	switch {
	case x.Order != nil:
		r.order = x.Order.Terms()
	case x.Interrogation != nil:
		r.step = new(*x.Interrogation)
		r.step.Order = *r.step.Terms()
	case x.Request.Command == diam.CreditControl:
		r.order = credit.OrderOf(r.request.AVPs)
		r.step = credit.InterrogationOf(r.request.AVPs)
	}
	r.money = moneyOf(r.request, r.order, r.step)
	r.money.Action = cmp.Or(x.Step.Money.Action, r.money.Action)
	r.money.RefundOf, r.money.OrderedBy, r.money.Reason = x.Step.Money.RefundOf, x.Step.Money.OrderedBy, x.Step.Money.Reason
	r.kind = cmp.Or(x.Step.Kind, r.plainKind())
	return r
}

func (r *reading) plainKind() calllog.Kind {
	switch {
	case r.money.Action != "":
		return calllog.Payment
	case r.order != nil, r.request.Header.CommandCode == userData:
		return calllog.Repeatable
	}
	return calllog.Request
}

// isEnquiry holds for a balance check and a price enquiry.
func (r *reading) isEnquiry() bool { return r.order != nil && r.money.Action == "" }

const (
	// creditControl is the application of RFC 8506.
	creditControl = 4
	// userData is the command with which Sh reads from an HSS (3GPP TS 29.329). It changes nothing.
	userData = 306
)

// mayMoveMoney includes the credit-control requests that say so only in a vendor's own AVPs.
func (r *reading) mayMoveMoney() bool {
	header := &r.request.Header
	isOfCreditControl := header.CommandCode == diam.CreditControl && header.ApplicationID == creditControl
	onlyHolds := r.step != nil && r.request.AVPs.Find(avp.RequestedAction) == nil
	return r.kind == calllog.Payment || r.kind == calllog.Request && isOfCreditControl && !onlyHolds
}

// MoneyOf reads what a stored request pays. It gives nothing for one that moves no money.
func MoneyOf(stored []byte) calllog.Money {
	request := Unwire(stored)
	if request.Header.CommandCode != diam.CreditControl {
		return calllog.Money{}
	}
	return moneyOf(request, credit.OrderOf(request.AVPs), credit.InterrogationOf(request.AVPs))
}

func moneyOf(request *codec.Message, order *credit.Order, step *credit.Interrogation) (money calllog.Money) {
	var q *credit.Quantity
	switch {
	case order != nil && order.Action.Moves():
		money.Action = calllog.Action(order.Action.String())
		q = order.Asked
	case step != nil && step.ReportsUse():
		money.Action = calllog.Charge
		q = step.Used
	default:
		return money
	}
	if q != nil {
		money.Amount = q.Decimal()
		money.Unit = q.UnitName()
	}
	if !money.Gives() {
		money.Service = credit.ServiceOf(request.AVPs)
	}
	return withSubscriber(money, request)
}

// withSubscriber adds whose payment it is.
func withSubscriber(money calllog.Money, request *codec.Message) calllog.Money {
	subscription := request.AVPs.Find(avp.SubscriptionID)
	money.Subscriber = strings.TrimPrefix(string(subscription.Find(avp.SubscriptionIDData)), "+")
	money.SubscriberType, _ = subscription.Uint32(avp.SubscriptionIDType)
	money.Number, _ = request.AVPs.Uint32(avp.CCRequestNumber)
	return money
}
