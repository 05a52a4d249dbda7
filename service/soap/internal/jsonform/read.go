package jsonform

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/wsdl"
)

// These match what an envelope may hold.
const (
	maxDepth    = 60
	maxElements = 100_000
)

// Request is a JSON request as XML.
type Request struct {
	// Body stands for the SOAP Body.
	Body *xmltree.Node
	// Misfit is the first value that has the wrong type for the contract. The tree is whole all the same,
	// since the request may be the retry of one that an earlier contract allowed.
	Misfit error
}

// Read translates a request. What the contract lacks or demands is left for the reader of the XML to find.
func Read(raw []byte, input *wsdl.Message) (Request, error) {
	text, err := newTokens(raw)
	if err != nil {
		return Request{}, err
	}
	if text.PeekKind() != '{' {
		return Request{}, errors.New("the request must be a JSON object")
	}
	r := reader{tokens: text}
	arguments := r.newNode(input.Element.Name)
	r.object(arguments, input.Element.Type)
	if input.Loose {
		return Request{arguments, r.misfit}, r.err
	}
	return Request{&xmltree.Node{Name: "Body", First: arguments}, r.misfit}, r.err
}

type reader struct {
	tokens
	path     []step
	elements int
	// err is the first mistake that no contract would allow. After it, values are skipped.
	err, misfit error
}

// step is a member, or else an item of a list.
type step struct {
	name  string
	index int
}

func (r *reader) enter(s step) { r.path = append(r.path, s) }
func (r *reader) leave()       { r.path = r.path[:len(r.path)-1] }

// note keeps the first mistake of its sort, with its place.
func (r *reader) note(first *error, err error) {
	if *first != nil || err == nil {
		return
	}
	var place strings.Builder
	for _, s := range r.path {
		if s.index > 0 {
			place.WriteString("[" + strconv.Itoa(s.index) + "]")
		} else {
			fmt.Fprintf(&place, ".%.80s", s.name)
		}
	}
	*first = fmt.Errorf("%.300s: %w", cmp.Or(strings.TrimPrefix(place.String(), "."), "the request"), err)
}

func (r *reader) expected(what string) {
	found := map[jsontext.Kind]string{'{': "an object", '[': "a list", '"': "a string", 't': "a boolean", 'f': "a boolean", 'n': "null"}[r.PeekKind()]
	r.note(&r.misfit, fmt.Errorf("expected %s, got %s", what, cmp.Or(found, "a number")))
}

func (r *reader) newNode(name wsdl.Name) *xmltree.Node {
	r.elements++
	if r.elements > maxElements {
		r.note(&r.err, fmt.Errorf("the request has more than %d values", maxElements))
	}
	return &xmltree.Node{Space: name.Space, Name: name.Local}
}

// child is an element, and its place in the schema's order.
type child struct {
	node  *xmltree.Node
	place int
}

func link(parent *xmltree.Node, children []child) {
	slices.SortStableFunc(children, func(a, b child) int { return a.place - b.place })
	for _, c := range slices.Backward(children) {
		c.node.Next = parent.First
		parent.First = c.node
	}
}

// object fills an element from the members. The type is nil where the contract has none.
func (r *reader) object(node *xmltree.Node, t *wsdl.Type) {
	t = r.variantOf(t)
	children := make([]child, 0, 8)
	for r.word(); r.more(); r.leave() {
		name, err := r.text()
		r.enter(step{name: name})
		r.note(&r.err, err)
		children = r.member(node, children, name, t)
	}
	link(node, children)
}

// variantOf looks ahead for the member that names a derived type, which may come last.
func (r *reader) variantOf(t *wsdl.Type) *wsdl.Type {
	if isOpen(t) || len(t.Variants()) < 2 {
		return t
	}
	ahead := r.ahead()
	for ahead.word(); ahead.more(); ahead.skip() {
		if name, _ := ahead.text(); name == typeMember && ahead.PeekKind() == '"' {
			variant, _ := ahead.text()
			return cmp.Or(t.Variant(wsdl.Name{Local: variant}), t)
		}
	}
	return t
}

func (r *reader) member(node *xmltree.Node, children []child, name string, t *wsdl.Type) []child {
	attribute, isAttribute := strings.CutPrefix(name, "@")
	switch {
	case r.err != nil:
		r.skip()
	case name == typeMember:
		node.Attrs = append(node.Attrs, xmltree.Attr{Space: wsdl.InstanceNamespace, Name: "type", Value: r.scalar(nil)})
	case name == textMember && isOpen(t):
		node.Text = r.scalar(nil)
	case name == textMember:
		node.Text = r.scalar(t.Text)
	case !xmltree.IsName(attribute):
		r.note(&r.err, errors.New("no contract can have a member of this name"))
		r.skip()
	case isAttribute:
		r.attribute(node, attribute, t)
	default:
		return r.field(children, wsdl.Name{Space: node.Space, Local: name}, t)
	}
	return children
}

func (r *reader) attribute(node *xmltree.Node, name string, t *wsdl.Type) {
	if r.PeekKind() == 'n' {
		r.skip()
		return
	}
	var simple *wsdl.Simple
	if t != nil && t.Attribute(name) != nil {
		simple = t.Attribute(name).Type
	}
	node.Attrs = append(node.Attrs, xmltree.Attr{Name: name, Value: r.scalar(simple)})
}

// field adds the elements of one member.
func (r *reader) field(children []child, name wsdl.Name, parent *wsdl.Type) []child {
	declared := &wsdl.Field{Index: maxElements, Element: &wsdl.Element{Name: name, Nillable: true}}
	isList := r.PeekKind() == '['
	if parent != nil && parent.Field(name.Local) != nil {
		declared = parent.Field(name.Local)
		isList = isList && (declared.Repeated || declared.Element.Type.Item == nil)
	}
	element := declared.Element
	switch {
	case r.PeekKind() == 'n' && (declared.Repeated || !element.Nillable):
		r.skip() // many encoders write null for what is not set
		return children
	case isList && element.Type != nil && !declared.Repeated:
		r.expected("one value")
	case !isList && declared.Repeated:
		r.expected("a list")
	}
	if isList {
		return r.list(children, element, declared.Index)
	}
	return append(children, child{r.element(element), declared.Index})
}

func (r *reader) list(children []child, item *wsdl.Element, place int) []child {
	r.word()
	for index := 1; r.more(); index++ {
		r.enter(step{index: index})
		if r.err != nil {
			r.skip()
		} else {
			children = append(children, child{r.element(item), place})
		}
		r.leave()
	}
	return children
}

func (r *reader) element(declared *wsdl.Element) *xmltree.Node {
	node, t := r.newNode(declared.Name), declared.Type
	if len(r.path) > maxDepth {
		r.note(&r.err, fmt.Errorf("the request is nested deeper than %d", maxDepth))
		r.skip()
		return node
	}
	switch next := r.PeekKind(); {
	case next == 'n':
		r.null(node, declared)
	case t != nil && t.Item != nil:
		r.encodedArray(node, t.Item)
	case next == '{':
		if t != nil && t.IsScalar() && len(t.Variants()) < 2 {
			r.expected(describe(t.Text))
		}
		r.object(node, t)
	case isOpen(t):
		node.Text = r.scalar(nil)
	default:
		if t.Text == nil {
			r.expected("an object")
		}
		node.Text = r.scalar(t.Text)
	}
	return node
}

func (r *reader) null(node *xmltree.Node, declared *wsdl.Element) {
	if !declared.Nillable {
		r.expected("a value")
	}
	r.skip()
	node.Attrs = []xmltree.Attr{{Space: wsdl.InstanceNamespace, Name: "nil", Value: "true"}}
}

func (r *reader) encodedArray(node *xmltree.Node, item *wsdl.Element) {
	if r.PeekKind() != '[' {
		r.expected("a list")
		r.skip()
		return
	}
	link(node, r.list(nil, item, 0))
}

// scalar gives a value as XML's text. The type is nil where the contract has none.
func (r *reader) scalar(simple *wsdl.Simple) string {
	next := r.PeekKind()
	if !takes(simple, next) {
		r.expected(describe(simple))
	}
	switch next {
	case '{', '[', 'n':
		r.skip()
		return ""
	case 't', 'f':
		return r.word()
	case '"':
		text, err := r.text()
		r.note(&r.err, err)
		// In XML, an empty number means none.
		if simple != nil && simple.NeedsText() && xmltree.TrimSpace(text) == "" {
			r.note(&r.misfit, errors.New("the string is empty"))
		}
		return text
	}
	if simple != nil && simple.Kind == wsdl.Float {
		return r.word()
	}
	number, err := decimal.WithoutExponent(r.word())
	r.note(&r.err, err)
	return number
}

func isNumeric(s *wsdl.Simple) bool {
	return s.Kind == wsdl.Integer || s.Kind == wsdl.Decimal || s.Kind == wsdl.Float
}

// takes reports whether a type allows this kind of JSON value.
func takes(simple *wsdl.Simple, first jsontext.Kind) bool {
	switch {
	case first == '{' || first == '[' || first == 'n':
		return false
	case simple == nil:
		return true
	case first == 't' || first == 'f':
		return simple.Kind == wsdl.Boolean
	case first == '"':
		return simple.Kind != wsdl.Boolean
	}
	return isNumeric(simple)
}

func describe(simple *wsdl.Simple) string {
	switch {
	case simple == nil:
		return "a string, a number or a boolean"
	case simple.Kind == wsdl.Boolean:
		return "true or false"
	case isNumeric(simple):
		return "a number, or a string that spells one"
	}
	return "a string"
}
