package luaval

import (
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// Pairs goes through a table in the order of its keys' first use.
func Pairs(table *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(lua.LValue, lua.LValue) bool) {
		for key, value := table.Next(lua.LNil); key != lua.LNil && yield(key, value); {
			key, value = table.Next(key)
		}
	}
}
