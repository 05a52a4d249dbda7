package wsdl

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Kind says what a simple type's values are, as far as a script cares.
type Kind int

// Dates, durations, lists and unions are of kind String.
const (
	String Kind = iota
	Boolean
	Integer
	Decimal
	Float
	Base64
	Hex
)

type whiteSpace int

const (
	collapse whiteSpace = iota
	replace
	preserve
)

// Simple is a type of text.
type Simple struct {
	Kind Kind
	// Builtin names the type of XML Schema that this one comes from.
	Builtin string
	// Values are the enumerated values, if there are any.
	Values []string

	whiteSpace whiteSpace
	valid      func(string) bool     // the lexical form; nil allows all
	order      func(a, b string) int // nil if the values have none
	item       *Simple
	members    []*Simple
	facets     []func(string) error // those of its ancestors too
	// examples are texts that may well be valid; Example returns the first that is.
	examples []string
	patterns []string // of the last step that has any, in Go's syntax
}

// Check returns the text with its white space normalised, or says why it is no value of the type.
// The error never quotes the text, which may be a subscriber's.
func (s *Simple) Check(text string) (string, error) {
	text = s.whiteSpace.apply(text)
	if s.valid != nil && !s.valid(text) {
		return "", fmt.Errorf("the value is not a valid %s", s.Builtin)
	}
	if s.item != nil {
		for item := range strings.FieldsSeq(text) {
			if _, err := s.item.Check(item); err != nil {
				return "", err
			}
		}
	}
	if s.members != nil {
		var err error
		text, err = s.checkMembers(text)
		if err != nil {
			return "", err
		}
	}
	for _, facet := range s.facets {
		if err := facet(text); err != nil {
			return "", err
		}
	}
	return text, nil
}

// CheckPreset is Check for a declaration that may fix the value.
func (s *Simple) CheckPreset(text string, preset Preset) (string, error) {
	text, err := s.Check(text)
	if err == nil && preset.Fixed && !s.equal(text, s.whiteSpace.apply(preset.Default)) {
		err = fmt.Errorf("the value must be %q", preset.Default)
	}
	return text, err
}

// HasNames reports whether a value is a QName, or a list of them. Check takes those as "{uri}local".
func (s *Simple) HasNames() bool { return s.Builtin == "QName" || s.item != nil && s.item.HasNames() }

// Prefix spells the names in a value with prefixes, and has each declared. The values of one element need different slots.
func (s *Simple) Prefix(value string, slot int, declare func(attribute, space string)) string {
	if !s.HasNames() {
		return value
	}
	names := strings.Fields(value)
	for i, text := range names {
		if name := ParseName(text); name.Space == xmltree.XMLNamespace {
			names[i] = "xml:" + name.Local
		} else if name.Space != "" {
			prefix := fmt.Sprintf("q%d_%d", slot, i)
			declare("xmlns:"+prefix, name.Space)
			names[i] = prefix + ":" + name.Local
		}
	}
	return strings.Join(names, " ")
}

// NeedsText reports whether it is a number, date or boolean, for which an empty element can only mean that there is none.
func (s *Simple) NeedsText() bool { return s.order != nil || s.Kind == Boolean }

// Canonical gives all spellings of one valid decimal, or of one instant with a zone, the same text.
func (s *Simple) Canonical(text string) string {
	if s.Kind == Decimal {
		return CanonicalDecimal(text)
	}
	if s.Builtin != "dateTime" {
		return text
	}
	if instant, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return instant.UTC().Format(time.RFC3339Nano)
	}
	return text
}

func (s *Simple) checkMembers(text string) (string, error) {
	for _, member := range s.members {
		if normal, err := member.Check(text); err == nil {
			return normal, nil
		}
	}
	return "", errors.New("the value fits none of the types that are allowed")
}

func (s *Simple) equal(a, b string) bool {
	switch {
	case s.Kind == Boolean:
		return (a == "1" || a == "true") == (b == "1" || b == "true")
	case s.order != nil:
		return s.order(a, b) == 0
	}
	return a == b
}

func (w whiteSpace) apply(text string) string {
	if w == preserve || !strings.ContainsAny(text, " \t\r\n") {
		return text
	}
	isSpace := func(r rune) bool { return strings.ContainsRune(" \t\r\n", r) }
	if w == collapse {
		return strings.Join(strings.FieldsFunc(text, isSpace), " ")
	}
	return strings.NewReplacer("\t", " ", "\r", " ", "\n", " ").Replace(text)
}
