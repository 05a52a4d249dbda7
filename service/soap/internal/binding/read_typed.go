package binding

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Arguments checks a Body's content against the schema. Children go by local name, in any order.
func (r *Reader) Arguments(node *xmltree.Node, element *wsdl.Element) (*lua.LTable, error) {
	value, err := r.Element(node, element)
	if err != nil {
		return nil, Within(node.Name, err)
	}
	return asTable(value), nil
}

func asTable(value lua.LValue) *lua.LTable {
	table, ok := value.(*lua.LTable)
	if !ok {
		table = luaval.NewTable(0, 1)
		table.RawSetString(textKey, value)
	}
	return table
}

// Element checks one element against its declaration, and converts it.
func (r *Reader) Element(node *xmltree.Node, element *wsdl.Element) (lua.LValue, error) {
	if err := element.Err(); err != nil || isNil(node) {
		return lua.LNil, err
	}
	t, err := actualType(node, element.Type)
	switch {
	case err != nil:
		return nil, err
	case t.Any:
		return r.Value(node), nil
	case t.Item != nil:
		return r.array(node, t.Item)
	case t.IsScalar() && t == element.Type:
		if err := r.attributes(nil, node, t); err != nil {
			return nil, err
		}
		return r.text(node, element, t.Text)
	}
	table := luaval.NewTable(0, 1+min(len(t.Fields), fieldsHint(node)))
	if t != element.Type {
		table.RawSetString(typeKey, lua.LString(t.Name.Local))
	}
	if err := r.attributes(table, node, t); err != nil {
		return nil, err
	}
	if t.Text == nil {
		return table, r.children(table, node, t)
	}
	text, err := r.text(node, element, t.Text)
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
	return t, t.Err()
}

func (r *Reader) array(node *xmltree.Node, item *wsdl.Element) (lua.LValue, error) {
	if offset, _ := node.Lookup(wsdl.EncodingNamespace, "offset"); offset != "" && offset != "[0]" {
		return nil, errSparse
	}
	list, index := luaval.NewTable(1, 0), 0
	for child := range node.Children() {
		if position, ok := child.Lookup(wsdl.EncodingNamespace, "position"); ok && position != "["+strconv.Itoa(index)+"]" {
			return nil, errSparse
		}
		index++
		value, err := r.Element(child, item)
		if err != nil {
			return nil, atIndex(index, err)
		}
		r.add(list, value)
	}
	return list, nil
}

var errSparse = errors.New("arrays with an offset or with positions are not supported; send every item in order")

// attributes needs no table for a type that has no attributes.
func (r *Reader) attributes(table *lua.LTable, node *xmltree.Node, t *wsdl.Type) error {
	for _, attr := range node.Attrs {
		switch {
		case !isData(attr) || t.Attribute(attr.Name) != nil:
		case t.AnyAttribute:
			table.RawSetString("@"+attr.Name, lua.LString(attr.Value))
		case attr.Space == "" && !r.Lenient: // others, such as wsu:Id or xml:lang, are the client's own business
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
		value, err := readNames(node, text, declared.Type, declared.Preset)
		if err != nil {
			return Within("@"+name, err)
		}
		table.RawSetString("@"+name, value)
	}
	return nil
}

func (r *Reader) text(node *xmltree.Node, element *wsdl.Element, simple *wsdl.Simple) (lua.LValue, error) {
	text := node.Text
	switch {
	case node.First != nil && simple.Kind == wsdl.Base64 && isArray(node):
		return readBytes(node)
	case node.First != nil:
		return nil, errors.New("it has child elements, but may only have text")
	case text == "" && element.HasDefault:
		text = element.Default
	case simple.Kind == wsdl.String && len(node.Attrs) > 0 && !r.AsReleased && isBase64(node):
		// SOAP::Lite sends any string that is not ASCII in this way.
		decoded, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
		if _, unfit := xmltree.AppendText(nil, string(decoded)); err != nil || unfit != nil {
			return nil, errors.New("its xsi:type is base64Binary, but it does not decode to text in UTF-8")
		}
		text = string(decoded)
		r.Differs = true
	}
	return readNames(node, text, simple, element.Preset)
}

func isArray(node *xmltree.Node) bool {
	_, ok := node.Lookup(wsdl.EncodingNamespace, "arrayType")
	return ok
}

func isBase64(node *xmltree.Node) bool {
	qname, _ := node.Lookup(wsdl.InstanceNamespace, "type")
	space, local, _ := node.Resolve(qname)
	return (space == wsdl.SchemaNamespace || space == wsdl.EncodingNamespace) && (local == "base64Binary" || local == "base64")
}

// readBytes takes a byte[] that a client has sent item by item.
func readBytes(node *xmltree.Node) (lua.LValue, error) {
	var data []byte
	for child := range node.Children() {
		n, err := strconv.ParseInt(xmltree.TrimSpace(child.Text), 10, 8)
		if err != nil {
			return nil, atIndex(len(data)+1, errors.New("the value is not a valid byte"))
		}
		data = append(data, byte(n))
	}
	return lua.LString(data), nil
}

// readNames is readSimple for a value whose prefixes, if it has any, mean what they do at node.
func readNames(node *xmltree.Node, text string, simple *wsdl.Simple, preset wsdl.Preset) (lua.LValue, error) {
	if !simple.HasNames() {
		return readSimple(text, simple, preset)
	}
	names := strings.Fields(text)
	for i, qname := range names {
		space, local, ok := node.Resolve(qname)
		if !ok || !xmltree.IsName(local) {
			return nil, errors.New("the value is not a valid QName, or its prefix is not declared")
		}
		names[i] = wsdl.Name{Space: space, Local: local}.Expanded()
	}
	return readSimple(strings.Join(names, " "), simple, wsdl.Preset{})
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
