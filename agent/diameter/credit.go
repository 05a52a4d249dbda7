package diameter

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// Credit gives scripts the module tollbridge.credit, over this agent's routes.
func (a *Agent) Credit() logic.Agent {
	return &creditAgent{a, compat.NewShape("status", "reason", "message", "result_code", "session_id", "answer",
		"requested", "granted", "refunded", "currency", "balance", "balance_currency", "cost", "cost_currency", "cost_unit",
		"enough_credit", "final_action", "refund_information")}
}

type creditAgent struct {
	*Agent
	resultShape *compat.Shape
}

func (c *creditAgent) Module() (string, compat.Library) {
	function := func(name string, action credit.Action) compat.Member {
		return compat.Function(name, func(L *lua.LState) int { L.Push(c.run(L, action)); return 1 })
	}
	booking := func(verb reservation.Verb) compat.Member {
		return compat.Function(string(verb), func(L *lua.LState) int { L.Push(c.book(L, verb)); return 1 })
	}
	return "tollbridge.credit", compat.Library{
		booking(reservation.Reserve), booking(reservation.Extend), booking(reservation.Charge), booking(reservation.Release),
		function("debit", credit.Debit), function("refund", credit.Refund), function("check", credit.Check), function("price", credit.Price),
	}
}

// event is a credit-control request and what came of it.
type event struct {
	*exchange // nil if a reservation needed no request
	credit.Result
	refunded *credit.Quantity
	message  string
}

func (c *creditAgent) run(L *lua.LState, action credit.Action) *lua.LTable {
	call := logic.Current(L)
	if err := checkNames(L.CheckTable(1), eventOptions()); err != nil {
		fail(L, call, invalid(err))
	}
	options, err := c.readCreditOptions(action, L.CheckTable(1))
	if bad, ok := errors.AsType[*badValue](err); ok {
		return invalidResult(bad)
	}
	var e *event
	if err == nil {
		e, err = c.send(call, options, &options.Order, nil)
	}
	switch {
	case err != nil:
		fail(L, call, invalid(err))
	case e.outcome == peer.Unknown:
		fail(L, call, e.trouble())
	case e.outcome == peer.NotCarriedOut:
		e.message = call.Failure(cause(e.trouble()), e.trouble().Detail)
	case e.Status == credit.Partial && action == credit.Debit && !options.keepPartial:
		c.giveBack(L, call, options, e)
	}
	return c.resultTable(L, e, options.Asked, action == credit.Debit || action == credit.Refund)
}

func (c *creditAgent) send(call *logic.Call, options *creditOptions, order *credit.Order, server *peer.Server) (*event, error) {
	args := arguments{command: lua.LNumber(diam.CreditControl), autoSession: true, route: options.route, timeout: options.timeout}
	x, err := c.prepare(call, &args, func(*codec.Dictionary) ([]*diam.AVP, error) { return order.AVPs(time.Now()), nil })
	if err != nil {
		return nil, err
	}
	e := &event{exchange: x}
	x.request.Server = server
	x.vet = func(answer *codec.Message) (err error) {
		e.Result, err = order.Read(answer)
		return err
	}
	if c.Agent.send(call, x); x.outcome == peer.NotCarriedOut {
		e.Status, e.Reason = credit.NotTaken, "unavailable"
		if order.Asked != nil {
			e.Granted = order.Asked.Zero()
		}
	}
	return e, nil
}

// giveBack refunds a partial grant, at the server that made it. Afterwards the debit's Granted is what is still taken.
func (c *creditAgent) giveBack(L *lua.LState, call *logic.Call, options *creditOptions, debit *event) {
	taken := debit.Granted
	refund, err := c.send(call, options, options.Reversal(&debit.Result), debit.server())
	switch {
	case err != nil:
	case refund.outcome == peer.Unknown:
		trouble := refund.trouble()
		call.Fail(L, fmt.Sprintf("%s of %s was taken, and its refund is in doubt: %s", taken, options.Asked, cause(trouble)), trouble.Detail)
	case !refund.Granted.IsZero():
		debit.Granted, debit.refunded, debit.Balance = taken.Minus(refund.Granted), &refund.Granted, refund.Balance
	}
	if debit.Granted.IsZero() {
		debit.Status, debit.Cost, debit.RefundInformation = credit.Refused, nil, ""
		return
	}
	call.Log(slog.LevelError, "a partial grant was not refunded", slog.String("session_id", debit.request.SessionID),
		slog.String("kept", debit.Granted.String()))
}

func invalidResult(bad *badValue) *lua.LTable {
	table := compat.NewTable(0, 4)
	table.RawSetString("status", lua.LString(credit.NotTaken))
	table.RawSetString("reason", lua.LString("invalid"))
	table.RawSetString("message", lua.LString(bad.message))
	table.RawSetString("field", lua.LString(bad.field))
	return table
}

func (c *creditAgent) resultTable(L *lua.LState, e *event, asked *credit.Quantity, moves bool) *lua.LTable {
	tables := compat.TablesOf(L)
	code, session, answer, granted, enough := lua.LNil, lua.LNil, lua.LNil, lua.LNil, lua.LNil
	if e.exchange != nil {
		session = lua.LString(e.request.SessionID)
	}
	if e.exchange != nil && e.answer != nil {
		whole, _ := e.answer.ResultCode()
		code, answer = lua.LNumber(cmp.Or(e.Code, whole)), decoder{e.route, tables}.answer(logic.Running(L), e.exchange)
	}
	if moves {
		granted = quantityValue(&e.Granted)
	}
	if e.EnoughCredit != nil {
		enough = lua.LBool(*e.EnoughCredit)
	}
	return tables.Record(c.resultShape,
		lua.LString(e.Status), textOrNil(e.Reason), textOrNil(e.message), code, session, answer,
		quantityValue(asked), granted, quantityValue(e.refunded), currencyValue(asked),
		quantityValue(e.Balance), currencyValue(e.Balance), quantityValue(e.Cost), currencyValue(e.Cost), textOrNil(e.CostUnit),
		enough, textOrNil(e.FinalAction), textOrNil(e.RefundInformation))
}

func textOrNil(text string) lua.LValue {
	if text == "" {
		return lua.LNil
	}
	return lua.LString(text)
}

// quantityValue gives money as a string, and a count as a number wherever that is exact.
func quantityValue(q *credit.Quantity) lua.LValue {
	if q == nil {
		return lua.LNil
	}
	text := q.Decimal()
	if q.Unit != credit.Money {
		if count, err := strconv.ParseInt(text, 10, 54); err == nil {
			return lua.LNumber(count)
		}
	}
	return lua.LString(text)
}

func currencyValue(q *credit.Quantity) lua.LValue {
	if q == nil {
		return lua.LNil
	}
	return textOrNil(q.Currency.Code)
}
