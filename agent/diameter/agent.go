// Package diameter is the agent behind the Lua module n2.n2svcd.diameter_client.
package diameter

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// ModuleName is what scripts require.
const ModuleName = "n2.n2svcd.diameter_client"

// messageTraceLevel is the trace level from which messages are logged. They hold subscriber data.
const messageTraceLevel = 2

// Agent sends the requests of one LogicApp's scripts.
type Agent struct {
	// Routes holds the routes by the name that scripts give. The default has the name "".
	Routes     map[string]*Route
	TraceLevel int
}

// Module implements logic.Agent.
func (a *Agent) Module() (string, compat.Library) {
	return ModuleName, compat.Library{compat.Function("request", a.request)}
}

// Route finds a route, or says which there are.
func (a *Agent) Route(name string) (*Route, error) {
	if route := a.Routes[name]; route != nil {
		return route, nil
	}
	if name == "" {
		return nil, errors.New("no route was given and the LogicApp has no default_diameter_app_name")
	}
	return nil, fmt.Errorf("unknown route %q%s; the LogicApp has no diameter_app_name_%s",
		name, suggest.Hint(name, maps.Keys(a.Routes)), name)
}

func (a *Agent) request(L *lua.LState) int {
	call := logic.Current(L)
	answer, failure := a.exchange(L, call)
	if failure != nil {
		call.Trace.Add(trace.DiameterAnswer, "error: "+string(failure.Kind), failure.Detail)
		call.Fail(L, "diameter: "+string(failure.Kind), failure.Detail)
	}
	L.Push(answer)
	return 1
}

func (a *Agent) exchange(L *lua.LState, call *logic.Call) (*lua.LTable, *peer.Error) {
	args, err := readArguments(L)
	if err != nil {
		return nil, invalid(err)
	}
	route, err := a.Route(args.route)
	if err != nil {
		return nil, invalid(err)
	}
	command, err := route.command(args.command)
	if err != nil {
		route.count(nil, string(peer.Invalid))
		return nil, invalid(err)
	}
	request, err := route.build(command, &args)
	if err != nil {
		route.count(command, string(peer.Invalid))
		return nil, invalid(err)
	}
	if call.Deadline.Before(request.Deadline) {
		request.Deadline = call.Deadline
	}
	answer, failure := a.send(call, route, command, request)
	if failure != nil {
		return nil, failure
	}
	return decoder{route, compat.TablesOf(L)}.answer(answer, request.SessionID), nil
}

func invalid(err error) *peer.Error { return &peer.Error{Kind: peer.Invalid, Detail: err.Error()} }

// send keeps the call's account of what has left the process.
func (a *Agent) send(call *logic.Call, route *Route, command *codec.Command, request *peer.Request) (*codec.Message, *peer.Error) {
	if call.BeforeSend != nil {
		if err := call.BeforeSend(request.SessionID); err != nil {
			route.count(command, string(peer.Unavailable))
			return nil, &peer.Error{Kind: peer.Unavailable, Detail: err.Error()}
		}
	}
	observed := call.Trace != nil || a.TraceLevel >= messageTraceLevel
	if observed {
		request.Observe = func(m *codec.Message) { a.show(call, route, trace.DiameterRequest, m) }
	}
	start := time.Now()
	answer, failure := route.options.Sender.Do(request)
	route.observe(command, answer, failure, time.Since(start))
	switch {
	case failure == nil:
		call.Sent = true
		if observed {
			a.show(call, route, trace.DiameterAnswer, answer)
		}
	case failure.Kind.Sent():
		call.Sent, call.InDoubt = true, append(call.InDoubt, request.SessionID)
		call.Log(slog.LevelWarn, "diameter outcome unknown", slog.String("app", route.options.Name),
			slog.String("session_id", request.SessionID), slog.String("error", failure.Error()))
	}
	return answer, failure
}

func (a *Agent) show(call *logic.Call, route *Route, step trace.Step, m *codec.Message) {
	dictionary := route.options.Dictionary
	title, tree := dictionary.Title(m), dictionary.Format(m)
	if result, ok := m.ResultCode(); ok && !m.IsRequest() {
		title = fmt.Sprint(title, " ", result)
	}
	call.Trace.Add(step, title, tree)
	if a.TraceLevel >= messageTraceLevel {
		call.Log(slog.LevelInfo, "diameter message", slog.String("app", route.options.Name), slog.String("tree", tree))
	}
}
