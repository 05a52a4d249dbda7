package luatest

import (
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/calllog"
	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// sentRequest is a Diameter request that got no answer.
type sentRequest struct {
	app     string
	request peer.Request
}

func (m module) listOutcomes() *lua.LTable {
	list := compat.NewTable(0, 0)
	for _, o := range m.gateway.Outcomes() {
		table := compat.NewTable(0, 5)
		table.RawSetString("id", lua.LString(o.ID))
		table.RawSetString("operation", lua.LString(o.Operation))
		table.RawSetString("key", lua.LString(o.Key))
		table.RawSetString("session_id", lua.LString(o.SessionID))
		table.RawSetString("state", lua.LString(o.State))
		compat.Append(list, table)
	}
	return list
}

// answerLate is test.answer_late.
func (m module) answerLate(L *lua.LState) int {
	logic.Current(L)
	sent, isKnown := m.pass.sent[L.CheckTable(1)]
	if !isKnown {
		L.ArgError(1, "expected one of a run's requests whose answer was an error")
	}
	if sent.request.Late == nil {
		fail(L, "nothing keeps a late answer to this request; is it a balance check, or does its call lack keyed = true?")
	}
	answer, err := scriptedAnswer(m.gateway.Route(sent.app).Dictionary(), &sent.request, L.CheckTable(2))
	must(L, err)
	sent.request.Late(answer, sent.request.Via.Outcome(answer, nil))
	return 0
}

// settle is test.settle.
func (m module) settle(L *lua.LState) int {
	logic.Current(L)
	outcome, err := m.gateway.Books().Show(L.CheckTable(1).RawGetString("id").String())
	if err != nil {
		L.ArgError(1, "expected one of a run's outcomes")
	}
	settlement, err := m.readSettlement(outcome, L.CheckTable(2))
	must(L, err)
	_, err = m.gateway.Books().Settle(outcome.ID, settlement)
	must(L, err)
	return 0
}

func (m module) readSettlement(outcome replay.Outcome, options *lua.LTable) (s calllog.Settlement, err error) {
	if err := checkKeys(options, "carried_out", "granted", "reversed", "resume"); err != nil {
		return s, err
	}
	s.Reversed = lua.LVAsBool(options.RawGetString("reversed"))
	s.Resume = lua.LVAsBool(options.RawGetString("resume"))
	carriedOut, isGiven := options.RawGetString("carried_out").(lua.LBool)
	s.CarriedOut = bool(carriedOut) || s.Reversed
	granted, isPart := compat.ToString(options.RawGetString("granted"))
	route := m.gateway.Route(outcome.Details.App)
	switch {
	case !isGiven && !s.Reversed:
		err = errors.New("carried_out must be true or false")
	case s.Reversed && (s.Resume || isGiven && !bool(carriedOut)):
		err = errors.New("a payment that was reversed was carried out, and its call cannot resume")
	case isPart && (!s.CarriedOut || route == nil):
		err = errors.New("granted is only for a debit or refund that was carried out")
	case isPart:
		s.Granted, err = route.Part(outcome.Details.Message, granted)
	}
	return s, err
}
