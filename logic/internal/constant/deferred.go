package constant

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// A deferred table is empty until something looks at it. Then it is built, and is an ordinary table from there on.
// It is found at the same places as a view is.

type deferred struct {
	table *lua.LTable
	build func() *lua.LTable
}

var deferredMeta = protectedMetatable()

func init() {
	event := func(name string, again func(*lua.LState, *lua.LTable) int) {
		deferredMeta.RawSetString(name, luaval.NewFunction(func(L *lua.LState) int { return again(L, CheckTable(L, 1)) }))
	}
	event("__index", func(L *lua.LState, t *lua.LTable) int { return luaval.Push(L, t.RawGet(L.Get(2))) })
	event("__newindex", func(L *lua.LState, t *lua.LTable) int {
		L.RawSet(t, L.Get(2), L.Get(3))
		return 0
	})
	event("__len", func(L *lua.LState, t *lua.LTable) int { return luaval.PushNumber(L, float64(luaval.Len(t))) })
}

// Defer takes a function that makes a new table, to which nothing else refers.
func (v *Views) Defer(build func() *lua.LTable) *lua.LTable {
	table := &lua.LTable{Metatable: deferredMeta}
	v.deferred = append(v.deferred, deferred{table, build})
	return table
}

func (v *Views) force(table *lua.LTable) {
	at := slices.IndexFunc(v.deferred, func(d deferred) bool { return d.table == table })
	*table = *v.deferred[at].build()
	v.deferred = slices.Delete(v.deferred, at, at+1)
}

// Force builds a value if it is a deferred table.
func Force(L *lua.LState, value lua.LValue) lua.LValue {
	if table, ok := value.(*lua.LTable); ok && table.Metatable == deferredMeta {
		ViewsOf(L).force(table)
	}
	return value
}

// CheckTable is LState.CheckTable for a table that may be deferred.
func CheckTable(L *lua.LState, n int) *lua.LTable { return Force(L, L.CheckTable(n)).(*lua.LTable) }
