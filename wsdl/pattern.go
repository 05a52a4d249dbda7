package wsdl

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"
)

// The escapes that mean something else in Go, as the inside of a character class.
var patternClasses = map[byte]string{
	'd': `\p{Nd}`, 's': ` \t\n\r`, 'w': `\p{L}\p{M}\p{N}\p{S}`, 'i': `\p{L}_:`, 'c': `\p{L}\p{Mn}\p{Nd}._:\-`,
	'D': `\P{Nd}`, 'S': `\x00-\x08\x0B\x0C\x0E-\x1F!-\x{10FFFF}`, 'W': `\p{P}\p{Z}\p{C}`,
}

// blocks are the Unicode blocks that schemas of operators use. Go knows scripts, but not blocks.
var blocks = map[string]string{
	"BasicLatin": `\x00-\x7F`, "Latin-1Supplement": `\x{80}-\x{FF}`, "LatinExtended-A": `\x{100}-\x{17F}`, "LatinExtended-B": `\x{180}-\x{24F}`,
	"Greek": `\x{370}-\x{3FF}`, "Cyrillic": `\x{400}-\x{4FF}`, "Hebrew": `\x{590}-\x{5FF}`, "Arabic": `\x{600}-\x{6FF}`,
}

// translatePattern turns a pattern of XML Schema into one of Go, whose matching takes linear time.
func translatePattern(pattern string) (string, error) {
	var out strings.Builder
	for pattern != "" {
		part, rest := pattern[:1], pattern[1:]
		var err error
		switch part {
		case `\`:
			var isClass bool
			part, rest, isClass = translateEscape(pattern)
			if isClass {
				part = "[" + part + "]"
			}
		case "[":
			part, rest, err = translateClass(rest)
			if err != nil {
				return "", err
			}
		case ".":
			part = `[^\n\r]`
		case "^", "$":
			part = `\` + part // XML Schema has no anchors
		}
		out.WriteString(part)
		pattern = rest
	}
	return out.String(), nil
}

// translateClass takes what follows a "[".
func translateClass(pattern string) (class, rest string, err error) {
	for class = "["; pattern != ""; {
		part := pattern[:1]
		rest = pattern[1:]
		switch {
		case part == "]":
			return class + "]", rest, nil
		case strings.HasPrefix(pattern, "-["):
			var without string
			without, rest, err = translateClass(pattern[2:])
			if err == nil {
				class, err = subtract(class+"]", without)
			}
			return class, strings.TrimPrefix(rest, "]"), err
		case part == `\`:
			part, rest, _ = translateEscape(pattern)
		case part == "[":
			part = `\[`
		}
		class, pattern = class+part, rest
	}
	return "", "", errors.New("a class is not closed")
}

// subtract gives all but what is outside the first class or inside the second.
func subtract(class, without string) (string, error) {
	kept, err := rangesOf(class)
	dropped, other := rangesOf(without)
	var excluded strings.Builder
	from := rune(0)
	for pair := range slices.Chunk(append(kept, unicode.MaxRune+1, 0), 2) {
		if pair[0] > from {
			dropped = append(dropped, from, pair[0]-1)
		}
		from = pair[1] + 1
	}
	for pair := range slices.Chunk(dropped, 2) {
		fmt.Fprintf(&excluded, `\x{%X}-\x{%X}`, pair[0], pair[1])
	}
	return "[^" + excluded.String() + "]", errors.Join(err, other)
}

// rangesOf gives a class as sorted pairs of first and last. The added characters, which XML cannot hold, keep Go from simplifying it.
func rangesOf(class string) ([]rune, error) {
	tree, err := syntax.Parse(class+`|\x00|\x02`, syntax.Perl)
	if err != nil {
		return nil, err
	}
	if tree.Op != syntax.OpCharClass {
		return []rune{0, unicode.MaxRune}, nil
	}
	return tree.Rune, nil
}

// translateEscape gives a class without its brackets.
func translateEscape(pattern string) (escape, rest string, isClass bool) {
	if len(pattern) < 2 {
		return pattern, "", false
	}
	if name, after, closed := strings.Cut(strings.TrimPrefix(pattern, `\p{Is`), "}"); closed && blocks[name] != "" {
		return blocks[name], after, true
	}
	if after, ok := strings.CutPrefix(pattern, `\P{IsBasicLatin}`); ok {
		return `\x{80}-\x{10FFFF}`, after, true
	}
	if class, special := patternClasses[pattern[1]]; special {
		return class, pattern[2:], true
	}
	return pattern[:2], pattern[2:], false
}
