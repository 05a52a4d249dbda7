package luatest

import (
	"encoding/json"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// sentRequest is a Diameter request that got no answer.
type sentRequest struct {
	app     string
	request peer.Request
}

func (m module) listOutcomes() *lua.LTable {
	list := luaval.NewTable(0, 0)
	for _, o := range m.gateway.Outcomes() {
		table := luaval.NewTable(0, 5)
		table.RawSetString("id", lua.LString(o.ID))
		table.RawSetString("operation", lua.LString(o.Operation))
		table.RawSetString("key", lua.LString(o.Key))
		table.RawSetString("session_id", lua.LString(o.SessionID))
		table.RawSetString("state", lua.LString(o.State))
		luaval.Append(list, table)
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
	outcome, err := m.gateway.Calls().Show(L.CheckTable(1).RawGetString("id").String())
	if err != nil {
		L.ArgError(1, "expected one of a run's outcomes")
	}
	settlement, err := readSettlement(L.CheckTable(2))
	must(L, err)
	_, err = settlement.Apply(m.gateway.Calls(), outcome.ID, "", m.gateway.Route)
	must(L, err)
	return 0
}

func readSettlement(options *lua.LTable) (s admin.Settlement, _ error) {
	if err := checkKeys(options, "carried_out", "granted", "reversed", "resume", "note"); err != nil {
		return s, err
	}
	s.Reversed = lua.LVAsBool(options.RawGetString("reversed"))
	s.Resume = lua.LVAsBool(options.RawGetString("resume"))
	s.Note, _ = luaval.ToString(options.RawGetString("note"))
	s.MoreThanAsked = true // a test makes no slips
	if carriedOut, isGiven := options.RawGetString("carried_out").(lua.LBool); isGiven {
		s.CarriedOut = new(bool(carriedOut))
	}
	granted, isPart := luaval.ToString(options.RawGetString("granted"))
	if isPart && granted == "" {
		return s, errors.New("granted is empty; give an amount, or leave it out")
	}
	s.Granted = json.Number(granted)
	return s, nil
}
