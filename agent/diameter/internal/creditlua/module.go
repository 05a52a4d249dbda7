// Package creditlua is the Lua module tollbridge.credit.
package creditlua

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/keeper"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/reuse"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// Options configure a Module.
type Options struct {
	// App finds a route by the name that scripts give, or says which there are.
	App func(route string) (*exchange.App, error)
	// Encode turns a script's list of AVPs, or nil, into AVPs.
	Encode func(*codec.Dictionary, lua.LValue) ([]*diam.AVP, error)
	// Keeper, if nil, leaves the module with its one-time events.
	Keeper     *keeper.Keeper
	TraceLevel int
}

// Module is a logic.Agent.
type Module struct {
	Options
	resultShape *reuse.Shape
}

// New makes the module.
func New(options Options) *Module {
	return &Module{options, reuse.NewShape("status", "reason", "message", "result_code", "session_id", "answer",
		"requested", "granted", "refunded", "currency", "balance", "balance_currency", "cost", "cost_currency", "cost_unit",
		"enough_credit", "final_action", "refund_information", "payment")}
}

// Module implements logic.Agent.
func (m *Module) Module() (string, stdlib.Library) {
	function := func(k kind) stdlib.Member {
		return stdlib.Function(k.name, func(L *lua.LState) int {
			L.Push(m.run(L, k))
			return 1
		})
	}
	booking := func(verb reservation.Verb) stdlib.Member {
		return stdlib.Function(string(verb), func(L *lua.LState) int {
			L.Push(m.book(L, verb))
			return 1
		})
	}
	return "tollbridge.credit", stdlib.Library{
		booking(reservation.Reserve), booking(reservation.Extend), booking(reservation.Charge), booking(reservation.Release),
		function(debit), function(refund), function(topUp), function(check), function(price),
		stdlib.Function("payments", m.payments), stdlib.Function("msisdn", msisdn),
	}
}

// msisdn gives a number as it goes into a request, so that a script's own keys agree with the charging system's accounts.
func msisdn(L *lua.LState) int {
	text, _ := luaval.ToString(L.Get(1))
	digits, isValid := credit.ParseIdentity(strings.TrimPrefix(strings.TrimSpace(text), "tel:"))
	if !isValid {
		digits = ""
	}
	L.Push(textOrNil(digits))
	return 1
}
