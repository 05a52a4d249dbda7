// Package charset is the one place where bytes become text. It guesses nothing: a byte-order mark decides,
// else the encoding that the user has named, else the bytes must be UTF-8.
package charset

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

// ErrNotUTF8 is what a reader gives for a byte that is no text.
var ErrNotUTF8 = encoding.ErrInvalidUTF8

// Error is for bytes that are no text in their encoding.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// decoderOf takes a name of IANA's, or "".
func decoderOf(name string) (transform.Transformer, error) {
	switch strings.ToLower(name) {
	case "", "utf-8", "utf8", "us-ascii":
		return unicode.BOMOverride(transform.Nop), nil
	}
	named, _ := ianaindex.IANA.Encoding(strings.Replace(strings.ToLower(name), "cp125", "windows-125", 1))
	if named == nil {
		return nil, &Error{1, fmt.Sprintf("unknown character encoding %.40q; use UTF-8, or a name such as windows-1252", name)}
	}
	return unicode.BOMOverride(named.NewDecoder()), nil
}

// Decode gives UTF-8. Its error is an *Error.
func Decode(raw []byte, name string) (string, error) {
	decoder, err := decoderOf(name)
	if err != nil {
		return "", err
	}
	sent := string(raw)
	text, _, _ := transform.String(decoder, sent) // a decoder puts U+FFFD in place of what it cannot read
	isConverted := !strings.HasSuffix(sent, text)
	if !isConverted && utf8.ValidString(text) {
		return text, nil
	}
	for at := 0; at < len(text); {
		letter, size := utf8.DecodeRuneInString(text[at:])
		if letter == utf8.RuneError && (isConverted || size == 1) {
			return "", &Error{1 + strings.Count(text[:at], "\n"), flawOf(text[at], isConverted)}
		}
		at += size
	}
	return text, nil
}

func flawOf(first byte, isConverted bool) string {
	if isConverted {
		return "the text is not valid in its encoding"
	}
	return fmt.Sprintf("byte 0x%02X is not valid UTF-8", first)
}

// NewReader is Decode for a stream. It also drops the marks inside files that were joined.
func NewReader(raw io.Reader, name string) (io.Reader, error) {
	decoder, err := decoderOf(name)
	if err != nil {
		return nil, err
	}
	marks := runes.Predicate(func(r rune) bool { return r == '\uFEFF' })
	return transform.NewReader(raw, transform.Chain(decoder, encoding.UTF8Validator, runes.Remove(marks))), nil
}

// WithoutMark is for what may hold any bytes, as Lua source and passwords may. Only a mark changes them.
func WithoutMark(raw []byte) []byte {
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), raw) // cannot fail
	return text
}
