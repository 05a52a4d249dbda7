package wsdl

import (
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// define compiles a <complexType> or <simpleType>.
func (l *loader) define(s source) *Type {
	if l.building[s.key()] {
		l.fail(s, "type %q is derived from itself", s.value("name"))
		return &Type{Text: builtinSimple("string")}
	}
	t := l.types[s.key()]
	if t == nil {
		t = &Type{Abstract: s.flag("abstract"), complex: s.Name == "complexType", unit: &unit{}}
		l.types[s.key()], l.made = t, append(l.made, t)
		l.within(t.unit, func() { l.fill(t, s) })
	}
	l.uses(t.unit)
	return t
}

func (l *loader) fill(t *Type, s source) {
	if name := s.value("name"); name != "" {
		t.Name = Name{s.target, name}
	}
	for _, heir := range l.heirs[s.Node] {
		l.later(t.unit, func() { l.optional(heir, func() { l.define(heir) }) })
	}
	l.building[s.key()] = true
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
	t.Attributes = slices.Clone(base.Attributes)
	t.AnyAttribute = extends && base.AnyAttribute
	l.addAttributes(t, derivation)
	own := l.model(derivation)
	t.Mixed = t.Mixed || extends && base.Mixed
	switch {
	case content.Name == "simpleContent" && base.Text == nil && (base.Any || base.Mixed):
		t.Text = builtinSimple("string")
		if derivation.child("simpleType").exists() {
			t.Text = l.restrict(l.define(derivation.child("simpleType")).Text, derivation)
		}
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
	content := restriction.child("sequence", "all")
	if element := content.child("element"); element.value("name") != "" {
		return l.element(element, "")
	} else if element.exists() {
		return l.elementRef(element, "ref")
	}
	for _, attribute := range append(restriction.children("attribute"), content.children("attribute")...) {
		if arrayType, ok := attribute.Lookup(wsdlNamespace, "arrayType"); ok {
			item := &Element{Name: inherited.Name, Nillable: true}
			l.later(l.current, func() { item.Type = l.arrayOf(attribute, arrayType) })
			return item
		}
	}
	return inherited
}

// arrayOf gives the type of the items in an array such as "xsd:string[][]".
func (l *loader) arrayOf(attribute source, arrayType string) *Type {
	qname, dimensions, _ := strings.Cut(arrayType, "[")
	if strings.Contains(dimensions, ",") {
		l.fail(attribute, "arrays of several dimensions are not supported; use an array of arrays")
	}
	t := l.namedType(attribute, l.name(attribute, qname))
	inner := strings.Count(dimensions, "[")
	if t.Name == (Name{SchemaNamespace, "byte"}) && inner > 0 {
		t = l.builtin(attribute, "base64Binary")
		inner-- // that is what Axis means by byte[], and sends
	}
	for range inner {
		t = &Type{Item: &Element{Name: Name{Local: "item"}, Type: t, Nillable: true}}
	}
	return t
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
			l.warn(s, "<%s> is not enforced", s.Name)
		}
	}
}

// inGroup reads the group that a reference names.
func (l *loader) inGroup(reference source, read func(source)) {
	if name, _ := reference.resolve(reference.value("ref")); isEncodingSpace(name.Space) || isEnvelopeSpace(name.Space) || name.Space == xmltree.XMLNamespace {
		return // the attributes of SOAP and XML are allowed anywhere
	}
	group := l.find(reference, "ref", reference.Name)
	switch {
	case !group.exists():
	case l.building[group.key()]:
		l.fail(reference, "%s %q contains itself", reference.Name, group.value("name"))
	case l.groupUses == maxGroupUses:
		l.fail(reference, "groups refer to each other more than %d times here", maxGroupUses)
	default:
		l.building[group.key()] = true
		l.groupUses++
		l.groupDepth++
		read(group)
		l.groupDepth--
		delete(l.building, group.key())
	}
	if l.groupDepth == 0 {
		l.groupUses = 0
	}
}

// maxGroupUses bounds what one reference unfolds to. Fifty groups that each name the next one twice would never end.
const maxGroupUses = 100_000

func (l *loader) addAttribute(t *Type, use source) {
	attribute := &Attribute{Name: use.localName(), Type: builtinSimple("string"), Required: use.value("use") == "required", Preset: use.preset()}
	declaration := use
	if reference := use.value("ref"); reference != "" {
		attribute.Name = l.name(use, reference)
		declaration = source{}
		if isEncodingSpace(attribute.Name.Space) || isEnvelopeSpace(attribute.Name.Space) {
			return
		}
		if attribute.Name.Space != xmltree.XMLNamespace {
			declaration = l.declaration(use, "attribute", attribute.Name)
		} else if attribute.Name.Local == "space" {
			attribute.Type.examples = []string{"preserve"}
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
