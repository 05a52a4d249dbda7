package wsdl

import (
	"cmp"
	"maps"

	"github.com/tollbridge/tollbridge/internal/xmltree"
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
}

func newCompiled() compiled {
	return compiled{elements: map[visit]*Element{}, types: map[visit]*Type{}, builtins: map[string]*Type{}, building: map[visit]bool{}}
}

func (s source) key() visit { return visit{s.Node, s.target} }

func (l *loader) elementRef(s source, attribute string) *Element {
	declaration := l.find(s, attribute, "element")
	if !declaration.exists() {
		return &Element{Type: &Type{Any: true}}
	}
	return l.element(declaration, declaration.target)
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
	if built := l.elements[s.key()]; built != nil {
		return built
	}
	element := &Element{Name: Name{space, s.value("name")}, Nillable: s.flag("nillable"), Preset: s.preset()}
	l.elements[s.key()] = element
	if !xmltree.IsName(element.Name.Local) {
		l.fail(s, "an element needs a name or a ref")
	}
	if constraint := s.child("key", "keyref", "unique"); constraint.exists() {
		l.warn(constraint, "<%s> is not enforced", constraint.Name)
	}
	l.untyped = append(l.untyped, func() { element.Type = l.typeOf(s) })
	return element
}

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
	if name.Space == SchemaNamespace || name.Space == EncodingNamespace {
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
	case "anyType", "Struct":
		t.Any = true
	case "Array":
		t.Name.Space, t.Item = EncodingNamespace, &Element{Name: Name{Local: "item"}, Type: l.builtin(from, "anyType")}
	default:
		if t.Text = builtinSimple(name); t.Text == nil {
			l.fail(from, "type xsd:%s is not supported", name)
			return &Type{Text: builtinSimple("string")}
		}
	}
	l.builtins[name] = t
	return t
}

// finishTypes reads the elements' types, and those that xsi:type can put in their place, until no more turn up.
func (l *loader) finishTypes() {
	for known := -1; known != len(l.types) || len(l.untyped) > 0; {
		known = len(l.types)
		for len(l.untyped) > 0 {
			next := l.untyped[0]
			l.untyped = l.untyped[1:]
			next()
		}
		reached := maps.Clone(l.types)
		for _, declaration := range l.declared("type") {
			derivation := declaration.child("complexContent", "simpleContent").child("extension", "restriction")
			if !derivation.exists() {
				continue
			}
			if base := l.symbols[symbol{"type", l.name(derivation, derivation.value("base"))}]; base.exists() && reached[base.key()] != nil {
				l.define(declaration)
			}
		}
	}
}

// globalElements compiles every top-level element, for a wildcard whose content is checked.
func (l *loader) globalElements() map[Name]*Element {
	if l.globals == nil {
		l.globals = map[Name]*Element{}
		for _, declaration := range l.declared("element") {
			element := l.element(declaration, declaration.target)
			l.globals[element.Name] = element
		}
	}
	return l.globals
}

func (l *loader) refuseSubstitution(reference source, head Name) {
	for _, declaration := range l.declared("element") {
		if group := declaration.value("substitutionGroup"); group != "" && l.name(declaration, group) == head {
			l.fail(reference, "element %q heads a substitution group, which is not supported; use a choice or xsi:type", head.Local)
		}
	}
}
