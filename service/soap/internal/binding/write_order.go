package binding

import (
	"cmp"
	"errors"
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/wsdl"
)

// placed is a child whose place among its siblings is settled.
type placed struct {
	extra
	field *wsdl.Field
}

// inOrder writes children whose order the content model alone does not give.
func (w *writer) inOrder(t *wsdl.Type, table *lua.LTable, extras []extra) (err error) {
	var children []placed
	if table.RawGetString(sequenceKey) != lua.LNil {
		children, err = placePairs(t, table, extras)
	} else {
		children, err = placeRounds(t, table, extras)
	}
	if err != nil {
		return err
	}
	fields := make([]*wsdl.Field, len(children))
	for i, child := range children {
		fields[i] = child.field
	}
	if _, err = t.Follow(fields); err == nil && table.RawGetString(textKey) != lua.LNil {
		err = Within(textKey, w.scalar(table.RawGetString(textKey)))
	}
	for i := 0; err == nil && i < len(children); i++ {
		if child := children[i]; child.field.Element == nil {
			err = w.extras(child.field, []extra{child.extra})
		} else {
			err = Within(child.field.Label(), w.member(child.field, child.name.Space, child.value))
		}
	}
	return err
}

func placePairs(t *wsdl.Type, table *lua.LTable, extras []extra) (children []placed, _ error) {
	for _, field := range t.Fields {
		if len(extras) > 0 || field.Element != nil && table.RawGetString(field.Label()) != lua.LNil {
			return nil, errors.New("a soap.sequence must have all the children among its pairs")
		}
	}
	pairs, err := readPairs(table.RawGetString(sequenceKey))
	for _, pair := range pairs {
		name := wsdl.ParseName(pair.Name)
		field := cmp.Or(t.Field(name.Local), t.Wildcard)
		if field == nil {
			return nil, fmt.Errorf("element %.80s is not in the schema%s", name.Local, suggestField(name.Local, t))
		}
		if !isGap(field, pair.Value) {
			children = append(children, placed{extra{name, pair.Value}, field})
		}
	}
	return children, err
}

func isGap(field *wsdl.Field, value lua.LValue) bool {
	return value == logic.Marker && field.Element != nil && !field.Element.Nillable
}

// placeRounds pairs the lists of a repeated sequence by their indexes.
func placeRounds(t *wsdl.Type, table *lua.LTable, extras []extra) (children []placed, _ error) {
	values, counts := make([][]extra, len(t.Fields)), make([]int, len(t.Fields))
	for i, field := range t.Fields {
		var err error
		if field.Element == nil {
			values[i] = extras
		} else {
			values[i], err = valuesOf(field, table.RawGetString(field.Label()))
		}
		if err != nil {
			return nil, Within(field.Label(), err)
		}
		counts[i] = len(values[i])
	}
	order, err := t.Deal(counts)
	for _, field := range order {
		next := values[field.Index][0]
		values[field.Index] = values[field.Index][1:]
		if !isGap(field, next.value) {
			children = append(children, placed{next, field})
		}
	}
	return children, err
}

func valuesOf(field *wsdl.Field, value lua.LValue) (values []extra, _ error) {
	if value == lua.LNil && field.Element.Nillable && !field.Optional {
		value = logic.Marker
	}
	count, err := countValues(field, value)
	list, isList := value.(*lua.LTable)
	for i := range count {
		if isList && field.Repeated && luaval.Len(list) > 0 {
			value = luaval.At(list, i+1)
		}
		values = append(values, extra{value: value})
	}
	return values, err
}
