package binding

import (
	"errors"
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// Child is one child element.
type Child struct {
	Name  string // "{uri}name" where a script has given it so
	Space string // of one that was read
	Value lua.LValue
}

func (r *Reader) originOf(table *lua.LTable) (origin, bool) {
	if r.index == nil {
		r.index = map[*lua.LTable]origin{}
	}
	for _, o := range r.origins {
		r.index[o.table] = o
	}
	r.origins = r.origins[:0]
	o, ok := r.index[table]
	return o, ok
}

// IsNil reports whether a child was sent with xsi:nil, or is the marker.
func (r *Reader) IsNil(table *lua.LTable, name string) bool {
	o, _ := r.originOf(table)
	value := table.RawGetString(name)
	return value == logic.Marker || value == lua.LNil && isNil(o.node.Child(name))
}

// Children lists a table's children: as they were sent if it was read from XML, or else as they would be written without a schema.
func (r *Reader) Children(table *lua.LTable) (all []Child, _ error) {
	o, wasRead := r.originOf(table)
	if !wasRead {
		return childrenOf(table)
	}
	for node := range o.node.Children() {
		var value lua.LValue
		if o.of == nil {
			value = r.Value(node)
		} else if field := r.fieldOf(o.of, node); field != nil {
			value, _ = r.child(node, field) // it has been read once
		} else {
			continue
		}
		if value == lua.LNil {
			value = logic.Marker
		}
		all = append(all, Child{node.Name, node.Space, value})
	}
	return all, nil
}

func childrenOf(table *lua.LTable) (all []Child, _ error) {
	if pairs := table.RawGetString(sequenceKey); pairs != lua.LNil {
		return readPairs(pairs)
	}
	for key, value := range luaval.Pairs(table) {
		name, ok := key.(lua.LString)
		if !ok {
			return nil, errors.New("a list has no named children; pass the table that holds it")
		}
		if !strings.HasPrefix(string(name), "@") && name != textKey {
			for _, item := range itemsOf(value) {
				all = append(all, Child{Name: string(name), Value: item})
			}
		}
	}
	return all, nil
}

// itemsOf gives the items of a list, or else the value itself.
func itemsOf(value lua.LValue) []lua.LValue {
	list, isList := value.(*lua.LTable)
	length := 0
	if isList {
		length, isList = luaval.ListLength(list)
	}
	if !isList {
		return []lua.LValue{value}
	}
	items := make([]lua.LValue, length)
	for i := range items {
		items[i] = luaval.At(list, i+1)
	}
	return items
}

// Sequence gives a value whose children are written in the order of a list of pairs.
func Sequence(pairs *lua.LTable) (*lua.LTable, error) {
	table := luaval.NewTable(0, 1)
	table.RawSetString(sequenceKey, pairs)
	_, err := readPairs(pairs)
	return table, err
}

// readPairs takes each pair as { NAME, VALUE } or as { name = NAME, value = VALUE }.
func readPairs(value lua.LValue) ([]Child, error) {
	list, isList := value.(*lua.LTable)
	if isList {
		_, isList = luaval.ListLength(list)
	}
	if !isList {
		return nil, errors.New("expected a list of pairs, with no gaps")
	}
	all := make([]Child, luaval.Len(list))
	for i := range all {
		name, value := lua.LNil, lua.LNil
		if pair, ok := luaval.At(list, i+1).(*lua.LTable); ok {
			name = luaval.At(pair, 1)
			value = luaval.At(pair, 2)
			if name == lua.LNil {
				name = pair.RawGetString("name")
				value = pair.RawGetString("value")
			}
		}
		if _, ok := elementName("", name); !ok || value == lua.LNil {
			return nil, fmt.Errorf(`pair %d is not { "name", value }; write soap.NIL for a nil`, i+1)
		}
		all[i] = Child{Name: name.String(), Value: value}
	}
	return all, nil
}
