package wsdl

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Gap is the place of a child that one round of a repeated sequence leaves out.
type Gap struct {
	Field *Field
	// Before is the index of the child that follows the round.
	Before int
}

// HasGaps reports whether the type has a repeated sequence whose rounds need not all have the same children.
// Only their order then tells which belong together.
func (t *Type) HasGaps() bool { return t.gappy }

// Follow says whether children fit the content model in exactly this order, and where their rounds have gaps.
func (t *Type) Follow(children []*Field) ([]Gap, error) {
	f := follower{children: children, places: make([]int, len(t.Fields))}
	if t.content != nil {
		if err := f.take(t.content); err != nil {
			return nil, err
		}
	}
	if f.next < len(children) {
		return nil, fmt.Errorf("element %s is out of order, or appears too often", children[f.next].Label())
	}
	return f.gaps, nil
}

// follower never has to go back: a valid schema lets each child match only one place.
type follower struct {
	children []*Field
	next     int
	places   []int // by field, its children and gaps so far
	gaps     []Gap
}

func (f *follower) take(p *particle) error {
	for round := range p.max {
		if f.next == len(f.children) || !p.starts(f.children[f.next]) {
			if round < p.min && !p.mayBeEmpty() {
				return fmt.Errorf("element %s is missing, or out of order", strings.Join(p.firstLabels(), " or "))
			}
			break
		}
		if err := f.takeRound(p); err != nil {
			return err
		}
	}
	return nil
}

func (f *follower) takeRound(p *particle) error {
	switch p.kind {
	case leaf:
		f.places[p.field.Index]++
		f.next++
		return nil
	case choice:
		return f.take(p.items[slices.IndexFunc(p.items, func(branch *particle) bool { return branch.starts(f.children[f.next]) })])
	}
	var before []int
	if p.padded {
		before = slices.Clone(f.places)
	}
	for _, item := range p.items {
		if err := f.take(item); err != nil {
			return err
		}
	}
	for field, s := range p.round {
		if s.most == 1 && field.Element != nil && f.places[field.Index] == before[field.Index] {
			f.places[field.Index]++
			f.gaps = append(f.gaps, Gap{field, f.next})
		}
	}
	return nil
}

// starts reports whether a round of p can begin with a child of this field.
func (p *particle) starts(field *Field) bool {
	for _, item := range p.items {
		if item.starts(field) {
			return true
		} else if p.kind == sequence && item.min > 0 && !item.mayBeEmpty() {
			break
		}
	}
	return p.kind == leaf && p.field == field
}

// mayBeEmpty reports whether a round of p can have no children.
func (p *particle) mayBeEmpty() bool {
	optional := func(item *particle) bool { return item.min == 0 || item.mayBeEmpty() }
	switch p.kind {
	case leaf:
		return false
	case choice:
		return len(p.items) == 0 || slices.ContainsFunc(p.items, optional)
	}
	return !slices.ContainsFunc(p.items, func(item *particle) bool { return !optional(item) })
}

func (p *particle) firstLabels() []string {
	if p.kind != sequence {
		return p.labels()
	}
	return p.items[slices.IndexFunc(p.items, func(item *particle) bool { return item.min > 0 && !item.mayBeEmpty() })].firstLabels()
}

// Deal orders children that are counted by field, for a type with gaps. Each round of a repeated sequence
// gets the next place of every list, gap or not. It uses up counts. Follow has to judge the result.
func (t *Type) Deal(counts []int) (order []*Field, _ error) {
	d := dealer{arranger: arranger{left: counts}}
	if err := d.deal(t.content); err != nil {
		return nil, err
	}
	for _, field := range t.Fields {
		d.give(field, d.left[field.Index])
	}
	return d.order, nil
}

type dealer struct {
	arranger
	order []*Field
}

func (d *dealer) give(field *Field, count int) {
	d.order = append(d.order, slices.Repeat([]*Field{field}, count)...)
	d.left[field.Index] -= count
}

func (d *dealer) deal(p *particle) error {
	if p.kind == leaf {
		d.give(p.field, min(p.max, d.left[p.field.Index]))
		return nil
	}
	if err := d.refuseGuess(p); err != nil {
		return err
	}
	for round := 0; round < p.max && d.offers(p); round++ {
		for _, item := range p.items {
			if err := d.deal(item); err != nil {
				return err
			}
		}
	}
	return nil
}

// refuseGuess fails if there are several rounds, and a list that could be split among them in several ways.
func (d *dealer) refuseGuess(p *particle) error {
	fields := slices.SortedFunc(maps.Keys(p.round), func(a, b *Field) int { return a.Index - b.Index })
	several := slices.ContainsFunc(fields, func(f *Field) bool { return p.round[f].most == 1 && d.left[f.Index] > 1 })
	for _, field := range fields {
		if several && p.round[field].most > 1 && d.left[field.Index] > 0 {
			return fmt.Errorf("nothing says which round of the sequence each %s belongs to; use soap.sequence", field.Label())
		}
	}
	return nil
}
