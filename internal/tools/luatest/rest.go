package luatest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/service/rest"

	lua "github.com/yuin/gopher-lua"
)

// rest is test.rest.
func (m module) rest(L *lua.LState) int {
	invocation := rest.Invocation{Method: stdlib.CheckString(L, 1), URI: stdlib.CheckString(L, 2)}
	must(L, readRequest(L, &invocation, L.OptTable(3, luaval.NewTable(0, 0))))
	a := action{title: invocation.Method + " " + invocation.URI, call: &calls.Rehearsal{}}
	a.do = func(_, run *lua.LTable) error {
		m.pass.retries[run] = action{title: "The retry of " + a.title, do: a.do, call: a.call}
		return m.invokeREST(invocation, a.call, run)
	}
	a.options = []string{"user", "http_headers", "json", "content", "content_type"}
	return m.observe(L, 3, a)
}

func readRequest(L *lua.LState, call *rest.Invocation, options *lua.LTable) (err error) {
	call.User, _ = luaval.ToString(options.RawGetString("user"))
	call.Content, _ = luaval.ToString(options.RawGetString("content"))
	if call.Headers, err = readHeaders(options); err != nil {
		return err
	}
	if value := options.RawGetString("json"); value != lua.LNil {
		call.Headers.Set("Content-Type", "application/json")
		call.Content, err = logic.EncodeJSON(L, value)
	}
	if mediaType, isGiven := luaval.ToString(options.RawGetString("content_type")); isGiven {
		call.Headers.Set("Content-Type", mediaType)
	}
	return err
}

func (m module) invokeREST(call rest.Invocation, rehearsal *calls.Rehearsal, run *lua.LTable) error {
	if len(m.gateway.Rest) == 0 {
		return errors.New("the configuration has no RestServerApp")
	}
	serving := slices.IndexFunc(m.gateway.Rest, func(app *gateway.Rest) bool { return app.Server.Serves(call) })
	got, learnt, err := m.gateway.Rest[max(0, serving)].Server.Invoke(call)
	if err != nil {
		return err
	}
	*rehearsal = learnt
	response := luaval.NewTable(0, 4)
	response.RawSetString("code", lua.LNumber(got.Code))
	response.RawSetString("headers", luaval.Headers(got.Headers))
	response.RawSetString("content", lua.LString(got.Content))
	if value, err := logic.ReadArguments(got.Content); err == nil {
		response.RawSetString("json", value)
	}
	run.RawSetString("response", response)
	run.RawSetString("replayed", lua.LBool(learnt.IsRepeat))
	if side := rest.SideOf(got.Code); side != "" {
		fault := luaval.NewTable(0, 2)
		fault.RawSetString("code", lua.LString(side))
		fault.RawSetString("reason", lua.LString(got.Reason))
		run.RawSetString("fault", fault)
		fmt.Fprintf(&m.log, "%s %s gave %d %.1000s\n", call.Method, call.URI, got.Code, got.Content)
	}
	return nil
}
