package luaval

import (
	"reflect"
	"unsafe"

	lua "github.com/yuin/gopher-lua"
)

// layout has the private fields of lua.LTable. Its methods cannot forget a key, and they box and hash each key twice.
// Only this file reads those fields.
type layout struct {
	Metatable lua.LValue

	array   []lua.LValue
	dict    map[lua.LValue]lua.LValue
	strdict map[string]lua.LValue
	// keys has every key that the two maps have ever had, in order. k2i gives each one's place there.
	keys []lua.LValue
	k2i  map[lua.LValue]int
}

// A program that imports ours may choose another version of the library. That must not end in damaged memory.
func init() {
	if !haveSameFields(reflect.TypeFor[layout](), reflect.TypeFor[lua.LTable]()) {
		panic("this version of gopher-lua has another LTable than Tollbridge was written for")
	}
}

func haveSameFields(a, b reflect.Type) bool {
	if a.NumField() != b.NumField() {
		return false
	}
	for i := range a.NumField() {
		if a.Field(i).Name != b.Field(i).Name || a.Field(i).Type != b.Field(i).Type {
			return false
		}
	}
	return true
}

func layoutOf(table *lua.LTable) *layout { return (*layout)(unsafe.Pointer(table)) }

// Extent returns how many list items and fields a table has room for. Removed ones keep theirs.
func Extent(table *lua.LTable) (items, fields int) {
	t := layoutOf(table)
	return cap(t.array), len(t.keys)
}

// IsRecord reports whether a table has only ever had named fields, and has no metatable.
func IsRecord(table *lua.LTable) bool {
	t := layoutOf(table)
	return t.Metatable == lua.LNil && t.array == nil && t.dict == nil
}

// EmptyRecord removes every value. The first keys keep their places in the order, and the others are forgotten.
func EmptyRecord(record *lua.LTable, keptKeys int) {
	t := layoutOf(record)
	clear(t.strdict)
	for _, key := range t.keys[keptKeys:] {
		delete(t.k2i, key)
	}
	clear(t.keys[keptKeys:])
	t.keys = t.keys[:keptKeys]
}

// FillRecord gives values to the keys that EmptyRecord has kept.
func FillRecord(record *lua.LTable, keys []string, values []lua.LValue) {
	fields := layoutOf(record).strdict
	for i, key := range keys {
		if values[i] != lua.LNil {
			fields[key] = values[i]
		}
	}
}

// each yields the list items, and then the fields in the order in which they were added. yield may change the table.
func each(table *lua.LTable, yield func(key, value lua.LValue) bool) {
	t := layoutOf(table)
	for i := 0; i < len(t.array); i++ { //nolint:intrange // the length may change
		if item := t.array[i]; item != lua.LNil && !yield(lua.LNumber(i+1), item) {
			return
		}
	}
	for i := 0; i < len(t.keys); i++ { //nolint:intrange // so may this
		key := t.keys[i]
		if value := table.RawGetH(key); value != lua.LNil && !yield(key, value) {
			return
		}
	}
}
