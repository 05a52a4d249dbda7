package compiler

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

var (
	longBracket   = regexp.MustCompile(`^\[=*\[`)
	hexEscape     = regexp.MustCompile(`^x([0-9a-fA-F]{2})`)
	unicodeEscape = regexp.MustCompile(`^u\{([0-9a-fA-F]{1,6})\}`)
	decimalEscape = regexp.MustCompile(`^[0-9]{1,3}`)
)

// PlainText undoes what editors add to a file: a byte-order mark, UTF-16, and CR line ends.
func PlainText(raw []byte) string {
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(charset.WithoutMark(raw)))
}

// fixSource works round the lexer, which reads "\x41" as "x41" and "\300" as ",", and refuses
// a first line of "#!" or a comment that starts "--[=". Every line keeps its number.
func fixSource(name, source string) (string, error) {
	s := sourceFixer{rest: source}
	if strings.HasPrefix(source, "#") {
		s.skipLine()
	}
	for s.rest != "" {
		var err error
		switch {
		case strings.HasPrefix(s.rest, "--[") && longBracket.MatchString(s.rest[2:]):
			s.copy(2)
		case strings.HasPrefix(s.rest, "--"):
			s.skipLine()
		case s.rest[0] == '[' && longBracket.MatchString(s.rest):
			s.longString()
		case s.rest[0] == '"' || s.rest[0] == '\'':
			err = s.shortString()
		case s.rest[0] >= utf8.RuneSelf:
			// Mostly a non-breaking space or a curly quote from a document, which the lexer would report as one byte.
			r, _ := utf8.DecodeRuneInString(s.rest)
			err = fmt.Errorf("character %#U may stand only in a string or a comment", r)
		default:
			s.copy(1)
		}
		if err != nil {
			return "", problem.At(name, 1+strings.Count(source[:len(source)-len(s.rest)], "\n"), "%v", err)
		}
	}
	return s.out.String(), nil
}

type sourceFixer struct {
	rest string
	out  strings.Builder
}

func (s *sourceFixer) copy(n int) {
	n = min(n, len(s.rest))
	s.out.WriteString(s.rest[:n])
	s.rest = s.rest[n:]
}

func (s *sourceFixer) skipLine() {
	line, _, _ := strings.Cut(s.rest, "\n")
	s.rest = s.rest[len(line):]
}

func (s *sourceFixer) longString() {
	closing := strings.ReplaceAll(longBracket.FindString(s.rest), "[", "]")
	body, _, _ := strings.Cut(s.rest, closing)
	s.copy(len(body) + len(closing))
}

func (s *sourceFixer) shortString() error {
	quote, skippedLines := s.rest[0], 0
	s.copy(1)
	for s.rest != "" && s.rest[0] != quote && s.rest[0] != '\n' {
		switch {
		case strings.HasPrefix(s.rest, `\z`):
			after := strings.TrimLeft(s.rest[2:], luaval.Whitespace)
			skippedLines += strings.Count(s.rest[:len(s.rest)-len(after)], "\n")
			s.rest = after
		case s.rest[0] == '\\':
			if err := s.escape(); err != nil {
				return err
			}
		default:
			s.copy(1)
		}
	}
	if s.rest == "" || s.rest[0] != quote {
		return fmt.Errorf("a string is not closed with %c", quote)
	}
	s.copy(1)
	s.out.WriteString(strings.Repeat("\n", skippedLines))
	return nil
}

// escape rewrites numeric escapes with three decimal digits, the one form that the lexer reads rightly.
func (s *sourceFixer) escape() error {
	after := s.rest[1:]
	var written string
	var bytes []byte
	if m := hexEscape.FindStringSubmatch(after); m != nil {
		code, _ := strconv.ParseUint(m[1], 16, 8)
		written = m[0]
		bytes = []byte{byte(code)}
	} else if m := unicodeEscape.FindStringSubmatch(after); m != nil {
		code, _ := strconv.ParseUint(m[1], 16, 32)
		if !utf8.ValidRune(rune(code)) {
			return fmt.Errorf(`\%s is not a Unicode character`, m[0])
		}
		written = m[0]
		bytes = utf8.AppendRune(nil, rune(code))
	} else if digits := decimalEscape.FindString(after); digits != "" {
		written = digits
		code, err := strconv.ParseUint(written, 10, 8)
		if err != nil {
			return fmt.Errorf(`the escape \%s is above 255`, written)
		}
		bytes = []byte{byte(code)}
	} else if strings.HasPrefix(after, "x") || strings.HasPrefix(after, "u") {
		return fmt.Errorf(`malformed escape \%.4s; write \xHH or \u{HHHH}`, after)
	} else {
		s.copy(2)
		return nil
	}
	for _, b := range bytes {
		fmt.Fprintf(&s.out, `\%03d`, b)
	}
	s.rest = after[len(written):]
	return nil
}
