package vm

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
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
	for _, operand := range []lua.LValue{left, right} {
		if method := L.GetMetaField(operand, event); operand.Type() == lua.LTTable && method != lua.LNil {
			return luaval.Push(L, luaval.Call(L, method, left, right))
		}
	}
	if leftOK {
		RefuseOperand(L, arithmeticAction, 1, right)
	}
	RefuseOperand(L, arithmeticAction, 0, left)
	return 0
}

// Modulo is the % operator. gopher-lua's rounds otherwise than Lua 5.1's, so that 5 - 5 % 0.01 is 4.99.
func Modulo(L *lua.LState) int { return arithmetic(L, "__mod", modulo) }

func modulo(a, b float64) float64 {
	if math.IsInf(b, 0) && !math.IsInf(a, 0) { // as in later versions of Lua
		if a != 0 && a < 0 != (b < 0) {
			return b
		}
		return a
	}
	return a - float64(math.Floor(a/b)*b) // the conversion forbids a fused multiply and subtract
}
