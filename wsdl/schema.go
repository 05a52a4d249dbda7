package wsdl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Element is an element declaration.
type Element struct {
	Name     Name
	Type     *Type
	Nillable bool
	Preset

	abstract bool
	*unit    // nil for one that the gateway makes up
}

// Preset is a declaration's default or fixed value.
type Preset struct {
	Default    string
	HasDefault bool
	Fixed      bool
}

// Attribute is an attribute declaration.
type Attribute struct {
	Name     Name
	Type     *Simple
	Required bool
	Preset
}

// Type says what an element may hold.
type Type struct {
	Name     Name // empty for an anonymous type
	Abstract bool
	// Any is set for xsd:anyType, which allows everything.
	Any bool
	// Text is the type of the element's text. It is nil if the element has children instead.
	Text  *Simple
	Mixed bool
	// Fields has one entry for each local name of a child, in the schema's order.
	Fields []*Field
	// Wildcard is the entry in Fields for the children that xsd:any allows, or nil.
	Wildcard     *Field
	Attributes   []*Attribute
	AnyAttribute bool
	// Item is set for an array of SOAP encoding.
	Item *Element

	*unit     // nil for one that is built in
	least int // the size of its smallest instance, in elements
	// gappy is set if it has a repeated sequence whose rounds need not all have the same children.
	gappy   bool
	complex bool
	content *particle
	byName  map[string]*Field
	derived []*Type // the named types that extend or restrict this one directly
}

// Field is all the children of one name.
type Field struct {
	Index    int      // in Type.Fields
	Element  *Element // nil for a wildcard
	Repeated bool
	Optional bool
	// Demanded is set if the element must appear whenever the group that holds it does.
	Demanded bool
	// Ordered is set if its place among its siblings can carry a meaning, as in a repeated choice.
	Ordered bool

	*variety
}

// variety is behind a pointer, so that a Field stays comparable.
type variety struct {
	wildcards []*wildcard
	// namesakes are the members of a substitution group that have the local name of Element, in other namespaces.
	namesakes []*Element
}

type wildcard struct {
	namespaces string // as written in the schema
	target     string
	strict     bool
	// standIn is set if it is there for the members of a substitution group, none of which is known.
	standIn bool
	globals map[Name]*Element // nil if content is not checked
}

// IsScalar reports whether an element of this type is nothing but its text.
func (t *Type) IsScalar() bool { return t.Text != nil && len(t.Attributes) == 0 && !t.AnyAttribute }

// Field returns the field for a child's local name, or nil.
func (t *Type) Field(name string) *Field { return t.byName[name] }

// Attribute returns the attribute with this local name, or nil.
func (t *Type) Attribute(name string) *Attribute {
	for _, attribute := range t.Attributes {
		if attribute.Name.Local == name {
			return attribute
		}
	}
	return nil
}

// Variants lists the type and all that xsi:type may put in its place.
func (t *Type) Variants() []*Type {
	variants := []*Type{t}
	for _, derived := range t.derived {
		variants = append(variants, derived.Variants()...)
	}
	return variants
}

// Variant finds the variant of this name, going by the local name if the namespace fits none.
func (t *Type) Variant(name Name) *Type {
	var near *Type
	for _, variant := range t.Variants() {
		if variant.Name == name {
			return variant
		}
		if variant.Name.Local == name.Local && near == nil {
			near = variant
		}
	}
	return near
}

// Label names the field in a message.
func (f *Field) Label() string {
	if f.Element == nil {
		return "(any element)"
	}
	return f.Element.Name.Local
}

// Admits reports whether a wildcard allows an element. It also gives the element's declaration, if that has to be followed.
func (f *Field) Admits(name Name) (declared *Element, ok bool) {
	for _, w := range f.wildcards {
		declared, ok = w.admits(name)
		if ok {
			break
		}
	}
	return declared, ok
}

// Elements lists the field's element, and any others of its local name.
func (f *Field) Elements() []*Element { return append([]*Element{f.Element}, f.namesakes...) }

// ElementIn chooses among the elements of one local name. If there is only one, the namespace does not matter.
func (f *Field) ElementIn(space string) (_ *Element, ambiguous bool) {
	if f.namesakes == nil {
		return f.Element, false
	}
	for _, element := range f.Elements() {
		if element.Name.Space == space {
			return element, true
		}
	}
	return nil, true
}

func (w *wildcard) admits(name Name) (declared *Element, ok bool) {
	allowed := strings.Fields(w.namespaces)
	switch w.namespaces {
	case "", "##any":
		ok = true
	case "##other":
		ok = name.Space != "" && name.Space != w.target
	default:
		ok = slices.Contains(allowed, name.Space) || name.Space == "" && slices.Contains(allowed, "##local") ||
			name.Space == w.target && slices.Contains(allowed, "##targetNamespace")
	}
	declared = w.globals[name]
	if declared != nil && declared.Err() != nil {
		return nil, ok
	}
	return declared, ok && (declared != nil || !w.strict)
}

// Prefixed returns the name to write for the attribute at this index of its type, and the attribute that has to declare its prefix, if any.
func (a *Attribute) Prefixed(index int) (qname, declaration string) {
	switch a.Name.Space {
	case "":
		return a.Name.Local, ""
	case xmltree.XMLNamespace:
		return "xml:" + a.Name.Local, ""
	}
	prefix := "a" + strconv.Itoa(index)
	return prefix + ":" + a.Name.Local, "xmlns:" + prefix
}

// admitsAnyGlobal is false if the elements that a strict wildcard is meant for are in schemas that the set lacks.
func (w *wildcard) admitsAnyGlobal() bool {
	for name := range w.globals {
		if _, ok := w.admits(name); ok {
			return true
		}
	}
	return false
}
