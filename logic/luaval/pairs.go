package luaval

import (
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// Pairs yields a table's list items and then its fields in the order written. LTable.ForEach has a random order.
func Pairs(table *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(lua.LValue, lua.LValue) bool) {
		for key, value := table.Next(lua.LNil); key != lua.LNil && yield(key, value); {
			key, value = table.Next(key)
		}
	}
}

// ListLength returns a table's length, and whether its keys are exactly 1 to that length.
func ListLength(table *lua.LTable) (length int, isList bool) {
	length = Len(table)
	for i := 1; i <= length; i++ {
		if At(table, i) == lua.LNil {
			return length, false
		}
	}
	count := 0
	for range Pairs(table) {
		count++
	}
	return length, count == length
}
