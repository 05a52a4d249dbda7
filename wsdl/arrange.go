package wsdl

import (
	"fmt"
	"slices"
	"strings"
)

// Stretch is a run of children of one field.
type Stretch struct {
	Field *Field
	Count int // how many of the field's values come next
	Nils  int // how many xsi:nil elements follow them, where the schema demands more
}

// Check says whether children, counted by field, fit the content model in some order. It uses up counts.
func (t *Type) Check(counts []int) error {
	a := arranger{left: counts}
	return a.fit(t)
}

// Arrange appends the order in which to write such children. It uses up counts.
func (t *Type) Arrange(runs []Stretch, counts []int) ([]Stretch, error) {
	a := arranger{left: counts, writing: true, runs: runs}
	err := a.fit(t)
	return a.runs, err
}

// arranger walks a content model and takes children as greedily as it may.
type arranger struct {
	left    []int
	taken   int
	writing bool
	runs    []Stretch
}

func (a *arranger) fit(t *Type) error {
	if t.content == nil {
		return nil
	}
	if err := a.take(t.content); err != nil {
		return err
	}
	for _, field := range t.Fields {
		if a.left[field.Index] == 0 {
			continue
		}
		if t.content.inChoice(field) {
			return fmt.Errorf("element %s appears too often, or together with one of its alternatives", field.Label())
		}
		_, most := t.content.span(field)
		return fmt.Errorf("element %s appears too often; the most is %d", field.Label(), most)
	}
	return nil
}

func (a *arranger) take(p *particle) error {
	if p.kind == leaf {
		return a.takeLeaf(p)
	}
	for round := 0; round < p.max && (round < p.min || a.offers(p)); round++ {
		before := a.taken
		if err := a.takeRound(p); err != nil || a.taken == before {
			return err
		}
	}
	return nil
}

func (a *arranger) takeLeaf(p *particle) error {
	run := Stretch{Field: p.field, Count: min(a.left[p.field.Index], p.max)}
	switch {
	case run.Count >= p.min:
	case a.writing && p.element != nil && p.element.Nillable:
		run.Nils = p.min - run.Count
	case run.Count == 0:
		return fmt.Errorf("element %s is missing", p.field.Label())
	default:
		return fmt.Errorf("element %s must appear at least %d times", p.field.Label(), p.min)
	}
	a.left[p.field.Index] -= run.Count
	a.taken += run.Count
	if a.writing && run.Count+run.Nils > 0 {
		a.runs = append(a.runs, run)
	}
	return nil
}

func (a *arranger) takeRound(p *particle) error {
	if p.kind == choice {
		return a.takeBranch(p)
	}
	for _, item := range p.items {
		if err := a.take(item); err != nil {
			return err
		}
	}
	return nil
}

// takeBranch takes the branch that uses the most children, since branches may share some.
func (a *arranger) takeBranch(p *particle) error {
	var best *particle
	most := -2
	for _, branch := range p.items {
		if !a.offers(branch) {
			continue
		}
		trial := arranger{left: slices.Clone(a.left), writing: a.writing}
		if trial.take(branch) != nil {
			trial.taken = -1
		}
		if trial.taken > most {
			best, most = branch, trial.taken
		}
	}
	if best != nil {
		return a.take(best)
	}
	if least, _ := p.span(nil); least == 0 {
		return nil
	}
	return fmt.Errorf("one of the elements %s is needed", strings.Join(p.labels(), ", "))
}

// offers reports whether any child is left that p could take.
func (a *arranger) offers(p *particle) bool {
	if p.kind == leaf {
		return a.left[p.field.Index] > 0
	}
	return slices.ContainsFunc(p.items, a.offers)
}

func (p *particle) labels() []string {
	if p.kind == leaf {
		return []string{p.field.Label()}
	}
	var labels []string
	for _, item := range p.items {
		labels = append(labels, item.labels()...)
	}
	return labels
}

func (p *particle) inChoice(field *Field) bool {
	if _, most := p.span(field); p.kind == choice && most > 0 {
		return true
	}
	return slices.ContainsFunc(p.items, func(item *particle) bool { return item.inChoice(field) })
}
