package vm

import (
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// protectedCall runs the function at index 1 with the arguments from firstArg on.
// It pushes true and the results, or else returns the error's value.
func protectedCall(L *lua.LState, firstArg int) (results int, failure lua.LValue) {
	vm := L.Context().(*threadContext).vm
	if vm.depth >= maxProtection {
		return 0, lua.LString(Position(L, 1) + "stack overflow: too many nested pcalls")
	}
	thread := vm.thread()
	thread.Push(L.CheckAny(1))
	for i := firstArg; i <= L.GetTop(); i++ {
		thread.Push(L.Get(i))
	}
	if err := vm.protect(thread); err != nil {
		caught, ok := errors.AsType[*Error](err)
		if !ok {
			Exit(err)
		}
		return 0, caught.Value
	}
	// Emptied even if the results overflow L, so that the next call cannot find them there.
	defer thread.SetTop(0)
	L.Push(lua.LTrue)
	for i := 1; i <= thread.GetTop(); i++ {
		L.Push(thread.Get(i))
	}
	return 1 + thread.GetTop(), nil
}

// PCall is pcall.
func PCall(L *lua.LState) int {
	results, failure := protectedCall(L, 2)
	if failure != nil {
		return luaval.Push(L, lua.LFalse, failure)
	}
	return results
}

// XPCall is xpcall.
func XPCall(L *lua.LState) int {
	handler := L.CheckAny(2)
	results, failure := protectedCall(L, 3)
	if failure == nil {
		return results
	}
	L.SetTop(0)
	luaval.Push(L, handler, failure)
	_, failure = protectedCall(L, 2)
	if failure != nil {
		return luaval.Push(L, lua.LFalse, lua.LString("error in error handling"))
	}
	return luaval.Push(L, lua.LFalse, L.Get(4)) // after the handler, its argument and true
}
