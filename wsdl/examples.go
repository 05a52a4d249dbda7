package wsdl

import (
	"iter"
	"regexp/syntax"
	"strings"
)

// Example returns a value of the type. Where facets defeat it, the value may be invalid.
func (s *Simple) Example() string {
	text, _ := s.example()
	return text
}

// example prefers a text that is not empty.
func (s *Simple) example() (_ string, valid bool) {
	for text := range s.candidates() {
		if normal, err := s.Check(text); err == nil && normal != "" {
			return normal, true
		}
	}
	if _, err := s.Check(""); err == nil {
		return "", true
	}
	return s.examples[0], false
}

// Example returns a value for a declaration with this preset.
func (p Preset) Example(of *Simple) string {
	if p.HasDefault && !of.HasNames() {
		return of.whiteSpace.apply(p.Default)
	}
	return of.Example()
}

func examplesOf(members []*Simple) (all []string) {
	for _, member := range members {
		all = append(all, member.Example())
	}
	return all
}

// How many lengths and branches of a pattern are tried, to meet the other facets too.
const (
	exampleRepeats  = 64
	exampleBranches = 3
)

func (s *Simple) candidates() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, text := range s.examples {
			if !yield(text) {
				return
			}
		}
		for _, pattern := range s.patterns {
			tree, _ := syntax.Parse(pattern, syntax.Perl) // it has been compiled
			for try := range exampleRepeats * exampleBranches {
				if !yield(matchingText(tree, (try/exampleBranches+1)%exampleRepeats, try%exampleBranches)) {
					return
				}
			}
		}
	}
}

func matchingText(tree *syntax.Regexp, repeats, branch int) string {
	least, most := tree.Min, tree.Max
	switch tree.Op {
	case syntax.OpLiteral:
		return string(tree.Rune)
	case syntax.OpCharClass:
		return string(plainRune(tree.Rune))
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return "a"
	case syntax.OpAlternate, syntax.OpCapture:
		return matchingText(tree.Sub[branch%len(tree.Sub)], repeats, branch)
	case syntax.OpConcat:
		var text strings.Builder
		for _, part := range tree.Sub {
			text.WriteString(matchingText(part, repeats, branch))
		}
		return text.String()
	case syntax.OpQuest:
		least, most = 0, 1
	case syntax.OpStar:
		least, most = 0, -1
	case syntax.OpPlus:
		least, most = 1, -1
	case syntax.OpRepeat:
	default:
		return ""
	}
	if most < 0 {
		most = maxExample
	}
	// Only the outermost repetition grows, so that nested ones stay short.
	return strings.Repeat(matchingText(tree.Sub[0], min(repeats, 1), branch), max(least, min(most, repeats)))
}

// plainRune picks a readable member of a class, which is given as pairs of first and last.
func plainRune(ranges []rune) rune {
	for _, r := range "1aA" {
		for i := 0; i < len(ranges); i += 2 {
			if ranges[i] <= r && r <= ranges[i+1] {
				return r
			}
		}
	}
	if len(ranges) == 0 {
		return '?'
	}
	return max(ranges[0], min(' ', ranges[1]))
}
