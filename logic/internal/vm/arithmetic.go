package vm

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/luaval"
)

// stringArithmetic gives the metamethods of strings, which take precedence over the library's own coercion.
func stringArithmetic() *lua.LTable {
	meta := luaval.NewTable(0, 9)
	operator := func(event string, apply func(a, b float64) float64) {
		meta.RawSetString(event, luaval.NewFunction(func(L *lua.LState) int { return arithmetic(L, event, apply) }))
	}
	operator("__add", func(a, b float64) float64 { return a + b })
	operator("__sub", func(a, b float64) float64 { return a - b })
	operator("__mul", func(a, b float64) float64 { return a * b })
	operator("__div", func(a, b float64) float64 { return a / b })
	operator("__mod", modulo)
	operator("__pow", math.Pow)
	operator("__unm", func(a, _ float64) float64 { return -a })
	return meta
}

func arithmetic(L *lua.LState, event string, apply func(a, b float64) float64) int {
	left, right := L.Get(1), L.Get(L.GetTop())
	a, leftOK := luaval.ToNumber(left)
	b, rightOK := luaval.ToNumber(right)
	if leftOK && rightOK {
		return luaval.PushNumber(L, apply(a, b))
	}
	if method := L.GetMetaField(right, event); right.Type() == lua.LTTable && method != lua.LNil {
		L.Push(luaval.Call(L, method, left, right))
		return 1
	}
	if leftOK {
		left = right
	}
	L.RaiseError("attempt to perform arithmetic on a %s value", left.Type())
	return 0
}

// modulo matches the % of the virtual machine.
func modulo(a, b float64) float64 {
	rest := math.Mod(a, b)
	if rest != 0 && rest < 0 != (b < 0) {
		rest += b
	}
	return rest
}
