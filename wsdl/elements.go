package wsdl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// compiled holds what has been built so far, so that recursive types close their loops.
type compiled struct {
	elements map[visit]*Element
	types    map[visit]*Type
	builtins map[string]*Type
	// building holds the types and groups whose definition is being read; meeting one again is a cycle.
	building map[visit]bool
	// untyped are elements whose type is still to be read. Putting that off
	// lets a type be complete before any that extends it, even one of its own children.
	untyped []func()
	globals map[Name]*Element // filled only if a wildcard needs them
	// heirs has the named types by their base, and members the elements by the head of their substitution group.
	heirs, members map[*xmltree.Node][]source
	extras         []extra
	finally        []func() // run once every type and flaw is known
	made           []*Type  // in the order in which they were begun
}

func newCompiled() compiled {
	return compiled{elements: map[visit]*Element{}, types: map[visit]*Type{}, builtins: map[string]*Type{}, building: map[visit]bool{}}
}

func (s source) key() visit { return visit{s.Node, s.target} }

// indexRelatives notes which declarations may stand in for which.
func (l *loader) indexRelatives() {
	l.heirs, l.members = map[*xmltree.Node][]source{}, map[*xmltree.Node][]source{}
	relate := func(into map[*xmltree.Node][]source, declaration, reference source, kind, qname string) {
		name, _ := reference.resolve(qname)
		if target := l.lookUp(reference, symbol{kind, name}); target.exists() {
			into[target.Node] = append(into[target.Node], declaration)
		}
	}
	for _, declaration := range l.declared("type") {
		if derivation := declaration.child("complexContent", "simpleContent").child("extension", "restriction"); derivation.exists() {
			relate(l.heirs, declaration, derivation, "type", derivation.value("base"))
		}
	}
	for _, declaration := range l.declared("element") {
		for head := range strings.FieldsSeq(declaration.value("substitutionGroup")) {
			relate(l.members, declaration, declaration, "element", head)
		}
	}
}

// elementRef keeps the name of an element that is not declared, so that its operation can still be told.
func (l *loader) elementRef(s source, attribute string) *Element {
	name := l.name(s, s.value(attribute))
	if !l.lookUp(s, symbol{"element", name}).exists() {
		switch {
		case isSchemaSpace(name.Space) && name.Local == "schema": // that of a .NET DataSet
			return &Element{Name: name, Type: l.builtin(s, "anyType")}
		case isEncodingSpace(name.Space):
			return &Element{Name: name, Type: l.builtin(s, name.Local)}
		}
	}
	if declaration := l.declaration(s, "element", name); declaration.exists() {
		return l.element(declaration, declaration.target)
	}
	return &Element{Name: name, Type: &Type{Any: true}}
}

// localName gives a local element or attribute the namespace that its form asks for.
func (s source) localName() Name {
	name := Name{Local: s.value("name")}
	if cmp.Or(s.value("form"), xmltree.TrimSpace(s.root.Attr(s.Name+"FormDefault"))) == "qualified" {
		name.Space = s.target
	}
	return name
}

func (l *loader) element(s source, space string) *Element {
	element := l.elements[s.key()]
	if element == nil {
		element = &Element{Name: Name{space, s.value("name")}, Nillable: s.flag("nillable"), Preset: s.preset(), abstract: s.flag("abstract"), unit: &unit{}}
		l.elements[s.key()] = element
		l.later(element.unit, func() { l.finishElement(element, s) })
	}
	l.uses(element.unit)
	return element
}

func (l *loader) later(u *unit, read func()) {
	l.untyped = append(l.untyped, func() { l.within(u, read) })
}

func (l *loader) finishElement(element *Element, s source) {
	if !xmltree.IsName(element.Name.Local) {
		l.fail(s, "an element needs a name or a ref")
	}
	if constraint := s.child("key", "keyref", "unique", "alternative"); constraint.exists() {
		l.warn(constraint, "<%s> is not enforced", constraint.Name)
	}
	// A member of a substitution group that names no type has its head's.
	for hops := 0; hops < maxHeads && s.value("substitutionGroup") != "" && s.value("type") == "" && !s.child("complexType", "simpleType").exists(); hops++ {
		if head := l.find(s, "substitutionGroup", "element"); head.exists() {
			s = head
		}
	}
	element.Type = l.typeOf(s)
}

// maxHeads ends a chain of substitution groups that leads back to itself.
const maxHeads = 32

func (s source) preset() Preset {
	if fixed, ok := s.Lookup("", "fixed"); ok {
		return Preset{fixed, true, true}
	}
	value, ok := s.Lookup("", "default")
	return Preset{value, ok, false}
}

// typeOf gives the type that a declaration names or holds.
func (l *loader) typeOf(s source) *Type {
	if s.value("type") != "" {
		return l.typeRef(s, "type")
	}
	if inline := s.child("complexType", "simpleType"); inline.exists() {
		return l.define(inline)
	}
	return l.builtin(s, "anyType")
}

func (l *loader) typeRef(s source, attribute string) *Type {
	return l.namedType(s, l.name(s, s.value(attribute)))
}

func (l *loader) namedType(from source, name Name) *Type {
	// Handwritten sets leave the prefix off a built-in type, or give it their own.
	stray := !l.lookUp(from, symbol{"type", name}).exists() && IsBuiltin(name.Local) && l.missing[name.Space] == "" &&
		slices.Contains([]string{"", wsdlNamespace, from.target}, name.Space)
	if isSchemaSpace(name.Space) || isEncodingSpace(name.Space) || stray {
		return l.builtin(from, name.Local)
	}
	if declaration := l.declaration(from, "type", name); declaration.exists() {
		return l.define(declaration)
	}
	return &Type{Any: true}
}

func (l *loader) builtin(from source, name string) *Type {
	if built := l.builtins[name]; built != nil {
		return built
	}
	t := &Type{Name: Name{SchemaNamespace, name}}
	switch name {
	case "anyType", "Struct", "ur-type":
		t.Any = true
	case "Array":
		t.Name.Space = EncodingNamespace
		t.Item = &Element{Name: Name{Local: "item"}, Type: l.builtin(from, "anyType")}
	default:
		t.Text = builtinSimple(name)
		if t.Text == nil {
			l.fail(from, "type xsd:%s is not supported", name)
			return &Type{Text: builtinSimple("string")}
		}
	}
	l.builtins[name] = t
	return t
}

// finishTypes reads the elements' types, and those that xsi:type can put in their place, until no more turn up.
func (l *loader) finishTypes() {
	for len(l.untyped) > 0 {
		next := l.untyped[0]
		l.untyped = l.untyped[1:]
		next()
	}
	l.spreadFlaws()
	measure(l.made)
}

// globalElements compiles every top-level element, for a wildcard whose content is checked.
func (l *loader) globalElements() map[Name]*Element {
	if l.globals == nil {
		l.globals = map[Name]*Element{}
		for _, declaration := range l.declared("element") {
			if !declaration.flag("abstract") {
				l.aside(func() { l.globals[declaration.symbol().name] = l.element(declaration, declaration.target) })
			}
		}
	}
	return l.globals
}

// substitutes lists the elements that may stand for a head, at any depth.
func (l *loader) substitutes(head source) (all []*Element) {
	seen := map[*xmltree.Node]bool{head.Node: true}
	for queue := slices.Clone(l.members[head.Node]); len(queue) > 0; queue = queue[1:] {
		member := queue[0]
		if seen[member.Node] {
			continue
		}
		seen[member.Node] = true
		queue = append(queue, l.members[member.Node]...)
		if !member.flag("abstract") {
			l.optional(member, func() { all = append(all, l.element(member, member.target)) })
		}
	}
	return all
}

// optional compiles a declaration that operations can do without, and warns if it cannot be used.
func (l *loader) optional(s source, read func()) {
	l.extras = append(l.extras, extra{l.aside(read), fmt.Sprintf("%s %q cannot be used", s.symbol().kind, s.value("name"))})
}

// extra is an optional declaration, and what follows if it has a flaw.
type extra struct {
	*unit
	consequence string
}
