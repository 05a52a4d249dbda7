package binding

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/wsdl"
)

var errNotAList = errors.New("the element is repeatable, so its value must be a list with no gaps")

// extra is one element that only a wildcard can take.
type extra struct {
	name  wsdl.Name
	value lua.LValue
}

// children writes a table's fields in the order of a type's content model.
func (w *writer) children(t *wsdl.Type, table *lua.LTable) error {
	extras, err := undeclaredKeys(t, table)
	if err != nil {
		return err
	}
	if t.HasGaps() || table.RawGetString(sequenceKey) != lua.LNil {
		return w.inOrder(t, table, extras)
	}
	counts := append(make([]int, 0, 16), make([]int, len(t.Fields))...)
	for i, field := range t.Fields {
		if field.Element == nil {
			counts[i] = len(extras)
			continue
		}
		counts[i], err = countValues(field, table.RawGetString(field.Element.Name.Local))
		if err != nil {
			return Within(field.Label(), err)
		}
	}
	runs, err := t.Arrange(make([]wsdl.Stretch, 0, len(t.Fields)), counts)
	if text := table.RawGetString(textKey); err == nil && text != lua.LNil {
		err = Within(textKey, w.scalar(text))
	}
	// Arrange has left every count at 0. They now count what has been written.
	for i := 0; err == nil && i < len(runs); i++ {
		run, written := runs[i], &counts[runs[i].Field.Index]
		if run.Field.Element == nil {
			err = w.extras(run.Field, extras[*written:*written+run.Count])
		} else {
			err = Within(run.Field.Label(), w.run(run, table.RawGetString(run.Field.Label()), *written))
		}
		*written += run.Count
	}
	return err
}

// countValues lets a single value stand for a list of one.
func countValues(field *wsdl.Field, value lua.LValue) (int, error) {
	list, isTable := value.(*lua.LTable)
	switch {
	case value == lua.LNil, value == logic.Marker && field.Optional && !field.Element.Nillable:
		return 0, nil
	case !field.Repeated || !isTable:
		return 1, nil
	}
	switch length, isList := luaval.ListLength(list); {
	case isList:
		return length, nil
	case length == 0:
		return 1, nil
	}
	return 0, errNotAList
}

func (w *writer) run(run wsdl.Stretch, value lua.LValue, written int) error {
	element := run.Field.Element
	list, isList := value.(*lua.LTable)
	isList = isList && run.Field.Repeated && luaval.Len(list) > 0
	for i := written + 1; i <= written+run.Count; i++ {
		if !isList {
			if err := w.member(run.Field, "", value); err != nil {
				return err
			}
		} else if err := w.member(run.Field, "", luaval.At(list, i)); err != nil {
			return atIndex(i, err)
		}
	}
	for range run.Nils {
		if err := w.element(element.Name.Space, element.Name.Local, logic.Marker); err != nil {
			return err
		}
	}
	return nil
}

// member writes one of a field's elements. space, or else the value itself, chooses among those of one local name.
func (w *writer) member(field *wsdl.Field, space string, value lua.LValue) error {
	if table, ok := value.(*lua.LTable); ok && space == "" {
		space = lua.LVAsString(table.RawGetString(spaceKey))
	}
	element, _ := field.ElementIn(space)
	if element == nil {
		return fmt.Errorf("several elements have this name; set [%q] to the namespace of one, such as %q", spaceKey, field.Element.Name.Space)
	}
	return w.declared(element, value)
}

// undeclaredKeys returns what is left for a type's wildcard. Without one, a key that the schema lacks is an error and never dropped.
func undeclaredKeys(t *wsdl.Type, table *lua.LTable) (extras []extra, _ error) {
	for key, value := range luaval.Pairs(table) {
		text, _ := key.(lua.LString)
		name := string(text)
		attribute, isAttribute := strings.CutPrefix(name, "@")
		switch {
		case t.Field(name) != nil, name == typeKey, name == spaceKey, name == sequenceKey && t.Text == nil, name == textKey && (t.Text != nil || t.Mixed):
			continue
		case isAttribute && (t.AnyAttribute || t.Attribute(attribute) != nil):
			continue
		}
		qualified, ok := elementName("", key)
		if !ok || t.Wildcard == nil {
			return nil, fmt.Errorf("the key %.80s is not in the schema%s", logic.Inspect(key), suggestField(name, t))
		}
		for _, item := range itemsOf(value) {
			extras = append(extras, extra{qualified, item})
		}
	}
	return extras, nil
}

func (w *writer) extras(wildcard *wsdl.Field, extras []extra) error {
	for _, e := range extras {
		declaration, ok := wildcard.Admits(wsdl.Name{Space: cmp.Or(e.name.Space, w.space), Local: e.name.Local})
		if ok {
			e.name.Space = cmp.Or(e.name.Space, w.space)
		} else {
			declaration, ok = wildcard.Admits(e.name)
		}
		var err error
		switch {
		case !ok:
			err = errors.New(`the schema's wildcard does not allow this element; name its namespace as "{uri}name"`)
		case declaration != nil:
			err = w.declared(declaration, e.value)
		default:
			err = w.element(e.name.Space, e.name.Local, e.value)
		}
		if err != nil {
			return Within(e.name.Local, err)
		}
	}
	return nil
}

// elementName reads a key that is a name, or "{uri}name" for an element in another namespace.
func elementName(space string, key lua.LValue) (wsdl.Name, bool) {
	text, _ := key.(lua.LString)
	name := wsdl.Name{Space: space, Local: string(text)}
	if rest, ok := strings.CutPrefix(name.Local, "{"); ok {
		name.Space, name.Local, _ = strings.Cut(rest, "}")
	}
	return name, xmltree.IsName(name.Local)
}
