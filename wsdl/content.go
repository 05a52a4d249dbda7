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
	// member is set for an element that stands in a substitution group.
	member bool
	// padded is set for a sequence whose rounds need not all have the same children.
	padded bool
	round  map[*Field]bounds // of a padded sequence
	from   source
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
		l.refer(p, s)
	case "any":
		processing := s.value("processContents")
		p.wildcard = &wildcard{namespaces: s.value("namespace"), target: s.target, strict: processing == "" || processing == "strict"}
		if processing != "skip" {
			p.wildcard.globals = l.globalElements()
			p.wildcard.strict = p.wildcard.strict && p.wildcard.admitsAnyGlobal()
		}
	case "group":
		p.kind = sequence
		l.inGroup(s, func(group source) { l.addItems(p, group) })
	case "sequence", "all":
		p.kind = sequence
		l.addItems(p, s)
		p.allowDataSet()
	case "choice":
		p.kind = choice
		l.addItems(p, s)
	default:
		l.fail(s, "<%s> is not supported in a content model", s.Name)
		return nil
	}
	return p
}

// refer fills in a reference to an element. One to the head of a substitution group becomes a choice of its members.
func (l *loader) refer(p *particle, s source) {
	head := l.lookUp(s, symbol{"element", l.name(s, s.value("ref"))})
	members := l.substitutes(head)
	if len(members) == 0 && !head.flag("abstract") {
		p.element = l.elementRef(s, "ref")
		return
	}
	if len(members) == 0 {
		// The members are in schemas that only the client has, as in CAI3G.
		p.items = []*particle{{min: 1, max: 1, wildcard: &wildcard{standIn: true}, from: s}}
	}
	if len(members) == 0 || !head.flag("abstract") {
		members = slices.Insert(members, 0, l.elementRef(s, "ref"))
	}
	for _, member := range members {
		p.items = append(p.items, &particle{min: 1, max: 1, element: member, member: true, from: s})
	}
	p.kind = choice
}

// allowDataSet lets a wildcard after an inline schema take what that schema declares.
func (p *particle) allowDataSet() {
	for i, item := range p.items[min(1, len(p.items)):] {
		if before := p.items[i].element; item.wildcard != nil && before != nil && isSchemaSpace(before.Name.Space) {
			item.wildcard.strict = false
		}
	}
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
	t.content = content
	t.byName = map[string]*Field{}
	if content == nil {
		return
	}
	l.addFields(t, content, false)
	for field, s := range content.spans() {
		field.Optional = s.least == 0
		field.Repeated = s.most > 1
	}
}

func (l *loader) addFields(t *Type, p *particle, repeated bool) {
	if p.kind == leaf {
		p.field = l.field(t, p)
		p.field.Demanded = p.field.Demanded || p.min > 0
		return
	}
	repeated = repeated || p.max > 1
	// Scripts get one list for each name, so a gap in one has to be marked.
	p.padded = repeated && p.kind == sequence && len(p.items) > 1 && slices.ContainsFunc(p.items, (*particle).mayLeaveGap)
	t.gappy = t.gappy || p.padded
	for _, item := range p.items {
		l.addFields(t, item, repeated)
	}
	if p.padded {
		p.round = p.roundSpans()
	}
	if p.padded || repeated && p.kind == choice && len(p.items) > 1 {
		for field := range p.roundSpans() {
			field.Ordered = true
		}
	}
}

func (p *particle) mayLeaveGap() bool {
	return p.min != 1 || p.max != 1 || p.kind == choice || slices.ContainsFunc(p.items, (*particle).mayLeaveGap)
}

func (l *loader) field(t *Type, p *particle) *Field {
	field := t.Wildcard
	if p.element != nil {
		field = t.byName[p.element.Name.Local]
	}
	if field == nil {
		field = &Field{Index: len(t.Fields), Element: p.element, variety: &variety{}}
		t.Fields = append(t.Fields, field)
		if p.element != nil {
			t.byName[p.element.Name.Local] = field
		}
	}
	switch {
	case p.element == nil:
		t.Wildcard = field
		field.wildcards = append(field.wildcards, p.wildcard)
	case slices.ContainsFunc(field.Elements(), func(e *Element) bool { return e.Name == p.element.Name }):
	case p.member:
		field.namesakes = append(field.namesakes, p.element)
	default:
		l.fail(p.from, "two children have the local name %q, which is not supported", p.element.Name.Local)
	}
	return field
}

// bounds is how often a field occurs, at least and at most.
type bounds struct{ least, most int }

// spans is span for every field under p at once.
func (p *particle) spans() map[*Field]bounds {
	all := p.roundSpans()
	for field, s := range all {
		all[field] = bounds{min(s.least*p.min, unbounded), min(s.most*p.max, unbounded)}
	}
	return all
}

// roundSpans leaves out how often p itself occurs.
func (p *particle) roundSpans() map[*Field]bounds {
	if p.kind == leaf {
		return map[*Field]bounds{p.field: {1, 1}}
	}
	all, branches := map[*Field]bounds{}, map[*Field]int{}
	for _, item := range p.items {
		for field, s := range item.spans() {
			if sum, seen := all[field]; p.kind == sequence {
				s = bounds{min(sum.least+s.least, unbounded), min(sum.most+s.most, unbounded)}
			} else if seen {
				s = bounds{min(sum.least, s.least), max(sum.most, s.most)}
			}
			all[field] = s
			branches[field]++
		}
	}
	for field, s := range all {
		if p.kind == choice && branches[field] < len(p.items) {
			all[field] = bounds{0, s.most}
		}
	}
	return all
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
			least = min(least+low, unbounded)
			most = min(most+high, unbounded)
		case i == 0:
			least, most = low, high
		default:
			least = min(least, low)
			most = max(most, high)
		}
	}
	return min(least*p.min, unbounded), min(most*p.max, unbounded)
}
