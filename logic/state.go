package logic

import (
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// state is a Lua VM and the environment of the call that it is running.
// Nothing that a script can write outlives the call.
type state struct {
	context.Context // ends when a call times out, which also ends the state
	engine          *Engine
	vm              *vm.VM
	timer           *time.Timer
	due             time.Time // of the timer

	call      *Call
	env       *lua.LTable
	shared    *sharedEnv              // nil if env is the call's own
	installed []bool                  // by the index of a standard global
	loaded    map[string]lua.LValue   // this call's modules; nil while one is loading
	data      map[string]*dataVersion // the data files that this call has loaded
	views     constant.Views
}

// A timeout fires late if the process was frozen. The script then gets as long again to finish, up to maxGrace,
// since the answer to its debit may have come meanwhile. Its deadline stays, so it can send nothing more.
const maxGrace = time.Second

func (e *Engine) newState() *state {
	ctx, cancel := context.WithCancel(context.Background())
	s := &state{
		Context: ctx, engine: e,
		installed: make([]bool, len(e.sandbox.globals)), loaded: map[string]lua.LValue{}, data: map[string]*dataVersion{},
	}
	s.timer = time.AfterFunc(time.Hour, func() {
		time.Sleep(min(time.Since(s.due), maxGrace))
		cancel()
	})
	s.vm = vm.New(s, e.sandbox.stringMethods)
	return s
}

func stateOf(L *lua.LState) *state { return vm.Context(L).(*state) }

func (s *state) begin(call *Call, timeout time.Duration) {
	call.logger = s.engine.options.Logger
	call.state = s
	if call.Log == nil {
		call.Log = new(calls.Log)
	}
	s.call = call
	s.shared = s.engine.sharedEnvOf(call)
	if s.shared != nil {
		s.env = s.shared.globals
	} else {
		s.env = luaval.NewTable(0, max(1, len(call.Script.globals())))
	}
	s.due = time.Now().Add(timeout)
	s.timer.Reset(timeout)
}

// end forgets the call, and reports whether the state can run another.
func (s *state) end() (reusable bool) {
	s.call.state = nil
	s.call = nil
	s.env = nil
	s.shared = nil
	s.vm.Tables.Reclaim()
	clear(s.installed)
	clear(s.loaded)
	clear(s.data)
	s.views = constant.Views{}
	s.vm.SetStringMethods(s.engine.sandbox.stringMethods)
	return s.timer.Stop()
}

// load runs the script's chunk, and returns its handler.
func (s *state) load() (*lua.LFunction, error) {
	script := s.call.Script
	if script.chunk == nil {
		return nil, &vm.Error{Value: lua.LString(script.refusal)}
	}
	returned, err := s.vm.Call(s.instantiate(script.chunk))
	if err != nil {
		return nil, err
	}
	handler, ok := returned.(*lua.LFunction)
	if !ok && script.Library {
		return nil, &vm.Error{Value: lua.LString(script.Path + ": the module must return a function")}
	}
	if !ok {
		return nil, &vm.Error{Value: lua.LString(fmt.Sprintf(
			"%s:%d: the script must end with: return n2svcd.handler(function)", script.Path, script.lastLine()))}
	}
	return handler, nil
}

func (s *state) handle() (lua.LValue, error) {
	handler, err := s.load()
	if err != nil {
		return nil, err
	}
	if handler.IsG || handler.Proto.NumParameters < 2 && handler.Proto.IsVarArg == 0 {
		return s.vm.Call(handler, s.call.Args)
	}
	return s.vm.Call(handler, s.call.Args, s.call.Request())
}

// Pressure implements vm.Pressured.
func (s *state) Pressure() *vm.Pressure { return &s.engine.pressure }

// Now gives scripts their time. A call that resumes gets the times of its first run.
func (s *state) Now() time.Time {
	now := s.engine.options.Clock.Now()
	logged := s.call.Log.Recall("clock", func() []byte { return strconv.AppendInt(nil, now.UnixNano(), 10) })
	nanoseconds, _ := strconv.ParseInt(string(logged), 10, 64)
	return time.Unix(0, nanoseconds)
}

// Random gives scripts their random bytes. A call that resumes gets those of its first run.
func (s *state) Random(count int) []byte {
	return s.call.Log.Recall("random "+strconv.Itoa(count), func() []byte {
		bytes := make([]byte, count)
		rand.Read(bytes)
		return bytes
	})
}

// Views is for constant.ViewsOf.
func (s *state) Views() *constant.Views { return &s.views }
