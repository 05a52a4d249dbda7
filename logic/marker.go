package logic

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// Marker stands for a nil where Lua cannot keep one, as in a list. Scripts cannot change it, so all share it.
var Marker lua.LValue = newMarker()

const markerName = "NIL"

func newMarker() *lua.LUserData {
	meta := stdlib.Library{
		stdlib.Function("__tostring", func(L *lua.LState) int {
			L.Push(lua.LString(markerName))
			return 1
		}),
		{Name: "__metatable", Value: lua.LFalse},
	}
	return &lua.LUserData{Metatable: meta.Table()}
}
