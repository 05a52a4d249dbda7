package store

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/schedule"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// Timers is tollbridge.timer for one LogicApp.
type Timers struct {
	App      string
	Schedule *schedule.Schedule
	// CheckScript says why a timer cannot have this script, or returns nil.
	CheckScript func(name string) error
}

// Module implements logic.Agent.
func (t *Timers) Module() (string, compat.Library) {
	return "tollbridge.timer", compat.Library{compat.Function("set", t.set), compat.Function("cancel", t.cancel)}
}

func (t *Timers) set(L *lua.LState) int {
	call, id, wait := logic.Current(L), checkName(L, 1), checkSeconds(L, 2)
	firing := schedule.Firing{At: t.Schedule.Clock.Now().Add(wait).UTC(), Script: strings.TrimSuffix(checkName(L, 3), ".lua"), User: call.User}
	if err := t.CheckScript(firing.Script); err != nil {
		L.ArgError(3, err.Error())
	}
	args, err := L.Get(4), error(nil)
	if args == lua.LNil {
		args = compat.NewTable(0, 0)
	}
	if firing.Args, err = logic.Freeze(args); err != nil {
		L.ArgError(4, err.Error())
	}
	call.Effect()
	check(L, call, t.Schedule.Set(t.App, id, firing, call.Deadline))
	return 0
}

func (t *Timers) cancel(L *lua.LState) int {
	call, id := logic.Current(L), checkName(L, 1)
	call.Effect()
	waiting, err := t.Schedule.Cancel(t.App, id, call.Deadline)
	check(L, call, err)
	L.Push(lua.LBool(waiting))
	return 1
}
