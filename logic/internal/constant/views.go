package constant

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// A script sees a Table through a view: an empty Lua table of its own, whose metatable answers reads and refuses writes.
// Go code reads tables without their metatables, so a view is filled for as long as Go code has it.

// Views are those of one call. The zero value is ready for use.
type Views struct {
	shown    map[*lua.LTable]*Table
	views    map[identity]*lua.LTable
	deferred []deferred
	// places names the views whose look-ups go through keep, and lookUps counts those.
	places  map[*lua.LTable]string
	keep    Keeper
	lookUps int
}

var viewMeta = protectedMetatable()

func init() {
	viewMeta.RawSetString("__index", luaval.NewFunction(func(L *lua.LState) int { return luaval.Push(L, Get(L, L.CheckTable(1), L.Get(2))) }))
	viewMeta.RawSetString("__newindex", luaval.NewFunction(refuseWrite))
	viewMeta.RawSetString("__len", luaval.NewFunction(func(L *lua.LState) int {
		return luaval.PushNumber(L, float64(ViewsOf(L).shown[L.CheckTable(1)].length()))
	}))
}

func refuseWrite(L *lua.LState) int {
	L.RaiseError("this table comes from a data file, and is read-only; copy what you want to change")
	return 0
}

// ViewsOf returns the views of the call that L is running.
func ViewsOf(L *lua.LState) *Views { return vm.Context(L).(interface{ Views() *Views }).Views() }

// IsView reports whether a table stands for a Table.
func IsView(table *lua.LTable) bool { return table.Metatable == viewMeta }

// Show gives the view of a Table, and any other value as it is.
func (v *Views) Show(value lua.LValue) lua.LValue {
	table, ok := value.(*Table)
	if !ok {
		return value
	}
	if v.views == nil {
		v.shown = map[*lua.LTable]*Table{}
		v.views = map[identity]*lua.LTable{}
	}
	view := v.views[table.identity()]
	if view == nil {
		view = &lua.LTable{Metatable: viewMeta}
		v.views[table.identity()] = view
		v.shown[view] = table
	}
	return view
}

func (v *Views) shownBy(view *lua.LTable) *Table { return v.shown[view] }

// Get reads a view.
func Get(L *lua.LState, view *lua.LTable, key lua.LValue) lua.LValue {
	v := ViewsOf(L)
	table := v.shown[view]
	if place, isKept := v.places[view]; isKept && table.length() == 0 {
		return v.showKept(place, table, key)
	}
	return v.Show(table.get(key))
}

// Next is next for a view.
func Next(L *lua.LState, view *lua.LTable, key lua.LValue) (lua.LValue, lua.LValue) {
	v := ViewsOf(L)
	table, place := v.shown[view], 0
	if key != lua.LNil {
		before, found := table.find(key)
		if !found {
			L.RaiseError("invalid key to 'next'")
		}
		place = before + 1
	}
	if place == table.size() {
		return lua.LNil, lua.LNil
	}
	key, value := table.entry(place)
	return key, v.Show(value)
}

// InUse reports whether the call has any table that Go code cannot read as it is.
func (v *Views) InUse() bool { return v.views != nil || len(v.deferred) > 0 }

func (v *Views) copyTo(into, view *lua.LTable) {
	table := v.shown[view]
	for place := range table.size() {
		key, value := table.entry(place)
		into.RawSet(key, v.Show(value))
	}
}

func empty(view *lua.LTable) { *view = lua.LTable{Metatable: viewMeta} }

// FillAll fills each view and builds each deferred table that the values lead to. It returns what empties the views again.
func (v *Views) FillAll(values ...lua.LValue) (undo func()) {
	var filled []*lua.LTable
	for seen := map[*lua.LTable]bool{}; len(values) > 0; values = values[1:] {
		table, ok := values[0].(*lua.LTable)
		if !ok || seen[table] {
			continue
		}
		seen[table] = true
		if IsView(table) {
			v.copyTo(table, table)
			filled = append(filled, table)
		} else if table.Metatable == deferredMeta {
			v.force(table)
			continue // there is nothing of the script's in it yet
		}
		table.ForEach(func(_, item lua.LValue) {
			if item.Type() == lua.LTTable {
				values = append(values, item)
			}
		})
	}
	return func() {
		for _, view := range filled {
			empty(view)
		}
	}
}

// ReadingAll lets a function read all views in its arguments, however deep. They stay filled if it does not return, as a fault's detail must.
func ReadingAll(fn lua.LGFunction) lua.LGFunction {
	return func(L *lua.LState) int {
		v := ViewsOf(L)
		if !v.InUse() {
			return fn(L)
		}
		arguments := make([]lua.LValue, L.GetTop(), L.GetTop()+4)
		for i := range arguments {
			arguments[i] = L.Get(i + 1)
		}
		undo := v.FillAll(arguments...)
		results := fn(L)
		undo()
		return results
	}
}

// Reading lets a function read its first argument, if that is a view.
func Reading(fn lua.LGFunction) lua.LGFunction {
	return func(L *lua.LState) int {
		if view, ok := Force(L, L.Get(1)).(*lua.LTable); ok && IsView(view) {
			// A copy, since the function may call the script, which must not find the view writable.
			copied := luaval.NewTable(0, 0)
			ViewsOf(L).copyTo(copied, view)
			L.Replace(1, copied)
		}
		return fn(L)
	}
}

// Writing refuses a view as a function's first argument.
func Writing(fn lua.LGFunction) lua.LGFunction {
	return func(L *lua.LState) int {
		if view, ok := Force(L, L.Get(1)).(*lua.LTable); ok && IsView(view) {
			return refuseWrite(L)
		}
		return fn(L)
	}
}
