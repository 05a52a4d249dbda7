package binding

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/wsdl"
)

// fieldOf gives nil for a child that the type lacks.
func (r *Reader) fieldOf(t *wsdl.Type, child *xmltree.Node) *wsdl.Field {
	field := t.Field(child.Name)
	if field == nil || t.Wildcard != nil && r.Strict && !slices.ContainsFunc(field.Elements(), func(e *wsdl.Element) bool { return e.Name.Space == child.Space }) {
		return t.Wildcard
	}
	return field
}

// sibling is a child that has been read.
type sibling struct {
	field *wsdl.Field
	name  string
	value lua.LValue
}

func (r *Reader) children(table *lua.LTable, node *xmltree.Node, t *wsdl.Type) error {
	r.origins = append(r.origins, origin{table, node, t})
	if xmltree.TrimSpace(node.Text) != "" {
		if !t.Mixed {
			return errors.New("it has text, but may only have child elements")
		}
		table.RawSetString(textKey, lua.LString(node.Text))
	}
	siblings, err := r.readSiblings(make([]sibling, 0, 8), node, t)
	if err != nil {
		return err
	}
	fitted, err := fit(siblings, t)
	if err != nil {
		return cmp.Or(blameNil(node, siblings), err)
	}
	r.store(table, fitted, t)
	return nil
}

func (r *Reader) readSiblings(siblings []sibling, node *xmltree.Node, t *wsdl.Type) ([]sibling, error) {
	for child := range node.Children() {
		field := r.fieldOf(t, child)
		if field == nil && r.Lenient {
			continue
		} else if field == nil {
			return nil, fmt.Errorf("element %.80s is not in the schema%s", child.Name, suggestField(child.Name, t))
		}
		value, err := r.child(child, field)
		if err != nil && field.Repeated {
			err = atIndex(1+len(slices.DeleteFunc(siblings, func(s sibling) bool { return s.field != field })), err)
		}
		if err != nil {
			return nil, Within(child.Name, err)
		}
		siblings = append(siblings, sibling{field, child.Name, value})
	}
	return siblings, nil
}

// blameNil is for children that do not fit. It finds a required one that was sent as nil.
func blameNil(node *xmltree.Node, siblings []sibling) error {
	for child := range node.Children() {
		at := slices.IndexFunc(siblings, func(s sibling) bool { return s.name == child.Name && !s.counts() && !s.field.Element.Nillable })
		if at >= 0 && isNil(child) && !siblings[at].field.Optional {
			return Within(child.Name, errors.New("it is required, and the schema does not allow it to be nil"))
		}
	}
	return nil
}

func (r *Reader) child(node *xmltree.Node, field *wsdl.Field) (lua.LValue, error) {
	if field.Element == nil {
		return r.Value(node), nil
	}
	element, ambiguous := field.ElementIn(node.Space)
	switch {
	case element == nil:
		return nil, fmt.Errorf("several elements have this name, but none in namespace %.120q", node.Space)
	case r.Strict && node.Space != element.Name.Space:
		return nil, fmt.Errorf("its namespace is %.120q, but must be %q", node.Space, element.Name.Space)
	case (field.Optional || element.Nillable) && meansNone(node, element):
		return lua.LNil, nil
	}
	value, err := r.Element(node, element)
	if err == nil && ambiguous && value != lua.LNil {
		table := asTable(value)
		table.RawSetString(spaceKey, lua.LString(node.Space))
		return table, nil
	}
	return value, err
}

// meansNone reports an empty element where a number or a date belongs. Many clients write an unset one so.
func meansNone(node *xmltree.Node, element *wsdl.Element) bool {
	return node.First == nil && xmltree.TrimSpace(node.Text) == "" && element.Type.Text != nil && element.Type.Text.NeedsText() &&
		!element.HasDefault && !hasDataAttributes(node)
}

// counts reports whether the child is there as far as the content model goes. A nil
// where none is needed or allowed counts as left out, which is what clients mean by it.
func (s sibling) counts() bool {
	return s.value != lua.LNil || s.field.Element == nil || s.field.Element.Nillable && s.field.Demanded
}

// fit checks the children against the content model, and adds a nil for each gap in a repeated sequence.
func fit(siblings []sibling, t *wsdl.Type) ([]sibling, error) {
	counts := append(make([]int, 0, 16), make([]int, len(t.Fields))...)
	for _, s := range siblings {
		if s.counts() {
			counts[s.field.Index]++
		}
	}
	unordered := t.Check(counts)
	if unordered == nil && !t.HasGaps() {
		return siblings, nil
	}
	// Counting cannot judge every model, but the order as sent can.
	present := slices.DeleteFunc(slices.Clone(siblings), func(s sibling) bool { return t.HasGaps() && !s.counts() && !s.field.Element.Nillable })
	fields := make([]*wsdl.Field, len(present))
	for i, s := range present {
		fields[i] = s.field
	}
	gaps, err := t.Follow(fields)
	switch {
	case !t.HasGaps() && (err != nil || slices.ContainsFunc(siblings, func(s sibling) bool { return !s.counts() })):
		return nil, unordered
	case err != nil:
		return nil, err
	}
	padded, from := make([]sibling, 0, len(present)+len(gaps)), 0
	for _, gap := range gaps {
		padded = append(append(padded, present[from:gap.Before]...), sibling{field: gap.Field, value: logic.Marker})
		from = gap.Before
	}
	return append(padded, present[from:]...), nil
}

func (r *Reader) store(table *lua.LTable, siblings []sibling, t *wsdl.Type) {
	for _, field := range t.Fields {
		if field.Repeated && field.Element != nil {
			table.RawSetString(field.Element.Name.Local, luaval.NewTable(1, 0))
		}
	}
	var order []byte
	repeated := Repeats{Reader: r}
	for _, s := range siblings {
		if s.field.Ordered && s.value != logic.Marker {
			order = append(strconv.AppendQuote(order, s.name), ' ')
		}
		switch element := s.field.Element; {
		case element == nil:
			repeated.Add(table, s.name, s.value)
		case s.field.Repeated:
			r.add(table.RawGetString(element.Name.Local).(*lua.LTable), s.value)
		case s.value != lua.LNil:
			table.RawSetString(element.Name.Local, s.value)
		}
	}
	if r.Differs {
		dropEmptyLists(table, t)
	}
	if order != nil {
		if r.orders == nil {
			r.orders = map[*lua.LTable]string{}
		}
		r.orders[table] = string(order)
	}
}

// dropEmptyLists takes a lone nil, where the schema allows none, for a client's way to say that the list is empty.
func dropEmptyLists(table *lua.LTable, t *wsdl.Type) {
	for _, field := range t.Fields {
		if field.Repeated && field.Element != nil && !field.Element.Nillable && !field.Ordered {
			if list := table.RawGetString(field.Label()).(*lua.LTable); luaval.Len(list) == 1 && luaval.At(list, 1) == logic.Marker {
				list.RawSetInt(1, lua.LNil)
			}
		}
	}
}

func suggestField(name string, t *wsdl.Type) string {
	var names []string
	for _, field := range t.Fields {
		names = append(names, field.Label())
	}
	return suggest.Hint(name, slices.Values(names))
}
