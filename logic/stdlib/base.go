package stdlib

import (
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// maxResults is the most values that one call returns, as in Lua 5.1.
const maxResults = 8000

// Base returns the global functions. Nothing in it can load code or reach another environment.
func Base() Library {
	nextFunction := luaval.NewFunction(baseNext)
	ipairsStep := luaval.NewFunction(nextItem)
	return Library{
		{"_VERSION", lua.LString(lua.LuaVersion)},
		Function("assert", assert),
		Function("error", raise),
		Function("getmetatable", func(L *lua.LState) int { return luaval.Push(L, L.GetMetatable(constant.Force(L, L.CheckAny(1)))) }),
		Function("ipairs", func(L *lua.LState) int { return luaval.Push(L, ipairsStep, L.CheckTable(1), lua.LNumber(0)) }),
		{"next", nextFunction},
		Function("pairs", func(L *lua.LState) int { return luaval.Push(L, nextFunction, L.CheckTable(1), lua.LNil) }),
		Function("pcall", vm.PCall),
		Function("rawequal", func(L *lua.LState) int { return luaval.Push(L, lua.LBool(L.CheckAny(1) == L.CheckAny(2))) }),
		Function("rawget", rawget),
		Function("rawset", constant.Writing(rawset)),
		Function("select", selectArgs),
		Function("setmetatable", setmetatable),
		Function("tonumber", tonumber),
		Function("tostring", func(L *lua.LState) int { return pushString(L, Display(L, L.CheckAny(1))) }),
		Function("type", func(L *lua.LState) int { return pushString(L, L.CheckAny(1).Type().String()) }),
		Function("unpack", constant.Reading(unpack)),
		Function("xpcall", vm.XPCall),
	}
}

// Display is tostring.
func Display(L *lua.LState, v lua.LValue) string {
	if method := L.GetMetaField(v, "__tostring"); method != lua.LNil {
		text, ok := luaval.ToString(luaval.Call(L, method, v))
		if !ok {
			L.RaiseError("'__tostring' must return a string")
		}
		return text
	}
	if text, ok := luaval.ToString(v); ok {
		return text
	}
	return v.String()
}

func assert(L *lua.LState) int {
	if lua.LVIsFalse(L.CheckAny(1)) {
		message := L.Get(2)
		if message == lua.LNil {
			message = lua.LString("assertion failed!")
		}
		throw(L, message, 1)
	}
	return L.GetTop()
}

func raise(L *lua.LState) int {
	throw(L, L.Get(1), optInt(L, 2, 1))
	return 0
}

func throw(L *lua.LState, value lua.LValue, level int) {
	if text, ok := luaval.ToString(value); ok && level > 0 {
		value = lua.LString(vm.Position(L, level) + text)
	}
	L.Error(value, 0)
}

func baseNext(L *lua.LState) int {
	var key, value lua.LValue
	if table := constant.CheckTable(L, 1); constant.IsView(table) {
		key, value = constant.Next(L, table, L.Get(2))
	} else {
		key, value = luaval.Next(table, L.Get(2))
	}
	if key == lua.LNil {
		return luaval.Push(L, lua.LNil)
	}
	return luaval.Push(L, key, value)
}

func nextItem(L *lua.LState) int {
	table, index := constant.CheckTable(L, 1), checkInt(L, 2)+1
	value := luaval.At(table, index)
	if constant.IsView(table) {
		value = constant.Get(L, table, lua.LNumber(index))
	}
	if value == lua.LNil {
		return 0
	}
	return luaval.Push(L, lua.LNumber(index), value)
}

func rawget(L *lua.LState) int {
	table, key := constant.CheckTable(L, 1), L.CheckAny(2)
	if constant.IsView(table) {
		return luaval.Push(L, constant.Get(L, table, key))
	}
	return luaval.Push(L, table.RawGet(key))
}

func rawset(L *lua.LState) int {
	table := L.CheckTable(1)
	L.RawSet(table, L.CheckAny(2), L.CheckAny(3))
	return luaval.Push(L, table)
}

func selectArgs(L *lua.LState) int {
	count := L.GetTop() - 1
	if L.Get(1) == lua.LString("#") {
		return luaval.PushNumber(L, float64(count))
	}
	first := checkInt(L, 1)
	if first < 0 {
		first += count + 1
	}
	if first < 1 {
		L.ArgError(1, "index out of range")
	}
	return max(0, count-first+1)
}

// setmetatable takes only tables: gopher-lua's would change all strings or numbers of the state.
func setmetatable(L *lua.LState) int {
	table, meta := constant.CheckTable(L, 1), constant.Force(L, L.CheckAny(2))
	if meta != lua.LNil && meta.Type() != lua.LTTable {
		L.ArgError(2, "nil or table expected")
	}
	if L.GetMetaField(table, "__metatable") != lua.LNil {
		L.RaiseError("cannot change a protected metatable")
	}
	table.Metatable = meta
	return luaval.Push(L, table)
}

func tonumber(L *lua.LState) int {
	base := optInt(L, 2, 10)
	if base < 2 || base > 36 {
		L.ArgError(2, "base out of range")
	}
	if base == 10 {
		if n, ok := luaval.ToNumber(L.CheckAny(1)); ok {
			return luaval.PushNumber(L, n)
		}
		return luaval.Push(L, lua.LNil)
	}
	digits := strings.TrimPrefix(strings.ToLower(strings.Trim(CheckString(L, 1), luaval.Whitespace)), "+")
	if base == 16 {
		digits = strings.TrimPrefix(digits, "0x")
	}
	if n, err := strconv.ParseUint(digits, base, 64); err == nil {
		return luaval.PushNumber(L, float64(n))
	}
	return luaval.Push(L, lua.LNil)
}

func unpack(L *lua.LState) int {
	table := L.CheckTable(1)
	first, last := optInt(L, 2, 1), optInt(L, 3, luaval.Len(table))
	if last-first >= maxResults {
		L.RaiseError("too many results to unpack")
	}
	for i := first; i <= last; i++ {
		L.Push(luaval.At(table, i))
	}
	return max(0, last-first+1)
}
