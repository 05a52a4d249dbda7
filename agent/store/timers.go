package store

import (
	"bytes"
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// Timers is tollbridge.timer for one LogicApp.
type Timers struct {
	App      string
	Schedule *schedule.Schedule
	// CheckScript says why a timer cannot have this script, or returns nil.
	CheckScript func(name string) error
}

// Module implements logic.Agent.
func (t *Timers) Module() (string, stdlib.Library) {
	return "tollbridge.timer", stdlib.Library{stdlib.Function("set", t.set), stdlib.Function("cancel", t.cancel)}
}

func (t *Timers) set(L *lua.LState) int {
	call := logic.Current(L)
	id := checkName(L, 1)
	wait := checkSeconds(L, 2)
	firing := schedule.Firing{At: t.Schedule.Clock.Now().Add(wait).UTC(), Script: strings.TrimSuffix(checkName(L, 3), ".lua"), User: call.User}
	if err := t.CheckScript(firing.Script); err != nil {
		L.ArgError(3, err.Error())
	}
	args, err := L.Get(4), error(nil)
	if args == lua.LNil {
		args = luaval.NewTable(0, 0)
	}
	firing.Args, err = logic.Freeze(args)
	if err != nil {
		L.ArgError(4, err.Error())
	}
	own := ownFiring(call, id)
	t.write(L, call, id, fmt.Sprintf("set %s %s", firing.Script, firing.Args), func(timer *schedule.Timer) (bool, error) {
		return false, t.Schedule.Set(timer, firing, own)
	})
	return 0
}

func (t *Timers) cancel(L *lua.LState) int {
	call, id := logic.Current(L), checkName(L, 1)
	own := ownFiring(call, id)
	wasWaiting := t.write(L, call, id, "cancel", func(timer *schedule.Timer) (bool, error) { return t.Schedule.Cancel(timer, own) })
	L.Push(lua.LBool(wasWaiting))
	return 1
}

// ownFiring gives the firing that the call is, if that is of this timer, and else nil.
func ownFiring(call *logic.Call, id string) *schedule.Firing {
	if running := logic.Local[schedule.Timer](call); string(running.ID) == id {
		return running.Begun
	}
	return nil
}

// write changes a timer, and gives what change gave when it did.
func (t *Timers) write(L *lua.LState, call *logic.Call, id, what string, change func(*schedule.Timer) (bool, error)) bool {
	key, log := store.Timer.Key(t.App, id), call.Log
	result, err := log.Write(calls.Write{
		Store: t.Schedule.Store, Key: key, Deadline: call.Deadline, Spans: call.Spans, Name: log.NameOf([]byte(what), key.Hash[:]),
		Plan: func(stored []byte) (store.Change, []byte, error) {
			timer, err := schedule.Open(stored, t.App, id)
			if err != nil {
				return store.Change{}, nil, err
			}
			holds, err := change(timer)
			if holds {
				return timer.Change(), yes, err
			}
			return timer.Change(), nil, err
		},
	})
	check(L, call, err)
	return bytes.Equal(result, yes)
}
