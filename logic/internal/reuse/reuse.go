// Package reuse lends out Lua tables of a known shape, and takes them back when their call has ended.
package reuse

import (
	"sync"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/luaval"
)

// A gopher-lua table with two fields takes two maps and close to a kilobyte, which made tables
// three quarters of all that a request allocated. So tables whose keys are known beforehand are
// used again after their call has ended, if the script gave them nothing but named fields.

// maxLoans lets the collector have the records of a script that makes very many.
const maxLoans = 128

// maxGainedKeys lets it have a record that has grown large, whose maps would never shrink again.
const maxGainedKeys = 32

// Shape is the keys of a record, in order. They must differ from each other.
type Shape struct {
	keys []string
	// spare is shared by all states, so the table used last, which is still in the processor's cache, goes out first.
	spare sync.Pool
}

// NewShape makes a shape.
func NewShape(keys ...string) *Shape { return &Shape{keys: keys} }

// Tables hands out the records of one call. The nil value makes each one anew.
type Tables struct{ lent []loan }

type loan struct {
	table *lua.LTable
	shape *Shape
}

// Record returns a table with these values, one for each key. It is valid until Reclaim.
func (t *Tables) Record(shape *Shape, values ...lua.LValue) *lua.LTable {
	var table *lua.LTable
	if t != nil && len(t.lent) < maxLoans {
		table = shape.spareTable()
		t.lent = append(t.lent, loan{table, shape})
	} else {
		table = shape.newTable()
	}
	luaval.FillRecord(table, shape.keys, values)
	return table
}

// Reclaim takes back every record that is out. Nothing may refer to one any longer.
func (t *Tables) Reclaim() {
	for _, l := range t.lent {
		l.shape.takeBack(l.table)
	}
	clear(t.lent)
	t.lent = t.lent[:0]
}

// takeBack empties the table at once, so that a spare one holds nothing of any call.
func (s *Shape) takeBack(table *lua.LTable) {
	_, fields := luaval.Extent(table)
	if luaval.IsRecord(table) && fields <= len(s.keys)+maxGainedKeys {
		luaval.EmptyRecord(table, len(s.keys))
		s.spare.Put(table)
	}
}

func (s *Shape) spareTable() *lua.LTable {
	if table, ok := s.spare.Get().(*lua.LTable); ok {
		return table
	}
	return s.newTable()
}

// newTable gives every key its place in the order, as it has in a table that was used before.
func (s *Shape) newTable() *lua.LTable {
	table := luaval.NewTable(0, len(s.keys))
	for _, key := range s.keys {
		table.RawSetString(key, lua.LFalse)
	}
	luaval.EmptyRecord(table, len(s.keys))
	return table
}
