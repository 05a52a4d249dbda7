package stdlib

import (
	"sort"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// gopher-lua's table functions work on the array part as stored, trailing nils included,
// and its concat needs a register for each item. These go by the table's length.

func tableLibrary() Library {
	return Library{
		Function("concat", constant.Reading(tableConcat)),
		Function("foreach", constant.Reading(tableForeach)),
		Function("foreachi", constant.Reading(tableForeachi)),
		Function("getn", constant.Reading(func(L *lua.LState) int { return luaval.PushNumber(L, float64(luaval.Len(L.CheckTable(1)))) })),
		Function("insert", constant.Writing(tableInsert)),
		Function("maxn", constant.Reading(tableMaxn)),
		Function("pack", tablePack),
		Function("remove", constant.Writing(tableRemove)),
		Function("sort", constant.Writing(tableSort)),
		Function("unpack", constant.Reading(unpack)),
	}
}

func tableConcat(L *lua.LState) int {
	table, separator := L.CheckTable(1), optString(L, 2, "")
	var out strings.Builder
	for i, last := optInt(L, 3, 1), optInt(L, 4, luaval.Len(table)); i <= last; i++ {
		item, ok := luaval.ToString(luaval.At(table, i))
		if !ok {
			L.RaiseError("invalid value (%s) at index %d in table for 'concat'", luaval.At(table, i).Type(), i)
		}
		out.WriteString(item)
		if i < last {
			out.WriteString(separator)
		}
		luaval.CheckSize(L, out.Len())
	}
	return pushString(L, out.String())
}

func tableForeach(L *lua.LState) int {
	table := L.CheckTable(1)
	visit := L.CheckFunction(2)
	m := meter{L: L}
	for key, value := luaval.Next(table, lua.LNil); key != lua.LNil; key, value = luaval.Next(table, key) {
		m.spend(1)
		if result := luaval.Call(L, visit, key, value); result != lua.LNil {
			return luaval.Push(L, result)
		}
	}
	return 0
}

func tableForeachi(L *lua.LState) int {
	table := L.CheckTable(1)
	visit := L.CheckFunction(2)
	m := meter{L: L}
	for i := range luaval.Len(table) {
		m.spend(1)
		if result := luaval.Call(L, visit, lua.LNumber(i+1), luaval.At(table, i+1)); result != lua.LNil {
			return luaval.Push(L, result)
		}
	}
	return 0
}

func tableInsert(L *lua.LState) int {
	table := L.CheckTable(1)
	free := luaval.Len(table) + 1
	at := free
	switch L.GetTop() {
	case 2:
	case 3:
		at = checkInt(L, 2)
		if at < 1 {
			L.ArgError(2, "position out of bounds")
		}
	default:
		L.RaiseError("wrong number of arguments to 'insert'")
	}
	for m := (meter{L: L}); free > at; free-- {
		m.spend(1)
		table.RawSetInt(free, luaval.At(table, free-1))
	}
	table.RawSetInt(at, L.Get(-1))
	return 0
}

func tableRemove(L *lua.LState) int {
	table := L.CheckTable(1)
	last := luaval.Len(table)
	at := optInt(L, 2, last)
	if at < 1 || at > last {
		return 0
	}
	if last < luaval.ArrayLimit {
		return luaval.Push(L, table.Remove(at))
	}
	removed := luaval.At(table, at)
	for m := (meter{L: L}); at <= last; at++ {
		m.spend(1)
		table.RawSetInt(at, luaval.At(table, at+1))
	}
	return luaval.Push(L, removed)
}

func tableMaxn(L *lua.LState) int {
	var highest lua.LNumber
	L.CheckTable(1).ForEach(func(key, _ lua.LValue) {
		if n, ok := key.(lua.LNumber); ok {
			highest = max(highest, n)
		}
	})
	return luaval.Push(L, highest)
}

func tablePack(L *lua.LState) int {
	table := luaval.NewTable(L.GetTop(), 1)
	for i := 1; i <= L.GetTop(); i++ {
		table.RawSetInt(i, L.Get(i))
	}
	table.RawSetString("n", lua.LNumber(L.GetTop()))
	return luaval.Push(L, table)
}

func tableSort(L *lua.LState) int {
	table := L.CheckTable(1)
	less := L.OptFunction(2, nil)
	m := meter{L: L}
	var items []lua.LValue
	for i := range luaval.Len(table) {
		m.spend(1)
		items = append(items, luaval.At(table, i+1))
	}
	sort.SliceStable(items, func(i, j int) bool {
		m.spend(1 + stringCost(items[i]))
		if less == nil {
			return L.LessThan(items[i], items[j])
		}
		return lua.LVAsBool(luaval.Call(L, less, items[i], items[j]))
	})
	for i, item := range items {
		table.RawSetInt(i+1, item)
	}
	return 0
}

func stringCost(v lua.LValue) int {
	text, _ := v.(lua.LString)
	return len(text)
}
