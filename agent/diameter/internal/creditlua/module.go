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
	"github.com/tollbridge/tollbridge/logic/compat"
)

// Options configure a Module.
type Options struct {
	// Line finds a route by the name that scripts give, or says which there are.
	Line func(route string) (*exchange.Line, error)
	// Encode turns a script's list of AVPs, or nil, into AVPs.
	Encode func(*codec.Dictionary, lua.LValue) ([]*diam.AVP, error)
	// Keeper, if nil, leaves the module with its one-time events.
	Keeper     *keeper.Keeper
	TraceLevel int
}

// Module is a logic.Agent.
type Module struct {
	Options
	resultShape *compat.Shape
}

// New makes the module.
func New(options Options) *Module {
	return &Module{options, compat.NewShape("status", "reason", "message", "result_code", "session_id", "answer",
		"requested", "granted", "refunded", "currency", "balance", "balance_currency", "cost", "cost_currency", "cost_unit",
		"enough_credit", "final_action", "refund_information", "payment")}
}

// Module implements logic.Agent.
func (m *Module) Module() (string, compat.Library) {
	function := func(name string, action credit.Action) compat.Member {
		return compat.Function(name, func(L *lua.LState) int {
			L.Push(m.run(L, action))
			return 1
		})
	}
	booking := func(verb reservation.Verb) compat.Member {
		return compat.Function(string(verb), func(L *lua.LState) int {
			L.Push(m.book(L, verb))
			return 1
		})
	}
	return "tollbridge.credit", compat.Library{
		booking(reservation.Reserve), booking(reservation.Extend), booking(reservation.Charge), booking(reservation.Release),
		function("debit", credit.Debit), function("refund", credit.Refund), function("check", credit.Check), function("price", credit.Price),
		compat.Function("payments", m.payments), compat.Function("msisdn", msisdn),
	}
}

// msisdn gives a number as it goes into a request, so that a script's own keys agree with the charging system's accounts.
func msisdn(L *lua.LState) int {
	text, _ := compat.ToString(L.Get(1))
	digits, isValid := credit.ParseIdentity(strings.TrimPrefix(strings.TrimSpace(text), "tel:"))
	if !isValid {
		digits = ""
	}
	L.Push(textOrNil(digits))
	return 1
}
