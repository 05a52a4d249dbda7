package xmltree

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// byteSet answers with one look-up, since every byte of a request is asked about several times.
type byteSet [256]bool

func setOf(has func(c byte) bool) (set byteSet) {
	for c := range set {
		set[c] = has(byte(c))
	}
	return set
}

// span gives how many bytes at the start of s are in the set.
func (set *byteSet) span(s string) int {
	for i := range len(s) {
		if !set[s[i]] {
			return i
		}
	}
	return len(s)
}

func (set *byteSet) covers(s string) bool { return set.span(s) == len(s) }

var (
	asciiChars = setOf(func(c byte) bool { return c < utf8.RuneSelf && isChar(rune(c)) })
	asciiName  = setOf(func(c byte) bool { return c < utf8.RuneSelf && isNameByte(c) })
	qnameBytes = setOf(func(c byte) bool { return isNameByte(c) || c == ':' })
	// These mean just what they spell: when read as text, when read in an attribute, and when written to either.
	plainText      = setOf(func(c byte) bool { return c != '&' && c != '\r' && c != ']' })
	plainAttribute = setOf(func(c byte) bool { return c != '&' && c != '<' && c >= ' ' })
	plainOutput    = setOf(func(c byte) bool { return c >= ' ' && c < utf8.RuneSelf && !strings.ContainsRune(`<>&"`, rune(c)) })
)

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

// TrimSpace removes XML's four white space characters from both ends.
func TrimSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// isChar is the Char production of XML 1.0, section 2.2.
func isChar(r rune) bool {
	return r == '\t' || r == '\n' || r == '\r' ||
		r >= 0x20 && r <= 0xD7FF || r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= utf8.MaxRune
}

// checkChars returns the offset of the first thing that XML cannot hold, and says what it is.
func checkChars(s string) (int, error) {
	for i := asciiChars.span(s); i < len(s); i += asciiChars.span(s[i:]) {
		r, size := utf8.DecodeRuneInString(s[i:])
		if r == utf8.RuneError && size == 1 {
			return i, fmt.Errorf("byte 0x%02X is not valid UTF-8", s[i])
		}
		if !isChar(r) {
			return i, fmt.Errorf("character U+%04X is not allowed in XML", r)
		}
		i += size
	}
	return 0, nil
}

func isNameStart(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' }

// isNameByte lets every non-ASCII byte through; IsName judges those.
func isNameByte(c byte) bool {
	return isNameStart(c) || c >= '0' && c <= '9' || c == '-' || c == '.' || c >= utf8.RuneSelf
}

// IsName reports whether s can be the local name of an element or attribute.
func IsName(s string) bool {
	if asciiName.covers(s) {
		return s != "" && isNameStart(s[0])
	}
	if !qnameBytes.covers(s) || strings.Contains(s, ":") {
		return false
	}
	// Names beyond ASCII are rare, and encoding/xml has the tables for them.
	_, err := xml.NewDecoder(strings.NewReader("<" + s + "/>")).RawToken()
	return err == nil
}

// AppendText appends s as character data, or says why XML cannot hold it.
func AppendText(dst []byte, s string) ([]byte, error) { return appendEscaped(dst, s, false) }

// AppendAttr appends s for use between double quotes, or says why XML cannot hold it.
func AppendAttr(dst []byte, s string) ([]byte, error) { return appendEscaped(dst, s, true) }

// Escape makes any string safe as text or as an attribute value. What XML cannot
// hold becomes U+FFFD, so it suits messages but not data.
func Escape(s string) string {
	escaped, _ := AppendAttr(nil, strings.Map(func(r rune) rune {
		if !isChar(r) {
			return utf8.RuneError
		}
		return r
	}, s))
	return string(escaped)
}

func appendEscaped(dst []byte, s string, quoted bool) ([]byte, error) {
	if plainOutput.covers(s) {
		return append(dst, s...), nil
	}
	if _, err := checkChars(s); err != nil {
		return dst, err
	}
	for i := range len(s) {
		switch c := s[i]; {
		case c == '<':
			dst = append(dst, "&lt;"...)
		case c == '>':
			dst = append(dst, "&gt;"...)
		case c == '&':
			dst = append(dst, "&amp;"...)
		case quoted && c == '"':
			dst = append(dst, "&quot;"...)
		case c == '\r', quoted && c < ' ':
			// A reader would turn these into a line feed or a space.
			dst = fmt.Appendf(dst, "&#%d;", c)
		default:
			dst = append(dst, c)
		}
	}
	return dst, nil
}

// IsPath reports whether a text is names with dots between them. An attribute's name starts with "@".
func IsPath(path string) bool {
	return !slices.ContainsFunc(strings.Split(path, "."), func(step string) bool { return !IsName(strings.TrimPrefix(step, "@")) })
}
