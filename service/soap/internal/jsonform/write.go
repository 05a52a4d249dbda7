package jsonform

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Writing cannot fail, since money may have moved. A stored reply that an edited contract no longer describes is written by its shape alone.

type writer struct {
	out     bytes.Buffer
	encoder *jsontext.Encoder
}

func newWriter() *writer {
	w := &writer{}
	w.encoder = jsontext.NewEncoder(&w.out, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	return w
}

func (w *writer) write(tokens ...jsontext.Token) {
	for _, token := range tokens {
		_ = w.encoder.WriteToken(token) // these options refuse no token in its right place
	}
}

// Response gives the content of a response's Body as an object.
func Response(body *xmltree.Node, output *wsdl.Message) []byte {
	w := newWriter()
	switch {
	case output == nil:
		w.object(cmp.Or(body.First, body), nil, nil)
	case output.Loose || body.First == nil:
		w.object(body, output.Element.Type, output.Element.Type)
	default:
		w.object(body.First, variantIn(body.First, output.Element.Type), output.Element.Type)
	}
	return w.out.Bytes()
}

// Detail gives the elements of a fault's detail as an object.
func Detail(detail *xmltree.Node, faults []wsdl.Fault) []byte {
	w := newWriter()
	w.write(jsontext.BeginObject)
	for _, group := range groupsOf(detail) {
		var t *wsdl.Type
		for _, fault := range faults {
			if fault.Element.Name.Local == group[0].Name {
				t = fault.Element.Type
			}
		}
		w.write(jsontext.String(group[0].Name))
		w.group(group, t, false)
	}
	w.write(jsontext.EndObject)
	return w.out.Bytes()
}

func (w *writer) element(node *xmltree.Node, declared *wsdl.Type) {
	t := variantIn(node, declared)
	isNil, _ := node.Lookup(wsdl.InstanceNamespace, "nil")
	isPlain := node.First == nil && t == declared && !slices.ContainsFunc(node.Attrs, isAttribute)
	switch {
	case envelope.IsTrue(isNil):
		w.write(jsontext.Null)
	case t != nil && t.Item != nil:
		w.group(slices.Collect(node.Children()), t.Item.Type, true)
	case isPlain && isOpen(t):
		w.write(jsontext.String(node.Text))
	case isPlain && t.IsScalar():
		w.write(scalar(node.Text, t.Text))
	default:
		w.object(node, t, declared)
	}
}

var unknownType = &wsdl.Type{}

func (w *writer) object(node *xmltree.Node, t, declared *wsdl.Type) {
	w.write(jsontext.BeginObject)
	if t != declared {
		w.write(jsontext.String(typeMember), jsontext.String(t.Name.Local))
	}
	t = cmp.Or(t, unknownType)
	for _, attr := range node.Attrs {
		var simple *wsdl.Simple
		if known := t.Attribute(attr.Name); known != nil {
			simple = known.Type
		}
		if isAttribute(attr) {
			w.write(jsontext.String("@"+attr.Name), scalar(attr.Value, simple))
		}
	}
	if t.Text != nil || node.Text != "" {
		w.write(jsontext.String(textMember), scalar(node.Text, t.Text))
	}
	w.children(node, t)
	w.write(jsontext.EndObject)
}

func (w *writer) children(node *xmltree.Node, t *wsdl.Type) {
	for _, group := range groupsOf(node) {
		w.write(jsontext.String(group[0].Name))
		if field := t.Field(group[0].Name); field != nil {
			w.group(group, field.Element.Type, field.Repeated)
		} else {
			w.group(group, nil, false)
		}
	}
	for _, field := range t.Fields {
		if field.Repeated && field.Element != nil && node.Child(field.Element.Name.Local) == nil {
			w.write(jsontext.String(field.Element.Name.Local), jsontext.BeginArray, jsontext.EndArray)
		}
	}
}

func (w *writer) group(nodes []*xmltree.Node, t *wsdl.Type, isList bool) {
	if !isList && len(nodes) == 1 {
		w.element(nodes[0], t)
		return
	}
	w.write(jsontext.BeginArray)
	for _, node := range nodes {
		w.element(node, t)
	}
	w.write(jsontext.EndArray)
}

// scalar makes a number only of what every reader of JSON keeps exact.
func scalar(text string, simple *wsdl.Simple) jsontext.Token {
	if simple == nil || simple.Kind != wsdl.Boolean && simple.Kind != wsdl.Float && !isSmallInteger(simple) {
		return jsontext.String(text)
	}
	checked, err := simple.Check(text)
	switch number := wsdl.ParseFloat(checked); {
	case err != nil:
		return jsontext.String(text)
	case simple.Kind == wsdl.Boolean:
		return jsontext.Bool(envelope.IsTrue(checked))
	case simple.Kind == wsdl.Integer:
		return jsontext.Int(int64(number))
	case math.IsInf(number, 0) || math.IsNaN(number):
		return jsontext.String(checked)
	default:
		return jsontext.Float(number)
	}
}

func variantIn(node *xmltree.Node, declared *wsdl.Type) *wsdl.Type {
	qname, isNamed := node.Lookup(wsdl.InstanceNamespace, "type")
	if !isNamed || isOpen(declared) || declared.Item != nil {
		return declared
	}
	space, local, _ := node.Resolve(qname)
	return cmp.Or(declared.Variant(wsdl.Name{Space: space, Local: local}), declared)
}

func isAttribute(attr xmltree.Attr) bool {
	return attr.Space != wsdl.InstanceNamespace && attr.Space != wsdl.EncodingNamespace && attr.Space != envelope.SOAP11.Namespace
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
