package reuse

import (
	"fmt"
	"math"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// reuses changes a record, gives it back, and checks the later ones. It reports whether
// one of those was the same table. A pool may drop any one table.
func reuses(t *testing.T, change func(*lua.LTable)) (isReused bool) {
	shape, tables := NewShape("a", "b"), new(Tables)
	for range 100 {
		first := tables.Record(shape, lua.LString("secret"), lua.LNumber(math.Copysign(0, -1)))
		change(first)
		tables.Reclaim()
		second := tables.Record(shape, lua.LNil, lua.LNumber(0))
		Equal(t, fields(second), "b=0 ")
		Equal(t, math.Signbit(float64(second.RawGetString("b").(lua.LNumber))), false)
		Equal(t, second.Metatable, lua.LNil)
		// The order must not depend on what an earlier call added.
		for _, key := range []string{"d", "c", "a"} {
			second.RawSetString(key, lua.LTrue)
		}
		Equal(t, fields(second), "a=true b=0 d=true c=true ")
		if first == second {
			return true
		}
	}
	return false
}

func fields(table *lua.LTable) (list string) {
	for key, value := table.Next(lua.LNil); key != lua.LNil; key, value = table.Next(key) {
		list += fmt.Sprint(key, "=", value, " ")
	}
	return list
}

func TestARecordThatIsUsedAgainIsLikeANewOne(t *testing.T) {
	for name, c := range map[string]struct {
		isReused bool
		change   func(*lua.LTable)
	}{
		"nothing":          {true, func(*lua.LTable) {}},
		"other values":     {true, func(r *lua.LTable) { r.RawSetString("a", lua.LNil); r.RawSetString("b", r) }},
		"fields":           {true, func(r *lua.LTable) { r.RawSetString("c", lua.LTrue); r.RawSetString("d", lua.LTrue) }},
		"a field, removed": {true, func(r *lua.LTable) { r.RawSetString("c", lua.LTrue); r.RawSetString("c", lua.LNil) }},
		"very many fields": {false, func(r *lua.LTable) {
			for i := range maxGainedKeys + 1 {
				r.RawSetString(fmt.Sprint("k", i), lua.LTrue)
			}
		}},
		"an item":           {false, func(r *lua.LTable) { r.Append(lua.LTrue) }},
		"a key of any type": {false, func(r *lua.LTable) { r.RawSet(lua.LTrue, lua.LTrue) }},
		"a metatable":       {false, func(r *lua.LTable) { r.Metatable = r }},
	} {
		t.Run(name, func(t *testing.T) { Equal(t, reuses(t, c.change), c.isReused) })
	}
}
