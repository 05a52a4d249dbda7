package diameter

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// booking is one call of reserve, extend, charge or release.
type booking struct {
	turn
	verb  reservation.Verb
	order *creditOptions
	key   store.Key
}

func (c *creditAgent) book(L *lua.LState, verb reservation.Verb) *lua.LTable {
	b := &booking{turn: turn{Reservations: c.Reservations, agent: c.Agent, call: logic.Current(L)}, verb: verb}
	err := b.read(L.CheckTable(1))
	switch {
	case err != nil:
	case b.call.Journal != nil && b.call.Journal.Resumed() != nil:
		b.resume(b.call.Journal.Resumed())
	case verb == reservation.Reserve:
		err = b.reserve()
	default:
		err = b.proceed()
	}
	if mistake, ok := errors.AsType[scriptMistake](err); ok {
		fail(L, b.call, invalid(mistake))
	}
	if err != nil {
		return b.unsent(c, L, err)
	}
	if b.x.outcome == peer.Unknown {
		fail(L, b.call, b.x.trouble())
	}
	if b.x.outcome == peer.Answered && b.record.Owed(b.now()) != nil {
		// If this fails, the record is still due.
		if after, err := b.catchUp(b.call, b.key); err == nil {
			b.record = after.record
		}
	}
	return b.result(c, L)
}

func (b *booking) plan() (*reservation.Step, error) {
	step, err := b.record.Plan(b.verb, *b.order.Asked, b.now())
	if err == nil {
		step.Reference, step.KeepPartial = []byte(b.order.Reference), b.order.keepPartial
	}
	return step, err
}

func (b *booking) reserve() (err error) {
	if b.step, err = b.plan(); err != nil {
		return err
	}
	return b.make()
}

var errStale = errors.New("the reservation is due for an update, and that could not be sent")

// proceed first makes an update that is overdue, since the server may no longer hold what the record says.
func (b *booking) proceed() error {
	var err error
	for _, renewed := range []bool{false, true} {
		err = b.take(b.key, func() (*reservation.Step, error) {
			if b.verb != reservation.Release && b.record.NeedsRenewal(b.now()) {
				return nil, errStale
			}
			return b.plan()
		})
		if renewed || !errors.Is(err, errStale) {
			break
		}
		if _, err = b.catchUp(b.call, b.key); err != nil {
			break
		}
	}
	return err
}

// resume gives the call the result of an earlier call's step. It ends the call unless the two are the same.
func (b *booking) resume(known *journal.Known) {
	key, _ := reservation.KeyOfSession(known.SessionID)
	stored, err := b.load(key)
	b.step = &reservation.Step{}
	if err != nil || stored == nil || json.Unmarshal(known.Note, b.step) != nil || b.verb != reservation.Reserve && key != b.key ||
		b.step.Verb != b.verb || b.step.Amount != b.order.Asked.Decimal() || string(b.step.Reference) != b.order.Reference || b.prepare() != nil {
		compat.Exit(fmt.Errorf("%w: the script now makes another request, or its reservation is gone", journal.ErrStop))
	}
	b.send()
	b.record, b.key = stored, key
}

// unsent gives the result of a booking for which nothing was sent.
func (b *booking) unsent(c *creditAgent, L *lua.LState, err error) *lua.LTable {
	if bad, ok := errors.AsType[*badValue](err); ok {
		return invalidResult(bad)
	}
	e := &event{Result: credit.Result{Status: credit.NotTaken, Reason: "unavailable"}}
	switch refusal, refused := errors.AsType[reservation.Refusal](err); {
	case refusal == reservation.Closed && b.verb == reservation.Release:
		e.Status, e.Reason = credit.Granted, ""
	case refusal == reservation.FinalUnits:
		e.Status, e.Reason = credit.Refused, credit.InsufficientFunds
	case refused:
		e.Reason, e.message = string(refusal), refusal.Message()
	case errors.Is(err, store.ErrUnavailable):
		e.message, b.record = b.call.Failure("store: unavailable", err.Error()), nil
	default:
		e.message, b.record = b.call.Failure("reservation: unavailable", err.Error()), nil
	}
	return b.table(c, L, e)
}

func (b *booking) result(c *creditAgent, L *lua.LState) *lua.LTable {
	e := &event{exchange: b.x, Result: b.standing.Result}
	if b.x.outcome == peer.NotCarriedOut {
		e.Status, e.Reason, e.message = credit.NotTaken, "unavailable", b.call.Failure(cause(b.x.trouble()), b.x.trouble().Detail)
		return b.table(c, L, e)
	}
	switch e.Status, e.Granted = b.record.Judge(b.step, b.standing); {
	case e.Status != credit.Refused && b.verb == reservation.Reserve && b.record.IsOver(b.now()):
		e.Status, e.Reason = credit.Refused, string(reservation.Closed) // resumed too late
	case e.Status == credit.Granted:
		e.Reason = ""
	case b.standing.Gone && b.verb != reservation.Reserve:
		e.Reason = string(reservation.Closed)
	default:
		e.Reason = cmp.Or(e.Reason, credit.InsufficientFunds)
	}
	return b.table(c, L, e)
}

// table adds the state of the reservation to a result, as far as that is certain.
func (b *booking) table(c *creditAgent, L *lua.LState, e *event) *lua.LTable {
	done, r := e.Status == credit.Granted || e.Status == credit.Partial, b.record
	var asked *credit.Quantity
	if b.order != nil && b.verb != reservation.Release {
		asked = b.order.Asked
	}
	if asked != nil && !done {
		e.Granted = asked.Zero()
	}
	table := c.resultTable(L, e, asked, asked != nil)
	if r == nil || b.verb == reservation.Reserve && !done {
		return table
	}
	table.RawSetString("reservation", lua.LString(r.ID))
	table.RawSetString("session_id", lua.LString(r.SessionID))
	table.RawSetString("msisdn", textOrNil(r.Terms.MSISDN))
	table.RawSetString("currency", textOrNil(r.Terms.Currency))
	table.RawSetString("final_action", textOrNil(cmp.Or(e.FinalAction, r.Final)))
	if held, charged := r.Totals(b.now()); held != nil || charged != nil {
		table.RawSetString("held", quantityValue(held))
		table.RawSetString("charged", quantityValue(charged))
	}
	return table
}
