// Package store is the agent behind the Lua modules tollbridge.store and tollbridge.timer.
package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/logic/vm"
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
func (s *State) Module() (string, stdlib.Library) {
	return "tollbridge.store", stdlib.Library{
		stdlib.Function("get", s.get), stdlib.Function("set", s.set), stdlib.Function("add", s.add),
		stdlib.Function("delete", s.delete), stdlib.Function("update", s.update),
	}
}

func (s *State) key(L *lua.LState) store.Key { return store.State.Key(s.App, checkName(L, 1)) }

func (s *State) get(L *lua.LState) int {
	call, key := logic.Current(L), s.key(L)
	log := call.Log
	name := log.NameOf([]byte("get"), key.Hash[:])
	record, logged := log.LookUp(name)
	if !logged {
		var err error
		record, err = s.Store.Get(key)
		check(L, call, err)
		log.Note(name, record)
	}
	L.Push(valueOf(L, call, record))
	return 1
}

func (s *State) set(L *lua.LState) int {
	call, write := logic.Current(L), writeOf(L, L.CheckAny(2), optTTL(L, 3))
	s.write(L, call, "set"+contentOf(write), func([]byte) (store.Change, []byte, error) { return write, nil, nil }, nil)
	return 0
}

func (s *State) delete(L *lua.LState) int {
	s.write(L, logic.Current(L), "set", func([]byte) (store.Change, []byte, error) { return store.Change{}, nil, nil }, nil)
	return 0
}

// yes is the logged result of a function that gave true.
var yes = []byte("yes")

func (s *State) add(L *lua.LState) int {
	call, write := logic.Current(L), writeOf(L, L.Get(2), optTTL(L, 3))
	if write.New == nil {
		L.ArgError(2, "the value is nil")
	}
	added := s.write(L, call, "add"+contentOf(write), func(current []byte) (store.Change, []byte, error) {
		if current != nil {
			return write, nil, store.ErrUnchanged
		}
		return write, yes, nil
	}, nil)
	L.Push(lua.LBool(bytes.Equal(added, yes)))
	return 1
}

const updateName = "store.update"

// update logs the old value. A call that resumes runs the function on that again, since the function may set the script's variables.
func (s *State) update(L *lua.LState) int {
	call := logic.Current(L)
	fn := L.CheckFunction(2)
	ttl := optTTL(L, 3)
	log := call.Log
	apply := func(current []byte) (write store.Change, name string) {
		L.SetTop(1)
		L.Push(fn)
		L.Push(valueOf(L, call, current))
		call.Sealed(updateName, func() { L.Call(1, 1) })
		write = writeOf(L, call.Expose(L.Get(2)), ttl)
		return write, log.NameOf([]byte(contentOf(write)))
	}
	s.write(L, call, "update", func(current []byte) (store.Change, []byte, error) {
		write, name := apply(current)
		return write, slices.Concat([]byte(name+" "), current), nil
	}, func(logged []byte) {
		loggedName, old, _ := bytes.Cut(logged, []byte(" "))
		if _, name := apply(old); name != string(loggedName) {
			vm.Exit(log.Diverge("the function given to " + updateName + " now gives another value"))
		}
	})
	return 1
}

// write changes the key that is the first argument, and gives the write's result. again is as in calls.Write, and may be nil.
func (s *State) write(L *lua.LState, call *logic.Call, what string, plan calls.Plan, again func(result []byte)) []byte {
	key, log := s.key(L), call.Log
	leave, ok := s.turns.await(L.Context(), key)
	if !ok {
		L.RaiseError("%v", L.Context().Err())
	}
	defer leave()
	result, err := log.Write(calls.Write{
		Store: s.Store, Key: key, Deadline: call.Deadline, Spans: call.Spans, Name: log.NameOf([]byte(what), key.Hash[:]), Plan: plan, Again: again,
	})
	check(L, call, err)
	return result
}

// contentOf is what a write means, without its stamp.
func contentOf(write store.Change) string {
	if write.New == nil {
		return ""
	}
	return string(write.New[len(recordVersion)+stampLength:])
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
	if len(record) == 0 {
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
	if err == nil {
		return
	}
	if errors.Is(err, calls.ErrStop) {
		vm.Exit(err)
	}
	call.Log.Hinder()
	if errors.Is(err, store.ErrUnconfirmed) {
		call.Fail(L, "store: unconfirmed", err.Error())
	}
	call.Fail(L, "store: unavailable", err.Error())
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
	seconds := stdlib.CheckNumber(L, n)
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
