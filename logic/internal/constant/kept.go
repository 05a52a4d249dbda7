package constant

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

// A data file may change before a call resumes. So the call keeps what it looks up there by a key, and a retry gets the same.
// A place in a list is not kept, since it may hold another row by then.

// These keep a script that searches a large file from filling its call's log.
const (
	maxKeptLookUps = 64
	maxKeptEntries = 64
)

// Keeper gives what an earlier try has found under a name, or else notes this value and gives it back.
type Keeper func(name string, value lua.LValue) lua.LValue

// ShowKept is Show for the whole of a file.
func (v *Views) ShowKept(file string, value lua.LValue, keep Keeper) lua.LValue {
	v.keep = keep
	return v.showAt(file, value)
}

func (v *Views) showAt(place string, value lua.LValue) lua.LValue {
	shown := v.Show(value)
	if _, isTable := value.(*Table); isTable {
		if v.places == nil {
			v.places = map[*lua.LTable]string{}
		}
		v.places[shown.(*lua.LTable)] = place
	}
	return shown
}

// showKept keeps a small value whole, so that all its fields are of one version. Of a large one it keeps the look-ups.
func (v *Views) showKept(within string, table *Table, key lua.LValue) lua.LValue {
	value := table.get(key)
	if v.lookUps == maxKeptLookUps || key.Type() != lua.LTString && key.Type() != lua.LTNumber {
		return v.Show(value)
	}
	place := fmt.Sprintf("%s %s %q", within, key.Type(), key.String())
	if roomAfter(value, maxKeptEntries) < 0 {
		return v.showAt(place, value)
	}
	v.lookUps++
	kept := v.keep(place, value)
	if earlier, isRow := kept.(*Table); isRow && kept != value && table.sheet != nil && earlier.keys != nil {
		earlier.keys.anyCase = true // as it was in the first try
	}
	return v.Show(kept)
}

// roomAfter takes a value's entries off room, and stops counting below zero.
func roomAfter(value lua.LValue, room int) int {
	table, isTable := value.(*Table)
	for place := 0; isTable && room >= 0 && place < table.size(); place++ {
		_, item := table.entry(place)
		room = roomAfter(item, room-1)
	}
	return room
}
