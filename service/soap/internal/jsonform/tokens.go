package jsonform

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// tokens steps through a text that is known to be valid, so no step can fail.
type tokens struct {
	*jsontext.Decoder
	source []byte
}

func newTokens(raw []byte) (tokens, error) {
	text, err := charset.Decode(raw, "")
	if err != nil {
		return tokens{}, fmt.Errorf("the request cannot be read: %w", err)
	}
	if xmltree.TrimSpace(text) == "" {
		text = "{}"
	}
	source := []byte(text)
	err = json.Unmarshal(source, new(jsontext.Value))
	if mistake, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return tokens{}, fmt.Errorf("the request is not valid JSON: line %d, byte %d, in %.300q: %w",
			xmltree.Line(text, int(mistake.ByteOffset)), mistake.ByteOffset+1, mistake.JSONPointer, mistake.Err)
	}
	return tokensOf(source), err
}

func tokensOf(source []byte) tokens {
	return tokens{jsontext.NewDecoder(bytes.NewBuffer(source)), source}
}

// ahead reads the next value without using it up.
func (t tokens) ahead() tokens {
	return tokensOf(bytes.TrimLeft(t.source[t.InputOffset():], " \t\r\n,:"))
}

// word takes the next token.
func (t tokens) word() string {
	token, _ := t.ReadToken()
	return token.String()
}

func (t tokens) skip() { _ = t.SkipValue() }

// more passes the closing bracket if there is no further member or item.
func (t tokens) more() bool {
	if next := t.PeekKind(); next != '}' && next != ']' {
		return true
	}
	t.word()
	return false
}

// text takes a string. It refuses what XML could not hold.
func (t tokens) text() (string, error) {
	text := t.word()
	isUnfit := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF }
	if strings.ContainsFunc(text, isUnfit) {
		return text, errors.New("it has a control character")
	}
	return text, nil
}
