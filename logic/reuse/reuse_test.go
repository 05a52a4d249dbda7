package reuse

import (
	"math"
	"reflect"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestTableLayoutIsTheOneThatReuseReliesOn(t *testing.T) {
	layout := reflect.TypeFor[lua.LTable]()
	var names string
	for field := range layout.Fields() {
		names += field.Name + " "
	}
	Equal(t, names, "Metatable array dict strdict keys k2i ")
	Equal(t, layout.Field(arrayField).Name+" "+layout.Field(keysField).Name, "array keys")
}

// reused changes a record, gives it back, and reports whether it is ever handed out again. A pool may drop any one table.
func reused(t *testing.T, change func(*lua.LTable)) bool {
	shape, tables := NewShape("a", "b"), new(Tables)
	for range 100 {
		first := tables.Record(shape, lua.LString("secret"), lua.LNumber(math.Copysign(0, -1)))
		change(first)
		tables.Reclaim()
		second := tables.Record(shape, lua.LNil, lua.LNumber(0))
		key, value := second.Next(lua.LNil)
		after, _ := second.Next(key)
		if key != lua.LString("b") || !same(value, lua.LNumber(0)) || after != lua.LNil || second.Metatable != lua.LNil {
			t.Fatalf("the record has %v = %v, then %v", key, value, after)
		}
		if first == second {
			return true
		}
	}
	return false
}

func TestOnlyRecordsThatKeptTheirShapeAreUsedAgain(t *testing.T) {
	Equal(t, reused(t, func(*lua.LTable) {}), true)
	Equal(t, reused(t, func(r *lua.LTable) { r.RawSetString("a", lua.LNil); r.RawSetString("b", r) }), true)
	for name, change := range map[string]func(*lua.LTable){
		"a field":           func(r *lua.LTable) { r.RawSetString("c", lua.LTrue) },
		"a field, removed":  func(r *lua.LTable) { r.RawSetString("c", lua.LTrue); r.RawSetString("c", lua.LNil) },
		"an item":           func(r *lua.LTable) { r.Append(lua.LTrue) },
		"a key of any type": func(r *lua.LTable) { r.RawSet(lua.LTrue, lua.LTrue) },
		"a metatable":       func(r *lua.LTable) { r.Metatable = r },
	} {
		if reused(t, change) {
			t.Errorf("a record that was given %s was used again", name)
		}
	}
}
