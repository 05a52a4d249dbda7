package binding

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// typeKey holds the local name of the type that stands in for the declared one.
const typeKey = "@xsi:type"

// ReadArguments checks a Body's content against the schema. Children go by local name, in any order.
func ReadArguments(node *xmltree.Node, element *wsdl.Element) (*lua.LTable, error) {
	value, err := ReadElement(node, element)
	if err != nil {
		return nil, Within(node.Name, err)
	}
	table, ok := value.(*lua.LTable)
	if !ok {
		table = compat.NewTable(0, 1)
		table.RawSetString(textKey, value)
	}
	return table, nil
}

// ReadElement checks one element against its declaration, and converts it.
func ReadElement(node *xmltree.Node, element *wsdl.Element) (lua.LValue, error) {
	if isNil(node) {
		return lua.LNil, nil
	}
	t, err := actualType(node, element.Type)
	switch {
	case err != nil:
		return nil, err
	case t.Any:
		return ReadValue(node), nil
	case t.Item != nil:
		return readArray(node, t.Item)
	case t.IsScalar() && t == element.Type:
		if err := readAttributes(nil, node, t); err != nil {
			return nil, err
		}
		return readText(node, element, t.Text)
	}
	table := compat.NewTable(0, 1+min(len(t.Fields), fieldsHint(node)))
	if t != element.Type {
		table.RawSetString(typeKey, lua.LString(t.Name.Local))
	}
	if err := readAttributes(table, node, t); err != nil {
		return nil, err
	}
	if t.Text == nil {
		return table, readChildren(table, node, t)
	}
	text, err := readText(node, element, t.Text)
	if err == nil {
		table.RawSetString(textKey, text)
	}
	return table, err
}

func actualType(node *xmltree.Node, declared *wsdl.Type) (*wsdl.Type, error) {
	t := declared
	if qname, ok := node.Lookup(wsdl.InstanceNamespace, "type"); ok && !declared.Any && declared.Item == nil {
		space, local, _ := node.Resolve(qname)
		// Clients that use SOAP encoding name a type on everything, and not always the schema's.
		generic := space == wsdl.SchemaNamespace || space == wsdl.EncodingNamespace || declared.Text != nil || declared.Name.Local == ""
		if variant := declared.Variant(wsdl.Name{Space: space, Local: local}); variant != nil {
			t = variant
		} else if !generic {
			return nil, fmt.Errorf("xsi:type %.80q is not %s or a type derived from it", local, declared.Name.Local)
		}
	}
	if t.Abstract {
		return nil, fmt.Errorf("type %s is abstract; xsi:type must name one derived from it", t.Name.Local)
	}
	return t, nil
}

func readArray(node *xmltree.Node, item *wsdl.Element) (lua.LValue, error) {
	list, index := compat.NewTable(1, 0), 0
	for child := range node.Children() {
		index++
		value, err := ReadElement(child, item)
		if err != nil {
			return nil, atIndex(index, err)
		}
		compat.Append(list, value)
	}
	return list, nil
}

// readAttributes needs no table for a type that has no attributes.
func readAttributes(table *lua.LTable, node *xmltree.Node, t *wsdl.Type) error {
	for _, attr := range node.Attrs {
		switch {
		case !isData(attr) || t.Attribute(attr.Name) != nil:
		case t.AnyAttribute:
			table.RawSetString("@"+attr.Name, lua.LString(attr.Value))
		case attr.Space == "": // others, such as wsu:Id or xml:lang, are the client's own business
			return fmt.Errorf("attribute %.80s is not in the schema", attr.Name)
		}
	}
	for _, declared := range t.Attributes {
		name, text := declared.Name.Local, declared.Default
		at := slices.IndexFunc(node.Attrs, func(attr xmltree.Attr) bool { return attr.Name == name && isData(attr) })
		switch {
		case at >= 0:
			text = node.Attrs[at].Value
		case declared.Required:
			return fmt.Errorf("attribute %s is missing", name)
		case !declared.HasDefault:
			continue
		}
		value, err := readSimple(text, declared.Type, declared.Preset)
		if err != nil {
			return Within("@"+name, err)
		}
		table.RawSetString("@"+name, value)
	}
	return nil
}

func readChildren(table *lua.LTable, node *xmltree.Node, t *wsdl.Type) error {
	if xmltree.TrimSpace(node.Text) != "" {
		if !t.Mixed {
			return errors.New("it has text, but may only have child elements")
		}
		table.RawSetString(textKey, lua.LString(node.Text))
	}
	for _, field := range t.Fields {
		if field.Repeated && field.Element != nil {
			table.RawSetString(field.Element.Name.Local, compat.NewTable(1, 0))
		}
	}
	counts := append(make([]int, 0, 16), make([]int, len(t.Fields))...)
	var repeated Repeats
	for child := range node.Children() {
		switch field := t.Field(child.Name); {
		case field != nil:
			if err := readChild(table, child, field, &counts[field.Index]); err != nil {
				return Within(child.Name, err)
			}
		case t.Wildcard != nil:
			counts[t.Wildcard.Index]++
			repeated.Add(table, child.Name, ReadValue(child))
		default:
			return fmt.Errorf("element %.80s is not in the schema%s", child.Name, suggestField(child.Name, t))
		}
	}
	return t.Check(counts)
}

func readChild(table *lua.LTable, child *xmltree.Node, field *wsdl.Field, count *int) error {
	value, err := ReadElement(child, field.Element)
	switch {
	case err != nil && field.Repeated:
		return atIndex(*count+1, err)
	case err != nil:
		return err
	case field.Repeated:
		compat.Append(table.RawGetString(child.Name).(*lua.LTable), value)
	case value != lua.LNil:
		table.RawSetString(field.Element.Name.Local, value)
	}
	// A nil where none is needed or allowed counts as left out, which is what clients mean by it.
	if value != lua.LNil || field.Element.Nillable && field.Demanded {
		*count++
	}
	return nil
}

func suggestField(name string, t *wsdl.Type) string {
	var names []string
	for _, field := range t.Fields {
		names = append(names, field.Label())
	}
	return suggest.Hint(name, slices.Values(names))
}

func readText(node *xmltree.Node, element *wsdl.Element, simple *wsdl.Simple) (lua.LValue, error) {
	if node.First != nil {
		return nil, errors.New("it has child elements, but may only have text")
	}
	if node.Text == "" && element.HasDefault {
		return readSimple(element.Default, simple, element.Preset)
	}
	return readSimple(node.Text, simple, element.Preset)
}

// readSimple makes a number only of what a Lua number holds exactly, or what is a float anyway.
func readSimple(text string, simple *wsdl.Simple, preset wsdl.Preset) (lua.LValue, error) {
	text, err := simple.CheckPreset(text, preset)
	if err != nil {
		return nil, err
	}
	switch simple.Kind {
	case wsdl.Boolean:
		return lua.LBool(envelope.IsTrue(text)), nil
	case wsdl.Float:
		return lua.LNumber(wsdl.ParseFloat(text)), nil
	case wsdl.Integer:
		if n, err := strconv.ParseInt(text, 10, 64); err == nil && math.Abs(float64(n)) < exactLimit {
			return lua.LNumber(n), nil
		}
		return lua.LString(wsdl.CanonicalDecimal(text)), nil
	case wsdl.Base64, wsdl.Hex:
		data, err := simple.Bytes(text)
		return lua.LString(data), err
	default:
		return lua.LString(text), nil
	}
}
