package rest

import (
	"errors"
	"net/http"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// Agent gives scripts the module tollbridge.rest.
type Agent struct{}

// Module implements logic.Agent.
func (Agent) Module() (string, stdlib.Library) {
	return "tollbridge.rest", stdlib.Library{stdlib.Function("fault", raiseFault), stdlib.Function("time", readTime)}
}

// scriptFault is a result with which a script chose to end early.
type scriptFault struct{ result *lua.LTable }

func (*scriptFault) Error() string {
	return "rest.fault was called in a script that has no REST caller"
}

func raiseFault(L *lua.LState) int {
	result := L.CheckTable(1)
	if code, _ := luaval.ToNumber(result.RawGetString("code")); code < http.StatusBadRequest {
		L.ArgError(1, "a fault needs a code of 400 or more")
	}
	vm.Exit(&scriptFault{result})
	return 0
}

// resultOf takes a raised fault as if the handler had returned it.
func resultOf(returned lua.LValue, err error) (lua.LValue, error) {
	if raised, isRaised := errors.AsType[*scriptFault](err); isRaised {
		return raised.result, nil
	}
	return returned, err
}

func readTime(L *lua.LState) int {
	at, err := time.Parse(time.RFC3339, stdlib.CheckString(L, 1))
	if err != nil {
		return luaval.Push(L, lua.LNil)
	}
	return luaval.Push(L, lua.LNumber(float64(at.UnixMilli())/1000))
}
