// Package vm runs compiled Lua functions, with protected calls of its own.
package vm

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/reuse"
)

// gopher-lua's protected calls are not used. On an error they detach the locals of every running
// function from their closures, they swallow a cancelled context, and they build a traceback line
// for each tail call ever made. Here each protected call runs on a thread of its own, and a thread
// that failed is thrown away, which leaves the callers' locals and any escaped closure intact.

const (
	maxCallDepth  = 4000
	maxRegisters  = 1 << 16
	maxProtection = 100 // nested pcalls
	// keptThreads is how many threads outlast a call. Each costs about 15 KB.
	keptThreads     = 3
	tracebackLevels = 30
)

// VM runs Lua functions, one call at a time, until its context ends.
type VM struct {
	Tables reuse.Tables

	threadContext threadContext
	global        *lua.Global
	stringMeta    *lua.LTable
	threads       []*lua.LState // by depth of protection; nil where one was thrown away
	depth         int

	pressure    *Pressure
	round       int64 // the last of the pressure's that was handled
	nextMeasure time.Time
}

// threadContext leads from a thread back to its VM.
type threadContext struct {
	context.Context
	done <-chan struct{} // asked for before every instruction
	vm   *VM
}

func (c *threadContext) Done() <-chan struct{} {
	if c.vm.pressure.round.Load() != c.vm.round {
		c.vm.handlePressure()
	}
	return c.done
}

// New makes a VM whose strings have the given methods.
func New(ctx context.Context, stringMethods *lua.LTable) *VM {
	vm := &VM{stringMeta: stringArithmetic()}
	vm.pressure = new(Pressure)
	if pressured, ok := ctx.(Pressured); ok {
		vm.pressure = pressured.Pressure()
	}
	vm.threadContext = threadContext{ctx, ctx.Done(), vm}
	vm.stringMeta.RawSetString("__metatable", lua.LFalse)
	vm.SetStringMethods(stringMethods)
	return vm
}

// SetStringMethods sets the table in which s:name() is looked up.
func (vm *VM) SetStringMethods(methods *lua.LTable) { vm.stringMeta.RawSetString("__index", methods) }

// Context returns the context that the running thread's VM was made with.
func Context(L *lua.LState) context.Context { return L.Context().(*threadContext).Context }

// Error is a Lua error that no pcall caught.
type Error struct {
	Value     lua.LValue
	Traceback string
}

func (e *Error) Error() string {
	if text, ok := luaval.ToString(e.Value); ok {
		return text
	}
	return fmt.Sprintf("the script raised a %s value as an error", e.Value.Type())
}

// ErrInternal marks a panic in Go code. No pcall catches it.
var ErrInternal = errors.New("internal error")

type exit struct{ err error }

// Exit ends the whole call with err. No pcall catches it.
func Exit(err error) { panic(exit{err}) }

// Call returns fn's first result. The error is an *Error, the context's error, or what Exit was given.
func (vm *VM) Call(fn lua.LValue, args ...lua.LValue) (lua.LValue, error) {
	if vm.depth == 0 {
		vm.round = vm.pressure.round.Load() // an earlier round was not meant for this call
	}
	thread := vm.thread()
	thread.Push(fn)
	for _, arg := range args {
		thread.Push(arg)
	}
	err := vm.protect(thread)
	if vm.depth == 0 && len(vm.threads) > keptThreads {
		vm.threads = slices.Delete(vm.threads, keptThreads, len(vm.threads))
	}
	if err != nil {
		if failure, ok := errors.AsType[*Error](err); ok {
			failure.Traceback = traceback(thread)
		}
		return lua.LNil, err
	}
	result := thread.Get(1)
	thread.SetTop(0)
	return result, nil
}

func (vm *VM) thread() *lua.LState {
	if vm.depth == len(vm.threads) {
		vm.threads = append(vm.threads, nil)
	}
	if vm.threads[vm.depth] == nil {
		vm.threads[vm.depth] = vm.newThread()
	}
	return vm.threads[vm.depth]
}

func (vm *VM) newThread() *lua.LState {
	thread := lua.NewState(lua.Options{
		SkipOpenLibs: true, CallStackSize: maxCallDepth, MinimizeStackMemory: true,
		RegistrySize: 128, RegistryGrowStep: 1024, RegistryMaxSize: maxRegisters,
	})
	if vm.global == nil {
		thread.SetMetatable(lua.LString(""), vm.stringMeta)
		vm.global = thread.G
		// Scripts get their globals from the caller, so these two large tables would only take up room.
		vm.global.Global = nil
		vm.global.Registry = nil
	}
	thread.G = vm.global
	thread.Env = nil
	thread.SetContext(&vm.threadContext)
	thread.Panic = func(L *lua.LState) { panic(&Error{Value: reword(L, L.Get(-1))}) }
	return thread
}

// protect calls the function on the thread's stack, and leaves its results there.
func (vm *VM) protect(thread *lua.LState) (err error) {
	vm.depth++
	defer func() {
		vm.depth--
		if thrown := recover(); thrown != nil {
			vm.threads[vm.depth] = nil
			err = vm.explain(thread, thrown)
		}
	}()
	thread.Call(thread.GetTop()-1, lua.MultRet)
	return nil
}

func (vm *VM) explain(thread *lua.LState, thrown any) error {
	if ended, ok := thrown.(exit); ok {
		return ended.err
	}
	if err := vm.threadContext.Err(); err != nil {
		return fmt.Errorf("%s%w", Position(thread, 0), err)
	}
	if failure, ok := thrown.(*Error); ok {
		return failure
	}
	// When the registers run out as a function is entered, the library fails in looking for its line.
	if _, hasLine := where(thread, 0); thrown == "lua callstack overflow" || !hasLine {
		return &Error{Value: lua.LString(Position(thread, 0) + "stack overflow")}
	}
	return fmt.Errorf("%w: %v\n%s", ErrInternal, thrown, debug.Stack())
}

// Position gives "file:line: " for a level of the call stack, or "" if that is no Lua function.
func Position(L *lua.LState, level int) string {
	if place, _ := where(L, level); place != "" && place != "[G]:" {
		return place + " "
	}
	return ""
}

// where reports false for a function that has not begun, on which LState.Where panics.
func where(L *lua.LState, level int) (place string, ok bool) {
	defer func() { ok = recover() == nil }()
	return L.Where(level), true
}

func traceback(thread *lua.LState) string {
	var lines []string
	for level := range tracebackLevels {
		if place := Position(thread, level); place != "" {
			lines = append(lines, strings.TrimSuffix(place, ": "))
		}
	}
	return strings.Join(slices.Compact(lines), " < ")
}

// TablesOf returns the tables of the VM that L belongs to.
func TablesOf(L *lua.LState) *reuse.Tables { return &L.Context().(*threadContext).vm.Tables }
