package wsdl

import (
	"math"
	"slices"
	"strconv"
)

const unbounded = math.MaxInt32

type particleKind int

const (
	leaf     particleKind = iota // an element or a wildcard
	sequence                     // also xsd:all, since the order of a request is not checked
	choice
)

// particle is a node of a content model.
type particle struct {
	kind     particleKind
	min, max int
	items    []*particle
	element  *Element
	wildcard *wildcard
	field    *Field // of the type that this model belongs to
	from     source
}

func (p *particle) clone() *particle {
	twin := *p
	twin.items = make([]*particle, len(p.items))
	for i, item := range p.items {
		twin.items[i] = item.clone()
	}
	return &twin
}

// model compiles the content model inside holder, if there is one.
func (l *loader) model(holder source) *particle {
	if s := holder.child("sequence", "choice", "all", "group"); s.exists() {
		return l.particle(s)
	}
	return nil
}

// particle returns nil for one that can never occur.
func (l *loader) particle(s source) *particle {
	p := &particle{min: l.occurs(s, "minOccurs"), max: l.occurs(s, "maxOccurs"), from: s}
	if p.max == 0 {
		return nil
	}
	switch s.Name {
	case "element":
		if s.value("ref") == "" {
			p.element = l.element(s, s.localName().Space)
			break
		}
		p.element = l.elementRef(s, "ref")
		l.refuseSubstitution(s, p.element.Name)
	case "any":
		processing := s.value("processContents")
		p.wildcard = &wildcard{namespaces: s.value("namespace"), target: s.target, strict: processing == "" || processing == "strict"}
		if processing != "skip" {
			p.wildcard.globals = l.globalElements()
		}
	case "group":
		p.kind = sequence
		l.inGroup(s, func(group source) { l.addItems(p, group) })
	case "sequence", "all":
		p.kind = sequence
		l.addItems(p, s)
	case "choice":
		p.kind = choice
		l.addItems(p, s)
	default:
		l.fail(s, "<%s> is not supported in a content model", s.Name)
		return nil
	}
	return p
}

func (l *loader) addItems(p *particle, holder source) {
	for _, s := range holder.children() {
		if item := l.particle(s); item != nil {
			p.items = append(p.items, item)
		}
	}
}

func (l *loader) occurs(s source, attribute string) int {
	switch text := s.value(attribute); text {
	case "":
		return 1
	case "unbounded":
		return unbounded
	default:
		n, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			l.fail(s, "%s is %q; it must be a whole number", attribute, text)
		}
		return int(min(n, unbounded))
	}
}

func (l *loader) setContent(t *Type, content *particle) {
	t.content, t.byName = content, map[string]*Field{}
	if content == nil {
		return
	}
	l.addFields(t, content, false)
	for _, field := range t.Fields {
		least, most := content.span(field)
		field.Optional, field.Repeated = least == 0, most > 1
	}
}

func (l *loader) addFields(t *Type, p *particle, repeated bool) {
	if p.kind == leaf {
		p.field = l.field(t, p)
		p.field.Demanded = p.field.Demanded || p.min > 0
		return
	}
	repeated = repeated || p.max > 1
	// Scripts get one list for each name. With a gap in one, nothing would say which items belong together.
	if repeated && p.kind == sequence && len(p.items) > 1 && slices.ContainsFunc(p.items, (*particle).mayLeaveGap) {
		l.fail(p.from, "a repeated sequence with optional, nillable, repeated or alternative members is not supported; wrap them in an element")
	}
	for _, item := range p.items {
		l.addFields(t, item, repeated)
	}
}

func (p *particle) mayLeaveGap() bool {
	return p.min != 1 || p.max != 1 || p.kind == choice || p.element != nil && p.element.Nillable || slices.ContainsFunc(p.items, (*particle).mayLeaveGap)
}

func (l *loader) field(t *Type, p *particle) *Field {
	field := t.Wildcard
	if p.element != nil {
		field = t.byName[p.element.Name.Local]
	}
	if field != nil {
		if p.element != nil && field.Element.Name != p.element.Name {
			l.fail(p.from, "two children have the local name %q, which is not supported", p.element.Name.Local)
		}
		return field
	}
	field = &Field{Index: len(t.Fields), Element: p.element, wildcard: p.wildcard}
	t.Fields = append(t.Fields, field)
	if p.element != nil {
		t.byName[p.element.Name.Local] = field
	} else {
		t.Wildcard = field
	}
	return field
}

// span returns how often a field occurs under p, at least and at most. A nil field counts every element.
func (p *particle) span(field *Field) (least, most int) {
	if p.kind == leaf && (field == nil || p.field == field) {
		least, most = 1, 1
	}
	for i, item := range p.items {
		low, high := item.span(field)
		switch {
		case p.kind == sequence:
			least, most = min(least+low, unbounded), min(most+high, unbounded)
		case i == 0:
			least, most = low, high
		default:
			least, most = min(least, low), max(most, high)
		}
	}
	return min(least*p.min, unbounded), min(most*p.max, unbounded)
}
