package wsdl

import (
	"errors"
	"regexp/syntax"
	"strings"
)

// The escapes that mean something else in Go, as the inside of a character class.
var patternClasses = map[byte]string{
	'd': `\p{Nd}`, 's': ` \t\n\r`, 'w': `\p{L}\p{M}\p{N}\p{S}`, 'i': `\p{L}_:`, 'c': `\p{L}\p{Mn}\p{Nd}._:\-`,
	'D': `\P{Nd}`, 'S': `\x00-\x08\x0B\x0C\x0E-\x1F!-\x{10FFFF}`, 'W': `\p{P}\p{Z}\p{C}`,
}

// translatePattern turns a pattern of XML Schema into one of Go, whose matching takes linear time.
func translatePattern(pattern string) (string, error) {
	pattern = strings.NewReplacer(`\p{IsBasicLatin}`, `\p{ASCII}`, `\P{IsBasicLatin}`, `\P{ASCII}`).Replace(pattern)
	var out strings.Builder
	inClass := false
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\' && i+1 < len(pattern):
			i++
			out.WriteString(translateEscape(pattern[i], inClass))
		case c == '[' && inClass:
			return "", errors.New("character classes cannot be subtracted")
		case c == '[' || c == ']':
			inClass = c == '['
			out.WriteByte(c)
		case c == '.' && !inClass:
			out.WriteString(`[^\n\r]`)
		case (c == '^' || c == '$') && !inClass:
			out.WriteString(`\` + string(c)) // XML Schema has no anchors
		default:
			out.WriteByte(c)
		}
	}
	return out.String(), nil
}

func translateEscape(c byte, inClass bool) string {
	class, special := patternClasses[c]
	switch {
	case !special:
		return string([]byte{'\\', c})
	case inClass:
		return class
	}
	return "[" + class + "]"
}

// matchingTexts makes a few texts of different lengths that an expression matches.
func matchingTexts(expression string) []string {
	tree, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil
	}
	return []string{matchingText(tree, 1), matchingText(tree, 0), matchingText(tree, 4), matchingText(tree, 10)}
}

func matchingText(tree *syntax.Regexp, repeats int) string {
	least, most := tree.Min, tree.Max
	switch tree.Op {
	case syntax.OpLiteral:
		return string(tree.Rune)
	case syntax.OpCharClass:
		return string(plainRune(tree.Rune))
	case syntax.OpAlternate, syntax.OpCapture:
		return matchingText(tree.Sub[0], repeats)
	case syntax.OpConcat:
		var text strings.Builder
		for _, part := range tree.Sub {
			text.WriteString(matchingText(part, repeats))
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
	return strings.Repeat(matchingText(tree.Sub[0], repeats), max(least, min(most, repeats)))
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
