// Package store is the agent behind the Lua modules tollbridge.store and tollbridge.timer.
package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// A record is recordVersion, a stamp that makes each write differ from all others, and the frozen value.
const (
	recordVersion = "1:"
	stampLength   = 16
	// maxSeconds is a hundred years, and far from overflowing a time.Duration.
	maxSeconds = 100 * 365 * 86400
)

// State is tollbridge.store for one LogicApp.
type State struct {
	App   string
	Store *store.Store
	turns turns
}

// Module implements logic.Agent.
func (s *State) Module() (string, compat.Library) {
	return "tollbridge.store", compat.Library{
		compat.Function("get", s.get), compat.Function("set", s.set), compat.Function("add", s.add),
		compat.Function("delete", s.delete), compat.Function("update", s.update),
	}
}

func (s *State) key(L *lua.LState) store.Key { return store.State.Key(s.App, checkName(L, 1)) }

func (s *State) get(L *lua.LState) int {
	call := logic.Current(L)
	record, err := s.Store.Get(s.key(L))
	check(L, call, err)
	L.Push(valueOf(L, call, record))
	return 1
}

func (s *State) set(L *lua.LState) int {
	call, write := logic.Current(L), writeOf(L, L.CheckAny(2), optTTL(L, 3))
	s.edit(L, call, func([]byte) (store.Change, error) { return write, nil })
	return 0
}

func (s *State) delete(L *lua.LState) int {
	s.edit(L, logic.Current(L), func([]byte) (store.Change, error) { return store.Change{}, nil })
	return 0
}

func (s *State) add(L *lua.LState) int {
	call, write, added := logic.Current(L), writeOf(L, L.Get(2), optTTL(L, 3)), false
	if write.New == nil {
		L.ArgError(2, "the value is nil")
	}
	s.edit(L, call, func(current []byte) (store.Change, error) {
		if added = current == nil; !added {
			return write, store.ErrUnchanged
		}
		return write, nil
	})
	L.Push(lua.LBool(added))
	return 1
}

const updateName = "store.update"

func (s *State) update(L *lua.LState) int {
	call, fn, ttl := logic.Current(L), L.CheckFunction(2), optTTL(L, 3)
	s.edit(L, call, func(current []byte) (store.Change, error) {
		L.SetTop(1)
		L.Push(fn)
		L.Push(valueOf(L, call, current))
		call.Sealed(updateName, func() { L.Call(1, 1) })
		return writeOf(L, call.Expose(L.Get(2)), ttl), nil
	})
	return 1
}

// edit changes the key that is the first argument.
func (s *State) edit(L *lua.LState, call *logic.Call, change func(current []byte) (store.Change, error)) {
	key := s.key(L)
	leave, ok := s.turns.await(L.Context(), key)
	if !ok {
		L.RaiseError("%v", L.Context().Err())
	}
	defer leave()
	check(L, call, s.Store.Edit(key, call.Deadline, func(current []byte) (store.Change, error) {
		write, err := change(current)
		if err == nil {
			call.Effect()
		}
		return write, err
	}))
}

// writeOf deletes for nil.
func writeOf(L *lua.LState, value lua.LValue, ttl time.Duration) store.Change {
	if value == lua.LNil {
		return store.Change{}
	}
	frozen, err := logic.Freeze(value)
	if err != nil {
		L.RaiseError("store: invalid: %v", err)
	}
	return store.Change{New: slices.Concat([]byte(recordVersion+rand.Text()[:stampLength]), frozen), TTL: ttl}
}

func valueOf(L *lua.LState, call *logic.Call, record []byte) lua.LValue {
	if record == nil {
		return lua.LNil
	}
	stamped, known := bytes.CutPrefix(record, []byte(recordVersion))
	value, err := logic.Thaw(stamped[min(stampLength, len(stamped)):])
	if !known || err != nil {
		call.Fail(L, "store: unreadable", "the value is damaged, or was written by a later release")
	}
	return value
}

func check(L *lua.LState, call *logic.Call, err error) {
	if errors.Is(err, store.ErrUnconfirmed) {
		call.Fail(L, "store: unconfirmed", err.Error())
	} else if err != nil {
		call.Fail(L, "store: unavailable", err.Error())
	}
}

// checkName takes no number, since one of 17 digits would quietly name another subscriber's key.
func checkName(L *lua.LState, n int) string {
	name, _ := L.Get(n).(lua.LString)
	if name == "" {
		L.ArgError(n, "expected a string that is not empty")
	}
	return string(name)
}

func checkSeconds(L *lua.LState, n int) time.Duration {
	seconds := compat.CheckNumber(L, n)
	if !(seconds >= 0 && seconds <= maxSeconds) {
		L.ArgError(n, "expected seconds, from 0 to a hundred years")
	}
	return time.Duration(seconds * float64(time.Second))
}

// optTTL gives 0 for a value that never expires.
func optTTL(L *lua.LState, n int) time.Duration {
	if L.Get(n) == lua.LNil {
		return 0
	}
	ttl := checkSeconds(L, n)
	if ttl == 0 {
		L.ArgError(n, "the ttl must be above 0; leave it out for a value that never expires")
	}
	return ttl
}
