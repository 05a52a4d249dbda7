package luaval

import lua "github.com/yuin/gopher-lua"

// ArrayLimit bounds a table's array part, which gopher-lua fills up to any index assigned: t[5030] = 1 takes 80 KB.
// With this limit higher indexes, and so all of Diameter's result codes, go to the hash part. The end of a longer list is slower for it.
// Its length operator and RawGetInt see only the array part, so use Len and At in their place.
const ArrayLimit = 1000

// The library offers this setting only as a global.
func init() { lua.MaxArrayIndex = ArrayLimit }

// NewTable makes a table with room for this many list items and fields.
func NewTable(items, fields int) *lua.LTable {
	// A table belongs to no state, although only a state's method makes one.
	return new(lua.LState).CreateTable(min(items, ArrayLimit), fields)
}

// At returns t[i] without metamethods.
func At(t *lua.LTable, i int) lua.LValue {
	if i > 0 && i < ArrayLimit {
		return t.RawGetInt(i)
	}
	return t.RawGet(lua.LNumber(i))
}

// Append adds an item to a list. LTable.Append sees only the array part.
func Append(list *lua.LTable, item lua.LValue) { list.RawSetInt(Len(list)+1, item) }

// Len returns #t without metamethods.
func Len(t *lua.LTable) int {
	present := t.Len()
	if present < ArrayLimit-1 {
		return present
	}
	absent := ArrayLimit
	for absent < 1<<52 && At(t, absent) != lua.LNil {
		present, absent = absent, 2*absent
	}
	for absent-present > 1 {
		if middle := (present + absent) / 2; At(t, middle) != lua.LNil {
			present = middle
		} else {
			absent = middle
		}
	}
	return present
}

// Next keeps its place when table.remove has shortened the array part below key. LTable.Next then skips a field.
func Next(t *lua.LTable, key lua.LValue) (lua.LValue, lua.LValue) {
	if n, ok := key.(lua.LNumber); ok && n >= 1 && n < ArrayLimit && n == lua.LNumber(int(n)) && t.RawGet(key) == lua.LNil {
		if last := t.Len(); last == 0 {
			key = lua.LNil
		} else if last < int(n) {
			key = lua.LNumber(last)
		}
	}
	return t.Next(key)
}
