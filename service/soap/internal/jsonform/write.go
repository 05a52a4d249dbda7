package jsonform

import (
	"cmp"
	"math"
	"strconv"

	"github.com/tollbridge/tollbridge/internal/jsontext"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Writing cannot fail, since money may have moved. A stored reply that an edited contract no longer describes is written by its shape alone.

// AppendResponse appends the content of a response's Body as an object.
func AppendResponse(out []byte, body *xmltree.Node, output *wsdl.Message) []byte {
	switch {
	case output == nil:
		return appendObject(out, cmp.Or(body.First, body), nil, nil)
	case output.Loose || body.First == nil:
		return appendObject(out, body, output.Element.Type, output.Element.Type)
	}
	return appendObject(out, body.First, variantIn(body.First, output.Element.Type), output.Element.Type)
}

// AppendDetail appends the elements of a fault's detail as an object.
func AppendDetail(out []byte, detail *xmltree.Node, faults []wsdl.Fault) []byte {
	o := jsontext.Object(append(out, '{'))
	for _, group := range groupsOf(detail) {
		var t *wsdl.Type
		for _, fault := range faults {
			if fault.Element.Name.Local == group[0].Name {
				t = fault.Element.Type
			}
		}
		o = appendGroup(o.EscapedName(group[0].Name), group, t, false)
	}
	return append(o, '}')
}

func variantIn(node *xmltree.Node, declared *wsdl.Type) *wsdl.Type {
	qname, isNamed := node.Lookup(wsdl.InstanceNamespace, "type")
	if !isNamed || isOpen(declared) || declared.Item != nil {
		return declared
	}
	space, local, _ := node.Resolve(qname)
	return cmp.Or(declared.Variant(wsdl.Name{Space: space, Local: local}), declared)
}

func appendElement(out []byte, node *xmltree.Node, declared *wsdl.Type) []byte {
	t := variantIn(node, declared)
	isNil, _ := node.Lookup(wsdl.InstanceNamespace, "nil")
	switch {
	case envelope.IsTrue(isNil):
		return append(out, "null"...)
	case t != nil && t.Item != nil:
		var items []*xmltree.Node
		for item := range node.Children() {
			items = append(items, item)
		}
		return appendGroup(out, items, t.Item.Type, true)
	case node.First != nil || t != declared || hasAttributes(node):
	case isOpen(t):
		return appendScalar(out, node.Text, nil)
	case t.IsScalar():
		return appendScalar(out, node.Text, t.Text)
	}
	return appendObject(out, node, t, declared)
}

func isAttribute(attr xmltree.Attr) bool {
	return attr.Space != wsdl.InstanceNamespace && attr.Space != wsdl.EncodingNamespace && attr.Space != envelope.SOAP11.Namespace
}

func hasAttributes(node *xmltree.Node) bool {
	for _, attr := range node.Attrs {
		if isAttribute(attr) {
			return true
		}
	}
	return false
}

var unknownType = &wsdl.Type{}

func appendObject(out []byte, node *xmltree.Node, t, declared *wsdl.Type) []byte {
	o := jsontext.Object(append(out, '{'))
	if t != declared {
		o = o.String(typeMember, t.Name.Local)
	}
	t = cmp.Or(t, unknownType)
	for _, attr := range node.Attrs {
		if !isAttribute(attr) {
			continue
		}
		var simple *wsdl.Simple
		if known := t.Attribute(attr.Name); known != nil {
			simple = known.Type
		}
		o = appendScalar(o.EscapedName("@"+attr.Name), attr.Value, simple)
	}
	if t.Text != nil || node.Text != "" {
		o = appendScalar(o.Name(textMember), node.Text, t.Text)
	}
	return append(appendChildren(o, node, t), '}')
}

func appendChildren(o jsontext.Object, node *xmltree.Node, t *wsdl.Type) jsontext.Object {
	for _, group := range groupsOf(node) {
		o = o.EscapedName(group[0].Name)
		if field := t.Field(group[0].Name); field != nil {
			o = appendGroup(o, group, field.Element.Type, field.Repeated)
		} else {
			o = appendGroup(o, group, nil, false)
		}
	}
	for _, field := range t.Fields {
		if field.Repeated && field.Element != nil && node.Child(field.Element.Name.Local) == nil {
			o = append(o.EscapedName(field.Element.Name.Local), "[]"...)
		}
	}
	return o
}

// groupsOf gathers the children of each name, in the order in which the names first come.
func groupsOf(node *xmltree.Node) [][]*xmltree.Node {
	groups, places := make([][]*xmltree.Node, 0, 8), map[string]int{}
	for child := range node.Children() {
		place, seen := places[child.Name]
		if !seen {
			place = len(groups)
			places[child.Name] = place
			groups = append(groups, nil)
		}
		groups[place] = append(groups[place], child)
	}
	return groups
}

func appendGroup(out []byte, nodes []*xmltree.Node, t *wsdl.Type, isList bool) []byte {
	if !isList && len(nodes) == 1 {
		return appendElement(out, nodes[0], t)
	}
	out = append(out, '[')
	for i, node := range nodes {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendElement(out, node, t)
	}
	return append(out, ']')
}

// appendScalar writes a number only of what every reader of JSON keeps exact.
func appendScalar(out []byte, text string, simple *wsdl.Simple) []byte {
	if simple == nil || simple.Kind != wsdl.Boolean && simple.Kind != wsdl.Float && !isSmallInteger(simple) {
		return jsontext.AppendString(out, text)
	}
	checked, err := simple.Check(text)
	switch {
	case err != nil:
		return jsontext.AppendString(out, text)
	case simple.Kind == wsdl.Boolean:
		return strconv.AppendBool(out, envelope.IsTrue(checked))
	case simple.Kind == wsdl.Integer:
		return append(out, wsdl.CanonicalDecimal(checked)...)
	}
	number := wsdl.ParseFloat(checked)
	if math.IsInf(number, 0) || math.IsNaN(number) {
		return jsontext.AppendString(out, checked)
	}
	return strconv.AppendFloat(out, number, 'g', -1, 64)
}
