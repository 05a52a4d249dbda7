package admin

import (
	"net/url"
	"slices"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
)

// filter narrows the list of recent requests. An empty field lets all through.
type filter struct {
	Operation, Outcome string
	// Operations and Outcomes are the choices.
	Operations, Outcomes []string
}

func newFilter(query url.Values, all []*trace.Trace) filter {
	f := filter{Operation: query.Get("operation"), Outcome: query.Get("result")}
	for _, t := range all {
		f.Operations = append(f.Operations, t.Operation)
		f.Outcomes = append(f.Outcomes, t.Outcome)
	}
	slices.Sort(f.Operations)
	slices.Sort(f.Outcomes)
	f.Operations = slices.Compact(f.Operations)
	f.Outcomes = slices.Compact(f.Outcomes)
	return f
}

func (f filter) apply(all []*trace.Trace) []*trace.Trace {
	return slices.DeleteFunc(slices.Clone(all), func(t *trace.Trace) bool {
		return f.Operation != "" && t.Operation != f.Operation || f.Outcome != "" && t.Outcome != f.Outcome
	})
}
