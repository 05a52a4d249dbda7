// Package diameter is the agent behind the Lua module n2.n2svcd.diameter_client.
package diameter

import (
	"errors"
	"fmt"
	"maps"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/creditlua"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// ModuleName is what scripts require.
const ModuleName = "n2.n2svcd.diameter_client"

// Agent sends the requests of one LogicApp's scripts.
type Agent struct {
	// Routes holds the routes by the name that scripts give. The default has the name "".
	Routes     map[string]*Route
	TraceLevel int
	// Reservations, if nil, leaves tollbridge.credit with its one-time events.
	Reservations *Reservations
}

// Module implements logic.Agent.
func (a *Agent) Module() (string, stdlib.Library) {
	return ModuleName, stdlib.Library{stdlib.Function("request", a.request)}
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
	args, err := readArguments(L)
	var route *Route
	if err == nil {
		route, err = a.Route(args.route)
	}
	var x *exchange.Exchange
	if err == nil {
		x, err = route.prepare(call, &args, func(d *codec.Dictionary) ([]*diam.AVP, error) {
			return encodeArgument(d, args.avps, vm.TablesOf(L))
		})
	}
	if err == nil && args.payment != nil {
		err = x.Declare(args.payment)
	}
	if err != nil {
		exchange.Fail(L, call, exchange.Invalid(err))
	}
	if args.payment != nil && args.payment.Action != "" {
		exchange.NeedKey(L, call, "a request that declares a payment")
	}
	err = x.Send(call, a.TraceLevel)
	if refusal, isRefused := errors.AsType[*calls.Refusal](err); isRefused {
		exchange.Fail(L, call, &peer.Error{Kind: peer.Kind(refusal.Reason), Detail: refusal.Message})
	}
	if err != nil {
		vm.Exit(err)
	}
	if x.Failure != nil {
		exchange.Fail(L, call, x.Failure)
	}
	L.Push(decoder{route, vm.TablesOf(L)}.answer(call, x))
	return 1
}

// Credit gives scripts the module tollbridge.credit, over this agent's routes.
func (a *Agent) Credit() logic.Agent {
	options := creditlua.Options{TraceLevel: a.TraceLevel, App: a.app, Encode: EncodeAVPs}
	if a.Reservations != nil {
		options.Keeper = a.Reservations.keeper
	}
	return creditlua.New(options)
}

func (a *Agent) app(route string) (*exchange.App, error) {
	found, err := a.Route(route)
	if err != nil {
		return nil, err
	}
	return found.app, nil
}
