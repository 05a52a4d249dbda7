package wsdl

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// maxListed bounds the values that a message lists, and maxExample the length of a made-up value.
const (
	maxListed  = 20
	maxExample = 4096
)

// simple compiles a <simpleType>.
func (l *loader) simple(s source) *Simple {
	definition := s.child("restriction", "list", "union")
	if !definition.exists() {
		l.fail(s, "a simple type needs a restriction, a list or a union")
		return builtinSimple("string")
	}
	attribute := map[string]string{"restriction": "base", "list": "itemType", "union": "memberTypes"}[definition.Name]
	var parts []*Simple
	for qname := range strings.FieldsSeq(definition.value(attribute)) {
		parts = append(parts, l.namedType(definition, l.name(definition, qname)).Text)
	}
	for _, inline := range definition.children("simpleType") {
		parts = append(parts, l.define(inline).Text)
	}
	if len(parts) == 0 || slices.Contains(parts, nil) {
		l.fail(definition, "%s must name a simple type", attribute)
		return builtinSimple("string")
	}
	switch definition.Name {
	case "list":
		return &Simple{Builtin: "list", item: parts[0], examples: []string{parts[0].Example()}}
	case "union":
		return &Simple{Builtin: "union", whiteSpace: preserve, members: parts, examples: examplesOf(parts)}
	}
	return l.restrict(parts[0], definition)
}

func (l *loader) restrict(base *Simple, restriction source) *Simple {
	s := *base
	s.facets = slices.Clone(base.facets)
	s.examples = slices.Clone(base.examples)
	var values []string
	var patterns []source
	for _, facet := range restriction.children() {
		switch value := facet.value("value"); facet.Name {
		case "enumeration":
			value = base.whiteSpace.apply(facet.Attr("value"))
			if s.Builtin == "QName" {
				space, local, _ := facet.Resolve(value)
				value = Name{space, local}.Expanded()
			}
			values = append(values, value)
		case "pattern":
			patterns = append(patterns, facet)
		case "whiteSpace":
			s.whiteSpace = map[string]whiteSpace{"preserve": preserve, "replace": replace, "collapse": collapse}[value]
		case "minInclusive", "maxInclusive", "minExclusive", "maxExclusive":
			l.addBound(&s, facet, value)
		case "length", "minLength", "maxLength", "totalDigits", "fractionDigits":
			l.addSize(&s, facet, value)
		case "simpleType", "attribute", "attributeGroup", "anyAttribute":
		case "assertion", "assert", "explicitTimezone", "encoding":
			l.warn(facet, "<%s> is not enforced", facet.Name)
		default:
			l.fail(facet, "facet <%s> is not supported", facet.Name)
		}
	}
	if len(patterns) > 0 && s.Builtin != "QName" {
		l.addPatterns(&s, patterns)
	}
	if len(values) > 0 {
		s.facets = append(s.facets, s.enumeration(values))
		s.Values = values
		s.examples = values
	}
	return &s
}

func (s *Simple) enumeration(values []string) func(string) error {
	listed := strings.Join(values[:min(len(values), maxListed)], ", ")
	if len(values) > maxListed {
		listed += ", ..."
	}
	return func(text string) error {
		for _, value := range values {
			if s.equal(text, value) {
				return nil
			}
		}
		return fmt.Errorf("the value must be one of %s", listed)
	}
}

func (l *loader) addBound(s *Simple, facet source, limit string) {
	if s.order == nil || !s.valid(limit) {
		l.fail(facet, "%s %q does not suit a %s", facet.Name, limit, s.Builtin)
		return
	}
	s.facets = append(s.facets, s.bound(facet.Name, limit))
	s.examples = append(s.examples, limit)
	if form, ok := dateForms[s.Builtin]; ok {
		at, _ := form.parse(limit)
		for _, near := range []time.Time{at.AddDate(1, 1, 1), at.AddDate(-1, -1, -1), at.Add(time.Second), at.Add(-time.Second)} {
			s.examples = append(s.examples, near.Format(form.layout))
		}
	} else if n, err := strconv.ParseFloat(limit, 64); err == nil {
		for _, step := range []float64{1, -1, 0.01, -0.01} {
			s.examples = append(s.examples, strconv.FormatFloat(n+step, 'f', -1, 64))
		}
	}
}

func (s *Simple) bound(facet, limit string) func(string) error {
	wording := map[string]string{"minInclusive": "at least", "maxInclusive": "at most", "minExclusive": "above", "maxExclusive": "below"}[facet]
	inside, inclusive := 1, strings.HasSuffix(facet, "Inclusive")
	if strings.HasPrefix(facet, "max") {
		inside = -1
	}
	return func(text string) error {
		if side := s.order(text, limit); text != "NaN" && (side == inside || side == 0 && inclusive) {
			return nil
		}
		return fmt.Errorf("the value must be %s %s", wording, limit)
	}
}

func (l *loader) addSize(s *Simple, facet source, value string) {
	limit, err := strconv.Atoi(value)
	if err != nil || limit < 0 {
		l.fail(facet, "%s is %q; it must be a whole number", facet.Name, value)
		return
	}
	least := 0
	most := limit
	size := s.length
	wording := "a length of at most"
	switch facet.Name {
	case "length":
		least, wording = limit, "a length of"
	case "minLength":
		least = limit
		most = unbounded
		wording = "a length of at least"
	case "totalDigits":
		wording = "no more digits than"
		size = func(text string) int {
			_, whole, fraction := splitDecimal(text)
			return len(whole) + len(fraction)
		}
	case "fractionDigits":
		wording = "no more decimals than"
		size = func(text string) int {
			_, _, fraction := splitDecimal(text)
			return len(fraction)
		}
	}
	s.facets = append(s.facets, func(text string) error {
		if n := size(text); n < least || n > most {
			return fmt.Errorf("the value must have %s %d", wording, limit)
		}
		return nil
	})
	if filler := strings.Repeat("a", min(limit, maxExample)); s.item != nil {
		s.examples = append(s.examples, strings.TrimSpace(strings.Repeat(s.item.Example()+" ", len(filler))))
	} else if s.Kind == Base64 || s.Kind == Hex {
		s.examples = append(s.examples, s.Spell([]byte(filler)))
	} else {
		s.examples = append(s.examples, filler)
	}
}

func (s *Simple) length(text string) int {
	switch {
	case s.item != nil:
		return len(strings.Fields(text))
	case s.Kind == Base64 || s.Kind == Hex:
		data, _ := s.Bytes(text)
		return len(data)
	}
	return utf8.RuneCountInString(text)
}

// addPatterns adds one step's patterns, of which a value has to match any.
func (l *loader) addPatterns(s *Simple, facets []source) {
	var written, translated []string
	for _, facet := range facets {
		expression, err := translatePattern(facet.Attr("value"))
		if err == nil {
			_, err = regexp.Compile(expression)
		}
		if err != nil {
			l.warn(facet, "pattern %q is not enforced: %v", facet.Attr("value"), err)
			return
		}
		written = append(written, facet.Attr("value"))
		translated = append(translated, expression)
	}
	whole := regexp.MustCompile(`^(?:` + strings.Join(translated, "|") + `)$`)
	s.patterns = translated
	s.facets = append(s.facets, func(text string) error {
		if !whole.MatchString(text) {
			return fmt.Errorf("the value must match the pattern %s", strings.Join(written, " or "))
		}
		return nil
	})
}
