package luatest

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/service/soap"
)

// call is test.call.
func (m module) call(L *lua.LState) int {
	invocation := soap.Invocation{Operation: stdlib.CheckString(L, 1), Args: L.OptTable(2, luaval.NewTable(0, 0)), Test: logic.Running(L)}
	a := action{title: invocation.Operation, options: []string{"user", "soap_headers", "http_headers", "keyed"}, call: &calls.Rehearsal{}}
	a.do = func(options, run *lua.LTable) error {
		invocation.User, _ = luaval.ToString(options.RawGetString("user"))
		invocation.Headers, _ = luaval.ToString(options.RawGetString("soap_headers"))
		var err error
		if invocation.HTTPHeaders, err = readHeaders(options); err != nil {
			return err
		}
		isKeyed := lua.LVAsBool(options.RawGetString("keyed"))
		if isKeyed || m.activeTrial() != nil {
			invocation.Rehearsal = a.call
		}
		err = m.invoke(invocation, run)
		if err == nil && isKeyed && !a.call.HasKey {
			return fmt.Errorf("%s has no replay key", invocation.Operation)
		}
		return err
	}
	return m.observe(L, 3, a)
}

// retry is test.retry.
func (m module) retry(L *lua.LState) int {
	again, isKnown := m.pass.retries[L.CheckTable(1)]
	if !isKnown {
		L.ArgError(1, "expected the run of test.rest, or of a call with keyed = true")
	}
	return m.observe(L, 2, again)
}

func readHeaders(options *lua.LTable) (http.Header, error) {
	headers, given := http.Header{}, options.RawGetString("http_headers")
	if given == lua.LNil {
		return headers, nil
	}
	return headers, luaval.EachNamed(given, func(name, value string) error {
		headers.Add(name, value)
		return nil
	})
}

func (m module) invoke(invocation soap.Invocation, run *lua.LTable) error {
	if len(m.gateway.Soap) == 0 {
		return errors.New("the configuration has no SoapServerApp; use test.rest for a RestServerApp")
	}
	if invocation.Rehearsal != nil {
		do := func(_, run *lua.LTable) error { return m.invoke(invocation, run) }
		m.pass.retries[run] = action{title: "The retry of " + invocation.Operation, do: do, call: invocation.Rehearsal}
	}
	invocation.ResponseHeaders = luaval.NewTable(0, 0)
	run.RawSetString("headers", invocation.ResponseHeaders)
	offering := slices.IndexFunc(m.gateway.Soap, func(app *gateway.Soap) bool {
		return slices.ContainsFunc(app.Server.Targets(), func(t *soap.Target) bool { return t.IsNamed(invocation.Operation) })
	})
	response, fault, err := m.gateway.Soap[max(0, offering)].Server.Invoke(invocation)
	if fault != nil {
		// A case that expected a response fails on nil, and this is what explains it.
		fmt.Fprintf(&m.log, "%s ended in the fault %s\n", invocation.Operation, logic.Inspect(fault))
		run.RawSetString("fault", fault)
	} else if err == nil {
		run.RawSetString("response", response)
	}
	if invocation.Rehearsal != nil {
		run.RawSetString("replayed", lua.LBool(invocation.Rehearsal.IsRepeat))
	}
	return err
}
