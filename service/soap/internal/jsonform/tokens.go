package jsonform

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// tokens steps through a text that encoding/json has found to be valid.
// That package's own Decoder takes several times as long as reading a SOAP envelope does.
type tokens struct{ rest string }

func newTokens(raw []byte) (tokens, error) {
	text := strings.TrimPrefix(string(raw), "\uFEFF")
	raw = raw[len(raw)-len(text):]
	switch {
	case xmltree.TrimSpace(text) == "":
		return tokens{"{}"}, nil
	case !utf8.Valid(raw) || strings.IndexByte(text, 0) >= 0:
		return tokens{}, errors.New("the request is not in UTF-8")
	case json.Valid(raw):
		return tokens{text}, nil
	}
	err := json.Unmarshal(raw, new(json.RawMessage))
	if mistake, ok := errors.AsType[*json.SyntaxError](err); ok {
		err = fmt.Errorf("line %d, byte %d: %w", xmltree.Line(text, int(mistake.Offset)-1), mistake.Offset, err)
	}
	return tokens{}, fmt.Errorf("the request is not valid JSON: %w", err)
}

// peek gives the first byte of the next value, name or closing bracket.
func (t *tokens) peek() byte {
	for {
		switch t.rest[0] {
		case ' ', '\t', '\r', '\n', ',', ':':
			t.rest = t.rest[1:]
		default:
			return t.rest[0]
		}
	}
}

// open passes the bracket that peek has seen.
func (t *tokens) open() { t.rest = t.rest[1:] }

// more passes the closing bracket if there is no further member or item.
func (t *tokens) more() bool {
	if next := t.peek(); next != '}' && next != ']' {
		return true
	}
	t.rest = t.rest[1:]
	return false
}

// word takes a number, true, false or null.
func (t *tokens) word() string {
	end := strings.IndexAny(t.rest, " \t\r\n,]}")
	if end < 0 {
		end = len(t.rest)
	}
	word := t.rest[:end]
	t.rest = t.rest[end:]
	return word
}

var (
	errCharacter       = errors.New("it has a control character, or half of a surrogate pair")
	escapedReplacement = regexp.MustCompile(`(?i)\\ufffd`)
)

// text takes a string. It refuses what XML could not hold.
func (t *tokens) text() (string, error) {
	end, hasEscapes := 1, false
	for ; t.rest[end] != '"'; end++ {
		if t.rest[end] == '\\' {
			hasEscapes = true
			end++
		}
	}
	quoted := t.rest[:end+1]
	t.rest = t.rest[end+1:]
	if !hasEscapes {
		return quoted[1:end], checkCharacters(quoted)
	}
	var text string
	_ = json.Unmarshal([]byte(quoted), &text) // it is valid
	// A lone surrogate is read as U+FFFD, which would make two references into one.
	if strings.Count(text, "\uFFFD") > strings.Count(quoted, "\uFFFD")+len(escapedReplacement.FindAllString(quoted, -1)) {
		return text, errCharacter
	}
	return text, checkCharacters(text)
}

func checkCharacters(text string) error {
	isUnfit := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF }
	if strings.ContainsFunc(text, isUnfit) {
		return errCharacter
	}
	return nil
}

// skip passes over a value.
func (t *tokens) skip() {
	for depth := 0; ; {
		switch t.peek() {
		case '{', '[':
			t.open()
			depth++
		case '}', ']':
			t.more()
			depth--
		case '"':
			_, _ = t.text()
		default:
			t.word()
		}
		if depth == 0 {
			return
		}
	}
}
