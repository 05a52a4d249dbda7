// Package binding turns XML into Lua values and back, by a schema's rules or without one.
package binding

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/wsdl"
)

// The keys of a table that are not children.
const (
	// textKey holds an element's text when the element also has attributes or children.
	textKey = "#text"
	// typeKey holds the local name of the type that stands in for the declared one.
	typeKey = "@xsi:type"
	// spaceKey holds the namespace of a member of a substitution group, if its local name does not tell which it is.
	spaceKey = "@xmlns"
	// sequenceKey holds children as a list of pairs.
	sequenceKey = "#sequence"
)

// Reader converts the XML of one call.
type Reader struct {
	// Strict refuses a child in the wrong namespace. Lenient passes over what the schema lacks.
	Strict, Lenient bool
	// AsReleased reads as release 0.1.0 did. Replay keys and their fingerprints come from that reading.
	AsReleased bool
	// Differs is set once something has been read that AsReleased would read differently.
	Differs bool

	origins []origin
	index   map[*lua.LTable]origin // of the origins so far, made when a script first asks
	// orders spells, for each table whose children's order can carry a meaning, that order.
	orders map[*lua.LTable]string
}

// origin is the element that a table was read from.
type origin struct {
	table *lua.LTable
	node  *xmltree.Node
	of    *wsdl.Type // nil without a schema
}

// Writer writes Lua values as XML.
type Writer struct {
	// Prefix, if set, is given to the namespace of the outermost element, in place of making that the default.
	Prefix string
}

// Element writes a value where no schema describes it.
func (o Writer) Element(space, name string, value lua.LValue) ([]byte, error) {
	w := o.start()
	err := w.response(space, name, value)
	return w.out, err
}

// Fields writes each field of a table as an element that no schema describes.
func (o Writer) Fields(space string, fields *lua.LTable) ([]byte, error) {
	w := o.start()
	err := w.detail(space, fields)
	return w.out, err
}

// Message writes a value with the schema's names, namespaces and order, or says why it does not fit.
func (o Writer) Message(m *wsdl.Message, value lua.LValue) ([]byte, error) {
	w := o.start()
	err := w.message(m, value)
	return w.out, err
}

// Detail writes a detail whose keys name the operation's faults, and gives the first one's action.
func (o Writer) Detail(faults []wsdl.Fault, detail *lua.LTable) (_ []byte, action string, err error) {
	w := o.start()
	action, err = w.declaredDetail(faults, detail)
	return w.out, action, err
}

// Header writes a header block. One that is not declared goes in the given namespace, unless its name is "{uri}name".
func (o Writer) Header(declared []*wsdl.Element, space, name string, value lua.LValue) ([]byte, error) {
	w, wanted := o.start(), wsdl.ParseName(name)
	for _, element := range declared {
		if element.Name == wanted || element.Name.Local == name {
			err := w.declared(element, value)
			return w.out, Within(wanted.Local, err)
		}
	}
	err := w.field(space, lua.LString(name), value, true)
	return w.out, err
}
