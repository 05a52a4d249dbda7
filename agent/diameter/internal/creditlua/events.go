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
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
)

// event is a credit-control request and what came of it.
type event struct {
	*exchange.Exchange // nil if a reservation needed no request
	credit.Result
	refunded *credit.Quantity
	message  string
}

func (m *Module) run(L *lua.LState, action credit.Action) *lua.LTable {
	call := logic.Current(L)
	o, e, err := m.start(call, action, L.CheckTable(1))
	if bad, ok := errors.AsType[*badValue](err); ok {
		return invalidResult(bad)
	}
	if refusal, ok := errors.AsType[*notTaken](err); ok {
		return notTakenResult(refusal)
	}
	switch {
	case err != nil:
		exchange.Fail(L, call, exchange.Invalid(err))
	case e.Outcome == peer.Unknown:
		exchange.Fail(L, call, e.Trouble())
	case e.Outcome == peer.NotCarriedOut:
		e.message = call.Failure(exchange.Cause(e.Trouble()), e.Trouble().Detail)
	case e.Status == credit.Partial && action == credit.Debit && !o.keepPartial:
		m.giveBack(L, call, o, e)
	case e.HasUnaskedGrant:
		e.Line.Metrics.UnaskedGrants.Inc()
		call.Log(slog.LevelError, "the answer to a "+action.String()+" has a grant: the server may ignore Requested-Action, and have debited",
			slog.String("session_id", e.Request.SessionID))
	}
	return m.resultTable(L, e, o.Asked, action.Moves())
}

func (m *Module) start(call *logic.Call, action credit.Action, given *lua.LTable) (*options, *event, error) {
	if action == credit.Refund && given.RawGetString("payment") != lua.LNil {
		return m.refundPayment(call, given)
	}
	if err := checkNames(given, eventOptions()); err != nil {
		return nil, nil, err
	}
	o, err := m.readOptions(action, given)
	if err != nil {
		return nil, nil, err
	}
	e, err := m.send(call, o, &o.Order, tie{})
	return o, e, err
}

// tie joins a refund to the payment that it gives back. Each part may be empty.
type tie struct {
	server   *peer.Server
	refundOf string
	claim    *store.RefundClaim
}

func (m *Module) send(call *logic.Call, o *options, order *credit.Order, to tie) (*event, error) {
	x, err := o.line.CreditControl(call, order.AVPs(time.Now()), o.timeout)
	if err != nil {
		return nil, err
	}
	e := &event{Exchange: x}
	x.Request.Server = to.server
	x.Step.Money.RefundOf = to.refundOf
	x.Vet = func(answer *codec.Message) (err error) {
		e.Result, err = order.Read(answer)
		return err
	}
	if err := x.Send(call, m.TraceLevel, to.claim); err != nil {
		return nil, err
	}
	if x.Outcome == peer.NotCarriedOut {
		e.Status = credit.NotTaken
		e.Reason = "unavailable"
		if order.Asked != nil {
			e.Granted = order.Asked.Zero()
		}
	}
	return e, nil
}

// giveBack refunds a partial grant, at the server that made it. Afterwards the debit's Granted is what is still taken.
func (m *Module) giveBack(L *lua.LState, call *logic.Call, o *options, debit *event) {
	refund, err := m.sendReversal(call, o, debit)
	switch taken := debit.Granted; {
	case err != nil, refund == nil:
	case refund.Outcome == peer.Unknown:
		trouble := refund.Trouble()
		listKept(call, debit, fmt.Sprintf("%s of %s was taken, and its refund is in doubt", taken, o.Asked))
		call.Fail(L, fmt.Sprintf("%s of %s was taken, and its refund is in doubt: %s", taken, o.Asked, exchange.Cause(trouble)), trouble.Detail)
	case !refund.Granted.IsZero():
		debit.Granted = taken.Minus(refund.Granted)
		debit.refunded = &refund.Granted
		debit.Balance = refund.Balance
	}
	if debit.Granted.IsZero() {
		debit.Status = credit.Refused
		debit.Cost = nil
		debit.RefundInformation = ""
		return
	}
	call.Log(slog.LevelError, "a partial grant was not refunded", slog.String("session_id", debit.Request.SessionID),
		slog.String("kept", debit.Granted.String()))
	listKept(call, debit, fmt.Sprintf("a partial grant was not refunded: %s stays taken", debit.Granted))
}

// sendReversal gives nil if other refunds have left nothing to give back. It first takes those off the debit's Granted.
func (m *Module) sendReversal(call *logic.Call, o *options, debit *event) (*event, error) {
	to := tie{server: debit.Server(), refundOf: debit.PaymentID}
	if debit.PaymentID == "" {
		return m.send(call, o, o.Reversal(&debit.Result), to)
	}
	return m.untilClaimed(call, debit.PaymentID, func(payment *refundable) (*event, error) {
		if left, isRefundable := credit.QuantityIn(payment.Left, payment.Currency); isRefundable {
			debit.Granted = left
			to.claim = &payment.Claim
		}
		if debit.Granted.IsZero() {
			return nil, nil
		}
		return m.send(call, o, o.Reversal(&debit.Result), to)
	})
}

// listKept puts a partial grant onto the operator's list, since the subscriber has paid for nothing.
func listKept(call *logic.Call, debit *event, reason string) {
	exchange.PaymentLog(call).Owe(debit.StepID, reason)
}
