// Package httpclient is the agent behind the Lua modules n2.n2svcd.rest_agent and n2.n2svcd.soap_agent.
package httpclient

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/httpclient/delivery"
	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// Agent is one of the two modules, for one LogicApp.
type Agent struct {
	// SOAP is nil for the REST agent.
	SOAP SOAPCodec
	// Routes has the server of each route. The default route is "".
	Routes  map[string]*remote.Client
	Courier *delivery.Courier
}

// protocol is what differs between the two modules.
type protocol interface {
	// name starts the module's name and its errors.
	name() string
	fields() []string
	// build fills in the method and the content.
	build(r *remote.Request, options *lua.LTable, isDelivery bool) error
	// read gives the script's result, and whether the server may have acted.
	read(*remote.Response) (_ *lua.LTable, carriedOut bool, _ *remote.Error)
}

func (a *Agent) protocol() protocol {
	if a.SOAP != nil {
		return soapProtocol{a.SOAP}
	}
	return restProtocol{}
}

// Module implements logic.Agent.
func (a *Agent) Module() (string, stdlib.Library) {
	return "n2.n2svcd." + a.protocol().name() + "_agent", stdlib.Library{stdlib.Function("request", a.request), stdlib.Function("deliver", a.deliver)}
}

// CheckRoute says why a request cannot have a route, or returns nil.
func (a *Agent) CheckRoute(route string) error {
	_, exists := a.Routes[route]
	switch name := a.protocol().name(); {
	case exists:
		return nil
	case route == "":
		return fmt.Errorf("there is no default route; set default_%s_app_name, or name a route", name)
	default:
		return fmt.Errorf("there is no route %.80q%s; set %s_app_name_%.80[1]s", route, suggest.Hint(route, maps.Keys(a.Routes)), name)
	}
}

// CheckField says why a request cannot have a field, or returns nil.
func (a *Agent) CheckField(name string) error {
	known := append(a.protocol().fields(), "path", "query", "http_headers", "route")
	if !slices.Contains(known, name) {
		return fmt.Errorf("a request has no field %.80q%s", name, suggest.Hint(name, slices.Values(known)))
	}
	return nil
}

func (a *Agent) fail(L *lua.LState, call *logic.Call, failure *remote.Error) {
	call.Fail(L, a.protocol().name()+": "+string(failure.Kind), failure.Detail)
}

// prepare reads the function's argument.
func (a *Agent) prepare(L *lua.LState, isDelivery bool) *scriptRequest {
	x := &scriptRequest{call: logic.Current(L), protocol: a.protocol()}
	if err := a.readOptions(x, L.CheckTable(1), isDelivery); err != nil {
		a.fail(L, x.call, &remote.Error{Kind: remote.Invalid, Detail: err.Error()})
	}
	return x
}

func (a *Agent) request(L *lua.LState) int {
	x := a.prepare(L, false)
	x.run()
	if x.failure != nil {
		a.fail(L, x.call, x.failure)
	}
	L.Push(x.result)
	return 1
}

// deliver is a write of the call's log, so a call that resumes gets the first id and stores nothing.
func (a *Agent) deliver(L *lua.LState) int {
	x := a.prepare(L, true)
	call, now := x.call, a.Courier.Clock.Now()
	call.Spans.Own().PassOn(x.request.Headers)
	d := delivery.New(x.client.Name(), call.User, x.request, now)
	log := call.Log
	id, err := log.Write(calls.Write{
		Store: a.Courier.Store, Key: d.Key(), Deadline: call.Deadline, Spans: call.Spans, Name: "deliver " + x.digest(),
		Plan: func([]byte) (store.Change, []byte, error) { return d.DueAt(now), []byte(d.ID), nil },
	})
	switch {
	case err == nil:
		L.Push(lua.LString(id))
		return 1
	case errors.Is(err, calls.ErrStop):
		vm.Exit(err)
	}
	log.Hinder()
	cause := "store: unavailable"
	if errors.Is(err, store.ErrUnconfirmed) {
		cause = "store: unconfirmed"
	}
	call.Fail(L, cause, err.Error())
	return 0
}
