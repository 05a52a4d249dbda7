package wsdl

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// define compiles a <complexType> or <simpleType>.
func (l *loader) define(s source) *Type {
	if l.building[s.key()] {
		l.fail(s, "type %q is derived from itself", s.value("name"))
		return &Type{Text: builtinSimple("string")}
	}
	if built := l.types[s.key()]; built != nil {
		return built
	}
	t := &Type{Abstract: s.flag("abstract"), complex: s.Name == "complexType"}
	if name := s.value("name"); name != "" {
		t.Name = Name{s.target, name}
	}
	l.types[s.key()], l.building[s.key()] = t, true
	defer delete(l.building, s.key())
	switch content := s.child("complexContent", "simpleContent"); {
	case !t.complex:
		t.Text = l.simple(s)
	case content.exists():
		t.Mixed = s.flag("mixed") || content.flag("mixed")
		l.derive(t, content)
	default:
		t.Mixed = s.flag("mixed")
		l.setContent(t, l.model(s))
		l.addAttributes(t, s)
	}
	return t
}

func (l *loader) derive(t *Type, content source) {
	derivation := content.child("extension", "restriction")
	if !derivation.exists() {
		l.fail(content, "<%s> needs an extension or a restriction", content.Name)
		return
	}
	base, extends := l.typeRef(derivation, "base"), derivation.Name == "extension"
	if base.Item != nil {
		t.Item = l.arrayItem(derivation, base.Item)
		return
	}
	if base.complex && t.Name.Local != "" {
		base.derived = append(base.derived, t)
	}
	t.Attributes, t.AnyAttribute = slices.Clone(base.Attributes), extends && base.AnyAttribute
	l.addAttributes(t, derivation)
	own := l.model(derivation)
	switch {
	case content.Name == "simpleContent" && base.Text == nil:
		l.fail(derivation, "simple content needs a base type that has simple content")
	case content.Name == "simpleContent" && !extends:
		t.Text = l.restrict(base.Text, derivation)
	case base.Text != nil && own == nil:
		t.Text = base.Text
	case extends && base.content != nil && own != nil:
		l.setContent(t, &particle{kind: sequence, min: 1, max: 1, items: []*particle{base.content.clone(), own}})
	case extends && base.content != nil:
		l.setContent(t, base.content.clone())
	default:
		l.setContent(t, own)
	}
}

// arrayItem reads the item type of an array of SOAP encoding.
func (l *loader) arrayItem(restriction source, inherited *Element) *Element {
	if element := restriction.child("sequence").child("element"); element.exists() && element.value("name") != "" {
		return l.element(element, "")
	}
	attribute := restriction.child("attribute")
	arrayType, ok := attribute.Lookup(wsdlNamespace, "arrayType")
	if !ok {
		return inherited
	}
	itemType, dimensions, _ := strings.Cut(arrayType, "[")
	if strings.ContainsAny(dimensions, "[,") {
		l.fail(attribute, "arrays of several dimensions are not supported")
	}
	item := &Element{Name: inherited.Name}
	l.untyped = append(l.untyped, func() { item.Type = l.namedType(attribute, l.name(attribute, itemType)) })
	return item
}

func (l *loader) addAttributes(t *Type, holder source) {
	for _, s := range holder.children() {
		switch s.Name {
		case "attribute":
			l.addAttribute(t, s)
		case "anyAttribute":
			t.AnyAttribute = true
		case "attributeGroup":
			l.inGroup(s, func(group source) { l.addAttributes(t, group) })
		case "assert", "openContent":
			l.fail(s, "<%s> belongs to XML Schema 1.1, which is not supported", s.Name)
		}
	}
}

// inGroup reads the group that a reference names.
func (l *loader) inGroup(reference source, read func(source)) {
	group := l.find(reference, "ref", reference.Name)
	switch {
	case !group.exists():
	case l.building[group.key()]:
		l.fail(reference, "%s %q contains itself", reference.Name, group.value("name"))
	default:
		l.building[group.key()] = true
		read(group)
		delete(l.building, group.key())
	}
}

func (l *loader) addAttribute(t *Type, use source) {
	attribute := &Attribute{Name: use.localName(), Type: builtinSimple("string"), Required: use.value("use") == "required", Preset: use.preset()}
	declaration := use
	if reference := use.value("ref"); reference != "" {
		attribute.Name, declaration = l.name(use, reference), source{}
		if attribute.Name.Space != xmltree.XMLNamespace {
			declaration = l.declaration(use, "attribute", attribute.Name)
		}
	}
	if declaration.exists() {
		if declared := l.typeOf(declaration); declared.Text != nil {
			attribute.Type = declared.Text
		}
		if !attribute.HasDefault {
			attribute.Preset = declaration.preset()
		}
	}
	if earlier := t.Attribute(attribute.Name.Local); earlier != nil && earlier.Name != attribute.Name {
		l.fail(use, "two attributes have the local name %q, which is not supported", attribute.Name.Local)
	}
	t.Attributes = slices.DeleteFunc(t.Attributes, func(a *Attribute) bool { return a.Name == attribute.Name })
	if use.value("use") != "prohibited" {
		t.Attributes = append(t.Attributes, attribute)
	}
}
