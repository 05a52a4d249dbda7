package creditlua

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// kind is one of the module's functions for one-time events.
type kind struct {
	name   string
	action credit.Action
}

var (
	debit  = kind{"debit", credit.Debit}
	refund = kind{"refund", credit.Refund}
	topUp  = kind{"topup", credit.Refund}
	check  = kind{"check", credit.Check}
	price  = kind{"price", credit.Price}
)

// event is a credit-control request and what came of it.
type event struct {
	*exchange.Exchange // nil if a reservation needed no request
	credit.Result
	refunded *credit.Quantity
	message  string
}

func (m *Module) run(L *lua.LState, k kind) *lua.LTable {
	call := logic.Current(L)
	if k.action.Moves() {
		exchange.NeedKey(L, call, "credit."+k.name)
	}
	o, e, err := m.start(call, k, L.CheckTable(1))
	if bad, ok := errors.AsType[*badValue](err); ok {
		return invalidResult(bad)
	}
	if refusal, ok := errors.AsType[*calls.Refusal](err); ok {
		return notTakenResult(refusal)
	}
	switch {
	case errors.Is(err, calls.ErrStop):
		vm.Exit(err)
	case err != nil:
		exchange.Fail(L, call, exchange.Invalid(err))
	case e.Outcome == peer.Unknown:
		exchange.Fail(L, call, e.Trouble())
	case e.Outcome == peer.NotCarriedOut:
		e.message = call.Failure(exchange.Cause(e.Trouble()), e.Trouble().Detail)
	case e.Status == credit.Partial && k == debit && !o.keepPartial:
		m.giveBack(L, call, o, e)
	}
	return m.resultTable(L, e, o.Asked, k.action.Moves())
}

func (m *Module) start(call *logic.Call, k kind, given *lua.LTable) (*options, *event, error) {
	if k == refund && given.RawGetString("payment") != lua.LNil {
		return m.refundPayment(call, given, purpose{})
	}
	if err := checkNames(given, eventOptions()); err != nil {
		return nil, nil, err
	}
	o, err := m.readOptions(k.action, given)
	if err != nil {
		return nil, nil, err
	}
	e, err := m.send(call, o, &o.Order, purpose{isTopUp: k == topUp})
	return o, e, err
}

// purpose is what a request is for, beyond its order. Each part may be empty.
type purpose struct {
	// refundOf is the payment that a refund gives back, server the one that took it, and hasNoRow as in exchange.Exchange.
	refundOf string
	server   *peer.Server
	hasNoRow bool
	isTopUp  bool
	// by is the operator who makes a refund, and why the reason.
	by, why string
}

// send gives an error if nothing was sent. One that wraps calls.ErrStop must end the call.
func (m *Module) send(call *logic.Call, o *options, order *credit.Order, to purpose) (*event, error) {
	x, err := o.app.CreditControl(call, order.AVPs(time.Now()), o.timeout)
	if err != nil {
		return nil, err
	}
	x.Order = order
	x.Request.Server = to.server
	x.Step.Money = calllog.Money{RefundOf: to.refundOf, OrderedBy: to.by, Reason: to.why}
	x.HasNoRow = to.hasNoRow
	if to.isTopUp {
		x.Step.Money.Action = calllog.TopUp
	}
	if err := x.Send(call, m.TraceLevel); err != nil {
		return nil, err
	}
	e := &event{Exchange: x, Result: x.Standing.Result}
	if x.Outcome == peer.NotCarriedOut {
		e.Status = credit.NotTaken
		e.Reason = unavailable
		if order.Asked != nil {
			e.Granted = order.Asked.Zero()
		}
	}
	return e, nil
}

// giveBack refunds a partial grant, at the server that made it. Afterwards the debit's Granted is what is still taken.
func (m *Module) giveBack(L *lua.LState, call *logic.Call, o *options, paid *event) {
	back, err := m.sendReversal(call, o, paid)
	switch taken := paid.Granted; {
	case errors.Is(err, calls.ErrStop):
		vm.Exit(err)
	case err != nil, back == nil:
	case back.Outcome == peer.Unknown:
		trouble := back.Trouble()
		call.Log.Owe(paid.StepID, fmt.Sprintf("%s of %s was taken, and its refund is in doubt", taken, o.Asked))
		call.Fail(L, fmt.Sprintf("%s of %s was taken, and its refund is in doubt: %s", taken, o.Asked, exchange.Cause(trouble)), trouble.Detail)
	case !back.Granted.IsZero():
		paid.Granted = taken.Minus(back.Granted)
		paid.refunded = &back.Granted
		paid.Balance = back.Balance
	}
	if paid.Granted.IsZero() {
		paid.Status = credit.Refused
		paid.Cost = nil
		paid.RefundInformation = ""
		return
	}
	// The subscriber has paid for nothing, so the operator must see it.
	call.Print(slog.LevelError, "a partial grant was not refunded", slog.String("session_id", paid.Request.SessionID),
		slog.String("kept", paid.Granted.String()))
	call.Log.Owe(paid.StepID, fmt.Sprintf("a partial grant was not refunded: %s stays taken", paid.Granted))
}

// sendReversal gives nil if other refunds have left nothing to give back.
// What those have used stays taken for this call: their callers were told of that money as a refund of their own.
func (m *Module) sendReversal(call *logic.Call, o *options, paid *event) (*event, error) {
	to := purpose{server: paid.Server(), refundOf: paid.PaymentID}
	return m.withWhatIsLeft(call, paid.PaymentID, func(payment *refundable) (*event, error) {
		// A debit that an earlier release logged may have no row, or no id. A search for no id finds another payment.
		left, isRefundable := credit.QuantityIn(payment.Left, payment.Currency)
		to.hasNoRow = !isRefundable || paid.PaymentID == ""
		owed := paid.Result
		if !to.hasNoRow {
			owed.Granted = left
		}
		if owed.Granted.IsZero() {
			return nil, nil
		}
		return m.sendRefund(call, o, o.Reversal(&owed), to)
	})
}
