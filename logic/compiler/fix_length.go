package compiler

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// length is the # operator. gopher-lua's own sees only a table's array part.
func length(L *lua.LState) int {
	switch v := L.Get(1).(type) {
	case lua.LString:
		return luaval.PushNumber(L, float64(len(v)))
	case *lua.LTable:
		if method := L.GetMetaField(v, "__len"); method != lua.LNil {
			L.Push(luaval.Call(L, method, v))
			return 1
		}
		return luaval.PushNumber(L, float64(luaval.Len(v)))
	default:
		vm.RefuseOperand(L, "get length of", 0, v)
		return 0
	}
}
