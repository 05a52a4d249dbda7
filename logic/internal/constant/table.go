// Package constant holds data that all calls share, reads it from CSV and JSON, and shows it to scripts as read-only tables.
package constant

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// maxDepth is how deeply tables may nest.
const maxDepth = 64

var errTooDeep = fmt.Errorf("tables nest more than %d deep, or one holds itself", maxDepth)

// Table never changes once it is built. It stands among Lua values, but no script gets hold of one.
type Table struct {
	items  []lua.LValue
	keys   *keys // nil for a list
	values []lua.LValue
	// byText marks an index, in which the number 7 finds the key "7".
	byText bool
	// sheet takes the place of all that for the whole of a CSV file. Its rows are made when they are read, and have an origin.
	sheet  *sheet
	origin origin
}

type origin struct {
	sheet string
	row   int
}

// identity is equal for two readings of one row.
type identity struct {
	table *Table
	origin
}

func (t *Table) identity() identity {
	if t.origin.sheet != "" {
		return identity{origin: t.origin}
	}
	return identity{table: t}
}

// keys are shared by the rows of a CSV file.
type keys struct {
	list   []lua.LValue
	places map[lua.LValue]int
	// anyCase lets a name be found in another letter case, since people write a header as they like.
	anyCase bool
}

func (k *keys) find(key lua.LValue) (place int, found bool) {
	place, found = k.places[key]
	if name, isName := key.(lua.LString); !found && isName && k.anyCase {
		place = slices.IndexFunc(k.list, func(own lua.LValue) bool { return strings.EqualFold(own.String(), string(name)) })
		return max(0, place), place >= 0
	}
	return place, found
}

func newKeys() *keys { return &keys{places: map[lua.LValue]int{}} }

func (k *keys) add(key lua.LValue) {
	if _, taken := k.places[key]; !taken {
		k.places[key] = len(k.list)
		k.list = append(k.list, key)
	}
}

func (*Table) String() string { return "table" }

// Type implements lua.LValue.
func (*Table) Type() lua.LValueType { return lua.LTTable }

func (t *Table) size() int {
	if t.sheet != nil {
		return t.sheet.rows()
	}
	return len(t.items) + len(t.values)
}

func (t *Table) isList() bool { return t.keys == nil && (t.sheet == nil || t.sheet.byKey == nil) }

// length counts the list items.
func (t *Table) length() int {
	if t.isList() {
		return t.size()
	}
	return len(t.items)
}

func placeInList(key lua.LValue, length int) (place int, found bool) {
	n, _ := key.(lua.LNumber)
	return int(n) - 1, n >= 1 && n <= lua.LNumber(length) && n == lua.LNumber(int(n))
}

// entry counts the list items first, and then the fields.
func (t *Table) entry(place int) (key, value lua.LValue) {
	if t.sheet != nil {
		return t.sheet.entry(place)
	}
	if field := place - len(t.items); field >= 0 {
		return t.keys.list[field], t.values[field]
	}
	return lua.LNumber(place + 1), t.items[place]
}

func (t *Table) find(key lua.LValue) (place int, found bool) {
	if t.sheet != nil {
		return t.sheet.find(key)
	}
	if n, ok := key.(lua.LNumber); ok && t.byText {
		key = lua.LString(luaval.FormatNumber(float64(n)))
	} else if place, found = placeInList(key, len(t.items)); found {
		return place, true
	}
	if t.keys == nil {
		return 0, false
	}
	place, found = t.keys.find(key)
	return len(t.items) + place, found
}

func (t *Table) get(key lua.LValue) lua.LValue {
	place, found := t.find(key)
	if !found {
		return lua.LNil
	}
	_, value := t.entry(place)
	return value
}

// FromLua takes strings, numbers, booleans and tables of those.
func FromLua(value lua.LValue) (lua.LValue, error) {
	return fromLua(value, map[*lua.LTable]*Table{}, 0)
}

func fromLua(value lua.LValue, done map[*lua.LTable]*Table, depth int) (lua.LValue, error) {
	source, isTable := value.(*lua.LTable)
	switch {
	case value.Type() == lua.LTFunction:
		return nil, errors.New("data cannot hold a function; use require for a file of code")
	case !isTable:
		return value, nil
	case done[source] != nil:
		return done[source], nil
	case depth == maxDepth:
		return nil, errTooDeep
	}
	table := &Table{}
	for luaval.At(source, len(table.items)+1) != lua.LNil {
		table.items = append(table.items, nil)
	}
	for key, item := source.Next(lua.LNil); key != lua.LNil; key, item = source.Next(key) {
		item, err := fromLua(item, done, depth+1)
		place, isItem := table.find(key)
		switch {
		case err != nil:
			return nil, err
		case key.Type() == lua.LTTable || key.Type() == lua.LTFunction:
			return nil, fmt.Errorf("data cannot have a %s as a key", key.Type())
		case isItem:
			table.items[place] = item
		default:
			table.set(key, item)
		}
	}
	done[source] = table
	return table, nil
}

func (t *Table) set(key, value lua.LValue) {
	if t.keys == nil {
		t.keys = newKeys()
	}
	t.values = append(t.values, value)
	t.keys.add(key)
}

// Copy makes ordinary Lua tables of a value.
func Copy(value lua.LValue) lua.LValue {
	source, ok := value.(*Table)
	if !ok {
		return value
	}
	table := luaval.NewTable(source.length(), source.size()-source.length())
	for place := range source.size() {
		key, item := source.entry(place)
		table.RawSet(key, Copy(item))
	}
	if source.isList() && source.size() == 0 {
		MarkList(table)
	}
	return table
}
