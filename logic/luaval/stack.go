package luaval

import lua "github.com/yuin/gopher-lua"

// NewFunction wraps a Go function so that any state can call it.
func NewFunction(fn lua.LGFunction) *lua.LFunction { return &lua.LFunction{IsG: true, GFunction: fn} }

// Push pushes a function's results and returns their number.
func Push(L *lua.LState, values ...lua.LValue) int {
	for _, value := range values {
		L.Push(value)
	}
	return len(values)
}

// Call returns fn's first result.
func Call(L *lua.LState, fn lua.LValue, args ...lua.LValue) lua.LValue {
	L.Push(fn)
	L.Call(Push(L, args...), 1)
	result := L.Get(-1)
	L.Pop(1)
	return result
}

// MaxString bounds every string that a script builds, so that "s = s .. s" in a loop is an error and not an outage.
const MaxString = 16 << 20

// CheckSize raises an error before a string of this size is built, if it is too long.
func CheckSize(L *lua.LState, size int) {
	if size > MaxString {
		L.RaiseError("the string would be longer than the limit of %d MiB", MaxString>>20)
	}
}
