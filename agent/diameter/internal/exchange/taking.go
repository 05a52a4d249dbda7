package exchange

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// taking gives nil for a request that cannot take or hold more of a subscriber's money, and is no top-up.
func (x *Exchange) taking() *calls.Taking {
	r, t := x.read(), &calls.Taking{}
	switch {
	case r.money.Action == calllog.Refund, x.Interrogation != nil && !x.IsTaking:
		return nil
	case r.money.Action != "":
		t.Amount, t.Unit = r.money.Amount, r.money.Unit
	case r.mayMoveMoney(): // in a vendor's own way, which nothing here can measure
	case r.kind == calllog.Repeatable || r.step == nil || !r.asksToHold():
		return nil
	case r.step.Asked != nil:
		t.Amount, t.Unit = r.step.Asked.Decimal(), r.step.Asked.UnitName()
	}
	if r.step != nil && r.order == nil {
		t.Session, t.IsKept = x.Request.SessionID, !r.isRaw
	}
	if r.money.Action != calllog.Charge && !r.isMeasurable() {
		t.Amount = ""
	}
	t.Subscribers = r.subscribers()
	t.IsTopUp = r.money.Action == calllog.TopUp
	return t
}

// asksToHold includes a first request that leaves it all to the server.
func (r *reading) asksToHold() bool {
	return r.step.Type == credit.InitialRequest || credit.AsksForUnits(r.request.AVPs)
}

// isMeasurable is false if the request may move more than was read from it.
func (r *reading) isMeasurable() bool { return r.isDeclared || credit.IsMeasurable(r.request.AVPs) }

// subscribers has that of the request's row first.
func (r *reading) subscribers() (all []string) {
	if r.isDeclared {
		all = append(all, r.money.Subscriber)
	}
	for a := range r.request.AVPs.All() {
		if a.Code == avp.SubscriptionID && a.Vendor == 0 {
			all = append(all, strings.TrimPrefix(string(codec.AVPs(a.Data).Find(avp.SubscriptionIDData)), "+"))
		}
	}
	if len(all) > 0 && all[0] == "" {
		return nil
	}
	return all
}
