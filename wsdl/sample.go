package wsdl

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// A sample has what is required, and optional parts only near its top, so that its size does not depend on the schema's.
const (
	sampleBudget  = 60 // elements
	optionalDepth = 4
	// These end a sample that cannot be small: by its elements, by their depth, and by the parts of the schema that it has passed.
	maxSample      = 5000
	maxSampleDepth = 32
	maxSampleWork  = 100_000
	// impossible is the size of what has no instance.
	impossible = unbounded
)

// Sample is a made-up element that fits its declaration.
type Sample struct {
	Element  *Element
	Type     *Type // the declared type, or a variant if that is abstract
	Repeated bool  // whether its field is
	Text     string
	Children []*Sample
	// Field is nil for a message's element, and for an item of an array.
	Field *Field
	Nil   bool
	// Attributes has the values of those that it is to have.
	Attributes map[*Attribute]string
}

// measure works out the size of each type's smallest instance. Types refer to each other, so it goes round until nothing shrinks.
func measure(types []*Type) {
	for _, t := range types {
		t.least = impossible
	}
	for shrunk := true; shrunk; {
		shrunk = false
		for _, t := range slices.Backward(types) {
			size := 0
			if t.content != nil {
				size = t.content.least()
			}
			if size < t.least && t.Err() == nil {
				t.least = size
				shrunk = true
			}
		}
	}
}

// smallest is the type, or its variant with the smallest instance if that is needed. It may be abstract if none will do.
func (t *Type) smallest() (_ *Type, size int) {
	if !t.Abstract {
		return t, t.least
	}
	best, size := t, impossible
	for _, derived := range t.derived {
		if variant, own := derived.smallest(); own < size {
			best, size = variant, own
		}
	}
	return best, size
}

func (e *Element) least() int {
	switch {
	case e.Err() != nil:
		return impossible
	case e.Nillable:
		return 1
	}
	_, size := e.Type.smallest()
	return min(1+size, impossible)
}

func (p *particle) least() int { return min(p.min*p.leastRound(), impossible) }

func (p *particle) leastRound() (size int) {
	switch {
	case p.element != nil && p.element.abstract:
		return impossible
	case p.element != nil:
		return p.element.least()
	case p.wildcard != nil && p.wildcard.standIn:
		return sampleBudget // nothing that is made up is valid there, so a sample avoids it if it can
	case p.wildcard != nil:
		return 1
	case p.kind == choice && len(p.items) > 0:
		_, size = p.smallestBranch()
		return size
	}
	for _, item := range p.items {
		size = min(size+item.least(), impossible)
	}
	return size
}

// smallestBranch measures each branch once, since choices may nest deeply.
func (p *particle) smallestBranch() (best *particle, size int) {
	for _, item := range p.items {
		if own := item.least(); best == nil || own < size {
			best, size = item, own
		}
	}
	return best, size
}

// Sample makes a small instance.
func (e *Element) Sample() *Sample {
	m := sampler{examples: map[*Simple]example{}}
	return m.element(e)
}

type sampler struct {
	made      int
	work      int
	ids       int
	ancestors []*Type
	// examples saves trying a long pattern again for each of many elements.
	examples map[*Simple]example
}

type example struct {
	text    string
	isValid bool
}

func (m *sampler) exampleOf(s *Simple) example {
	found, isKnown := m.examples[s]
	if !isKnown {
		found.text, found.isValid = s.example()
		m.examples[s] = found
	}
	return found
}

// affords reports whether there is room for something that could be left out.
func (m *sampler) affords(size int) bool {
	return len(m.ancestors) <= optionalDepth && m.made+size <= sampleBudget
}

func (m *sampler) wants(e *Element) bool {
	t, size := e.Type.smallest()
	if t.Text != nil && !e.HasDefault && !m.exampleOf(t.Text).isValid {
		return false
	}
	return e.Err() == nil && m.affords(1+size) && !slices.Contains(m.ancestors, e.Type)
}

func (m *sampler) element(e *Element) *Sample {
	m.made++
	s := &Sample{Element: e}
	s.Type, _ = e.Type.smallest()
	needsAttribute := slices.ContainsFunc(s.Type.Attributes, func(a *Attribute) bool { return a.Required })
	s.Nil = e.Nillable && len(m.ancestors) > 0 && s.Type.Text == nil && !m.wants(e) && (!needsAttribute || slices.Contains(m.ancestors, e.Type))
	m.addAttributes(s)
	m.ancestors = append(m.ancestors, e.Type)
	switch t := s.Type; {
	case s.Nil, m.made > maxSample, len(m.ancestors) > maxSampleDepth, t.least == impossible:
	case t.Any:
		s.Text = "text"
	case t.Text != nil:
		s.Text = m.text(t.Text, e.Preset)
	case t.Item != nil && m.wants(t.Item):
		s.Children = []*Sample{m.element(t.Item)}
	case t.content != nil:
		m.fill(s, t.content)
	}
	m.ancestors = m.ancestors[:len(m.ancestors)-1]
	return s
}

func (m *sampler) text(of *Simple, preset Preset) string {
	if of.Builtin == "ID" && len(of.facets) == 0 {
		m.ids++
		return "id" + strconv.Itoa(m.ids) // each must differ from the others
	}
	if !preset.HasDefault {
		return m.exampleOf(of).text
	}
	return preset.Example(of)
}

func (m *sampler) addAttributes(s *Sample) {
	s.Attributes = map[*Attribute]string{}
	for _, a := range s.Type.Attributes {
		if a.Required || !s.Nil && m.exampleOf(a.Type).isValid && a.Type.Builtin != "IDREF" && m.affords(len(s.Attributes)) {
			s.Attributes[a] = m.text(a.Type, a.Preset)
		}
	}
}

func (m *sampler) fill(s *Sample, p *particle) {
	if p.min == 0 && !m.wantsParticle(p) {
		return
	}
	for round := 0; round < max(1, p.min) && m.made <= maxSample && m.work <= maxSampleWork; round++ {
		m.work++
		switch {
		case p.kind == leaf:
			child := m.element(cmp.Or(p.element, p.wildcard.sample(m.ancestors)))
			child.Field = p.field
			child.Repeated = p.field.Repeated
			s.Children = append(s.Children, child)
		case p.kind == sequence:
			for _, item := range p.items {
				m.fill(s, item)
			}
		case len(p.items) > 0 && m.wantsParticle(p.items[0]):
			m.fill(s, p.items[0])
		case len(p.items) > 0:
			branch, _ := p.smallestBranch()
			m.fill(s, branch)
		}
	}
}

func (m *sampler) wantsParticle(p *particle) bool {
	switch {
	case p.element != nil:
		return m.wants(p.element)
	case p.wildcard != nil, p.kind == choice && len(p.items) > 0 && p.items[0].wildcard != nil:
		return false
	}
	return m.affords(p.leastRound())
}

// sample gives an element that the wildcard admits. It is nil for a nil wildcard.
// It passes over the types that the sample is inside of, since those would lead to this wildcard again.
func (w *wildcard) sample(ancestors []*Type) *Element {
	if w == nil {
		return nil
	}
	var best *Element
	for name := range w.globals {
		if !w.strict {
			break
		}
		if declared, ok := w.admits(name); ok && declared != nil && !slices.Contains(ancestors, declared.Type) &&
			(best == nil || cmp.Or(cmp.Compare(declared.least(), best.least()), cmp.Compare(name.Expanded(), best.Name.Expanded())) < 0) {
			best = declared
		}
	}
	made := &Element{Name: Name{Local: "any"}, Type: &Type{Any: true}}
	lax := wildcard{namespaces: w.namespaces, target: w.target}
	for _, made.Name.Space = range append([]string{"urn:example", w.target, ""}, strings.Fields(w.namespaces)...) {
		if _, ok := lax.admits(made.Name); ok {
			break
		}
	}
	return cmp.Or(best, made)
}
