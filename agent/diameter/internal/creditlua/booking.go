package creditlua

import (
	"cmp"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/keeper"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// booking is one call of reserve, extend, charge or release.
type booking struct {
	keeper.Turn
	module *Module
	L      *lua.LState
	log    *calls.Log
	verb   reservation.Verb
	order  *options
	key    store.Key
}

// book logs its result, because that depends on the reservation as it is now. A call that resumes must get the same again.
func (m *Module) book(L *lua.LState, verb reservation.Verb) *lua.LTable {
	call, given := logic.Current(L), L.CheckTable(1)
	b := &booking{Turn: keeper.Turn{Keeper: m.Keeper, Call: call, TraceLevel: m.TraceLevel}, module: m, L: L, log: call.Log, verb: verb}
	if err := b.checkNames(given); err != nil {
		exchange.Fail(L, call, exchange.Invalid(err))
	}
	if verb == reservation.Charge {
		exchange.NeedKey(L, call, "credit.charge")
	}
	if b.log.IsKeyed() {
		arguments, _ := logic.Freeze(given) // what cannot be frozen is refused when it is read
		b.Name = b.log.NameOf([]byte(verb), arguments)
	}
	if table := b.recall(b.Name); table != nil {
		return table
	}
	if next := b.log.Next(); next != nil {
		b.replay(next, given)
	} else if err := b.run(given); err != nil {
		return b.note(b.Name, b.unsent(err))
	}
	if b.X.Outcome == peer.Unknown {
		exchange.Fail(L, call, b.X.Trouble())
	}
	if table := b.recall(b.Name + " result"); table != nil {
		return table
	}
	return b.note(b.Name+" result", b.result())
}

// recall gives nil if no earlier try has logged a result under this name.
func (b *booking) recall(name string) *lua.LTable {
	frozen, logged := b.log.LookUp(name)
	if !logged {
		return nil
	}
	thawed, _ := logic.Thaw(frozen)
	table, _ := thawed.(*lua.LTable)
	if table != nil && b.X != nil && b.X.Answer != nil {
		table.RawSetString("answer", b.X.App.AnswerTable(b.L, b.X))
	}
	return table
}

// note logs a result without its answer, which the request's step has.
func (b *booking) note(name string, result *lua.LTable) *lua.LTable {
	if !b.log.IsKeyed() {
		return result
	}
	plain := luaval.NewTable(0, 16)
	for key, value := range luaval.Pairs(result) {
		if key != lua.LString("answer") {
			plain.RawSet(key, value)
		}
	}
	frozen, _ := logic.Freeze(plain) // it has a few short values
	b.log.Note(name, frozen)
	return result
}

// run returns an error if no step was made.
func (b *booking) run(given *lua.LTable) error {
	err := b.read(given)
	switch {
	case err != nil:
	case b.verb == reservation.Reserve:
		err = b.reserve()
	default:
		err = b.proceed()
	}
	if mistake, ok := errors.AsType[scriptMistake](err); ok {
		exchange.Fail(b.L, b.Call, exchange.Invalid(mistake))
	}
	if errors.Is(err, calls.ErrStop) {
		vm.Exit(err)
	}
	if err == nil && b.X.Outcome == peer.Answered && b.verb != reservation.Release && b.Record.Owed(b.Now()) != nil {
		// If this fails, the record is still due.
		if after, err := b.CatchUp(b.Call, b.key); err == nil {
			b.Record = after.Record
		}
	}
	return err
}

func (b *booking) plan() (*reservation.Step, error) {
	step, err := b.Record.Plan(b.verb, *b.order.Asked, b.order.final, b.Now())
	if err == nil {
		step.Reference = []byte(b.order.Reference)
		step.KeepPartial = b.order.keepPartial
	}
	return step, err
}

func (b *booking) reserve() (err error) {
	b.Step, err = b.plan()
	if err != nil {
		return err
	}
	return b.Make()
}

var errStale = errors.New("the reservation is due for an update, and that could not be sent")

// proceed first makes an update that is overdue, since the server may no longer hold what the record says.
func (b *booking) proceed() error {
	plan := func() (*reservation.Step, error) {
		if b.verb != reservation.Release && b.Record.NeedsRenewal(b.Now()) {
			return nil, errStale
		}
		return b.plan()
	}
	err := b.Take(b.key, plan)
	if !errors.Is(err, errStale) {
		return err
	}
	if _, err := b.CatchUp(b.Call, b.key); err != nil {
		return err
	}
	return b.Take(b.key, plan)
}

// replay gives the call the result of a logged step. It ends the call unless the two are the same.
func (b *booking) replay(logged *calllog.Step, given *lua.LTable) {
	if logged.Name != b.Name && logged.Name != "" || b.Recall(logged) != nil || logged.Name == "" && !b.asksFor(given) {
		vm.Exit(b.log.Diverge("the script now makes another request, or its reservation is gone"))
	}
	if err := b.X.Send(b.Call, b.TraceLevel); err != nil {
		vm.Exit(err)
	}
}

// asksFor compares the script's order with a recalled step that has no name to go by.
func (b *booking) asksFor(given *lua.LTable) bool {
	asked := *b
	if asked.read(given) != nil {
		return false
	}
	isSameReservation := b.verb == reservation.Reserve || asked.Record.ID == b.Record.ID
	return isSameReservation && b.Step.Verb == b.verb && b.Step.Amount == asked.order.Asked.Decimal() && string(b.Step.Reference) == asked.order.Reference
}

// unsent gives the result of a booking that made no step.
func (b *booking) unsent(err error) *lua.LTable {
	if bad, ok := errors.AsType[*badValue](err); ok {
		return invalidResult(bad)
	}
	if refusal, ok := errors.AsType[*calls.Refusal](err); ok {
		return notTakenResult(refusal)
	}
	e := &event{Result: credit.Result{Status: credit.NotTaken, Reason: unavailable}}
	refusal, refused := errors.AsType[reservation.Refusal](err)
	switch {
	case refusal == reservation.Closed && b.verb == reservation.Release:
		e.Status = credit.Granted
		e.Reason = ""
	case refusal == reservation.FinalUnits:
		e.Status = credit.Refused
		e.Reason = credit.InsufficientFunds
	case refused:
		e.Reason = string(refusal)
		e.message = refusal.Message()
	case errors.Is(err, overload.ErrNoPlace):
		b.Call.WasTurnedAway = true // also if it was the gateway's own update
		e.message = b.Call.Failure("diameter: unavailable", err.Error())
		b.Record = nil
	case errors.Is(err, store.ErrUnavailable):
		e.message = b.Call.Failure("store: unavailable", err.Error())
		b.Record = nil
	default:
		e.message = b.Call.Failure("reservation: unavailable", err.Error())
		b.Record = nil
	}
	if !refused || refusal == reservation.Blocked {
		b.log.Hinder()
	}
	var asked *credit.Quantity
	if b.order != nil {
		asked = b.order.Asked
	}
	return b.table(e, asked)
}

func (b *booking) result() *lua.LTable {
	e := &event{Exchange: b.X, Result: b.X.Standing.Result}
	asked := new(b.Record.Terms.Quantity(b.Step.Amount))
	if b.X.Outcome == peer.NotCarriedOut {
		trouble := b.X.Trouble()
		e.Status = credit.NotTaken
		e.Reason = unavailable
		e.message = b.Call.Failure(exchange.Cause(trouble), trouble.Detail)
		return b.table(e, asked)
	}
	e.Status, e.Granted = b.Record.Judge(b.Step, b.X.Standing)
	switch {
	case e.Status != credit.Refused && b.verb == reservation.Reserve && b.Record.IsOver(b.Now()):
		e.Status = credit.Refused
		e.Reason = string(reservation.Closed) // resumed too late
	case e.Status == credit.Granted:
		e.Reason = ""
	case b.X.Standing.Session == credit.Gone && b.verb != reservation.Reserve:
		e.Reason = string(reservation.Closed)
	case b.X.Standing.Session == credit.Misgranted:
		e.Reason = "other"
	default:
		e.Reason = cmp.Or(e.Reason, credit.InsufficientFunds)
	}
	return b.table(e, asked)
}

// table adds the state of the reservation to a result, as far as that is certain.
func (b *booking) table(e *event, asked *credit.Quantity) *lua.LTable {
	done, r := e.Status == credit.Granted || e.Status == credit.Partial, b.Record
	moves := asked != nil && b.verb != reservation.Release
	if moves && !done {
		e.Granted = asked.Zero()
	}
	if !moves || b.verb == reservation.Reserve && asked.IsZero() {
		asked = nil // the server decides
	}
	table := b.module.resultTable(b.L, e, asked, moves)
	if r == nil || b.verb == reservation.Reserve && !done {
		return table
	}
	table.RawSetString("reservation", lua.LString(r.ID))
	table.RawSetString("session_id", lua.LString(r.SessionID))
	table.RawSetString("msisdn", textOrNil(r.Terms.MSISDN))
	table.RawSetString("currency", textOrNil(r.Terms.Currency))
	table.RawSetString("unit", lua.LString(r.Terms.Unit.Name()))
	table.RawSetString("final_action", textOrNil(cmp.Or(e.FinalAction, r.Final)))
	if held, charged := r.Totals(b.Now()); held != nil || charged != nil {
		table.RawSetString("held", quantityValue(held))
		table.RawSetString("charged", quantityValue(charged))
	}
	return table
}
