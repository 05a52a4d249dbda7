package exchange

import (
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic"
)

// Declaration is a script's word on what its own request moves. With no Action, it moves nothing.
type Declaration struct {
	Action     calllog.Action
	Subscriber string
	Amount     credit.Quantity
}

// Declare refuses a declaration that the request's standard AVPs contradict.
func (x *Exchange) Declare(d *Declaration) error {
	r := x.read()
	declared := calllog.Money{Action: d.Action, Number: r.money.Number}
	if d.Action == "" {
		if r.money.Action != "" || r.step != nil {
			return errors.New("payment: it cannot be false for a request that debits, refunds or is part of a session")
		}
		r.kind = calllog.Repeatable
		return nil
	}
	declared.Amount, declared.Unit = d.Amount.Decimal(), d.Amount.UnitName()
	declared = withSubscriber(declared, r.request)
	if err := r.contradiction(declared, d); err != nil {
		return fmt.Errorf("payment: %w", err)
	}
	if declared.Subscriber != d.Subscriber {
		declared.Subscriber, declared.SubscriberType = d.Subscriber, 0
	}
	if r.money.Amount == "" {
		r.order = credit.EventOf(r.request.AVPs, declared.Gives(), d.Amount)
	}
	r.money = declared
	r.kind = calllog.Payment
	r.isDeclared = true
	return nil
}

func (r *reading) contradiction(declared calllog.Money, d *Declaration) error {
	switch read := r.money; {
	case r.step != nil:
		return errors.New("a request of a session cannot declare one; its Used-Service-Unit says what it takes")
	case declared.Subscriber != "" && declared.SubscriberType == 0 && declared.Subscriber != d.Subscriber:
		return errors.New("the request's Subscription-Id names another subscriber")
	case read.Action != "" && read.Gives() != declared.Gives():
		return fmt.Errorf("the request's Requested-Action makes it a %s", read.Action)
	case read.Amount != "" && (read.Unit != declared.Unit || read.Value().Cmp(declared.Value()) != 0):
		return fmt.Errorf("the request's Requested-Service-Unit makes it a %s", read)
	}
	return nil
}

// NeedKey raises an error in a call whose retry would pay again, unless its script says that it means that.
func NeedKey(L *lua.LState, call *logic.Call, what string) {
	if call.Script.WaivesKey() || call.LacksOptionalKey || call.Log.NamesKey() {
		return
	}
	Fail(L, call, Invalid(fmt.Errorf("%s needs a replay key, or a retry would pay again; "+
		`give n2svcd.handler a second argument such as { replay_key = "reference" }`, what)))
}

// OrderOf reads the event of a stored request. One that was declared has its amount from its step. It may give nil.
func OrderOf(stored []byte, money calllog.Money) *credit.Order {
	request := Unwire(stored)
	order := credit.OrderOf(request.AVPs)
	if request.Header.CommandCode == diam.CreditControl && order.Moves() {
		return order
	}
	if amount, isKnown := credit.QuantityIn(money.Amount, money.Unit); isKnown && money.Action != calllog.Charge {
		return credit.EventOf(request.AVPs, money.Gives(), amount)
	}
	return nil
}
