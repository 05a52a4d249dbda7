// Package reuse lends out Lua tables of a known shape, and takes them back when their call has ended.
package reuse

import (
	"math"
	"reflect"
	"sync"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// A gopher-lua table with two fields takes two maps and close to a kilobyte, which made tables
// three quarters of all that a request allocated. So tables whose keys are known beforehand are
// used again after their call has ended, if the script did nothing to them but change their values.

// maxLoans lets the collector have the records of a script that makes very many.
const maxLoans = 128

// Shape is the keys of a record, in order. They must differ from each other.
type Shape struct {
	keys []string
	// spare is shared by all states, so the table used last, which is still in the processor's cache, goes out first.
	spare sync.Pool
}

// NewShape makes a shape. Make it once for each place whose records tend to hold the same values.
func NewShape(keys ...string) *Shape { return &Shape{keys: keys} }

// Tables hands out the records of one call. The nil value makes each one anew.
type Tables struct{ lent []loan }

type loan struct {
	table *lua.LTable
	shape *Shape
}

// Record returns a table with these values, one for each key. It is valid until Reclaim.
func (t *Tables) Record(shape *Shape, values ...lua.LValue) *lua.LTable {
	if t == nil || len(t.lent) == maxLoans {
		return shape.newTable(values)
	}
	table, ok := shape.spare.Get().(*lua.LTable)
	if ok && hasOnlyKeys(table, len(shape.keys)) {
		shape.refill(table, values)
	} else {
		table = shape.newTable(values)
	}
	t.lent = append(t.lent, loan{table, shape})
	return table
}

func (s *Shape) refill(table *lua.LTable, values []lua.LValue) {
	// The table has no other keys, so this leaves nothing of an earlier call in it.
	// Most values are the same as last time, and reading one costs a quarter of writing it.
	for i, key := range s.keys {
		if !same(table.RawGetString(key), values[i]) {
			table.RawSetString(key, values[i])
		}
	}
}

// same is ==, except that it tells 0 from -0.
func same(a, b lua.LValue) bool {
	if x, ok := a.(lua.LNumber); ok {
		y, ok := b.(lua.LNumber)
		return ok && math.Float64bits(float64(x)) == math.Float64bits(float64(y))
	}
	return a == b
}

// Reclaim takes back every record that is out. Nothing may refer to one any longer.
func (t *Tables) Reclaim() {
	for _, l := range t.lent {
		l.shape.spare.Put(l.table)
	}
	clear(t.lent)
	t.lent = t.lent[:0]
}

// newTable gives every key its place in the order, as it has in a table that was used before.
func (s *Shape) newTable(values []lua.LValue) *lua.LTable {
	table := luaval.NewTable(0, len(s.keys))
	for i, key := range s.keys {
		if values[i] == lua.LNil {
			table.RawSetString(key, lua.LFalse)
		}
		table.RawSetString(key, values[i])
	}
	return table
}

// The private fields of LTable that this package reads.
var (
	arrayField = fieldOfTable("array")
	keysField  = fieldOfTable("keys")
)

// fieldOfTable stops the program if the library has renamed a field, since a table could then carry one call's data to another.
func fieldOfTable(name string) int {
	field, isFound := reflect.TypeFor[lua.LTable]().FieldByName(name)
	if !isFound || field.Type.Kind() != reflect.Slice {
		panic("gopher-lua's LTable has no slice named " + name)
	}
	return field.Index[0]
}

// Extent returns how many list items and fields a table has room for. Removed ones keep theirs.
func Extent(table *lua.LTable) (items, fields int) {
	private := reflect.ValueOf(table).Elem()
	return private.Field(arrayField).Cap(), private.Field(keysField).Len()
}

// hasOnlyKeys reports whether a table has never had a key beyond its first count. A key that was
// added and removed again shows only in the library's private list, so this looks at that list's length.
func hasOnlyKeys(table *lua.LTable, count int) bool {
	fields := reflect.ValueOf(table).Elem()
	return table.Metatable == lua.LNil && fields.Field(arrayField).IsNil() && fields.Field(keysField).Len() == count
}
