package xmltree

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// declarationWindow is how far into a document its declaration is looked for.
const declarationWindow = 256

// Decode returns a document as UTF-8. The evidence counts in the order of RFC 7303:
// a byte-order mark, then the transport's charset (may be empty), then the XML declaration.
func Decode(raw []byte, charset string) (string, error) {
	if rest, ok := bytes.CutPrefix(raw, []byte("\xEF\xBB\xBF")); ok {
		return string(rest), nil
	}
	if wide := wideEncoding(raw); wide != nil {
		return transcode(raw, wide, "UTF-16 or UTF-32")
	}
	// Many clients label every request UTF-8. When the bytes disprove that, the declaration decides.
	if charset == "" || isUnicode(charset) && !utf8.Valid(raw) {
		charset = declaredEncoding(string(raw[:min(len(raw), declarationWindow)]))
	}
	if charset == "" || isUnicode(charset) {
		return string(raw), nil
	}
	named, err := ianaindex.IANA.Encoding(charset)
	if err != nil || named == nil {
		named, err = htmlindex.Get(charset)
		if err != nil {
			return "", &Error{1, fmt.Sprintf("unknown character encoding %.40q; use UTF-8", charset)}
		}
	}
	return transcode(raw, named, charset)
}

// isUnicode covers "utf-16" too: on 8-bit data that label comes from .NET, and means UTF-8.
func isUnicode(charset string) bool {
	return len(charset) >= 3 && strings.EqualFold(charset[:3], "utf") && !strings.HasSuffix(charset, "7") ||
		strings.EqualFold(charset, "us-ascii")
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, or by the zero bytes of a first ASCII character.
func wideEncoding(raw []byte) encoding.Encoding {
	switch {
	case len(raw) < 4:
		return nil
	case raw[0] == 0 && raw[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case raw[2] == 0 && raw[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case raw[0] == 0 || raw[0] == 0xFE && raw[1] == 0xFF:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case raw[1] == 0 || raw[0] == 0xFF && raw[1] == 0xFE:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

func transcode(raw []byte, from encoding.Encoding, name string) (string, error) {
	decoded, err := from.NewDecoder().Bytes(raw)
	if err != nil {
		return "", &Error{1, fmt.Sprintf("the text is not valid %s: %v", name, err)}
	}
	text := string(decoded)
	// The decoders put U+FFFD in place of bad input, which would change a caller's data silently.
	if at := strings.IndexRune(text, utf8.RuneError); at >= 0 {
		return "", &Error{Line(text, at), "the text is not valid " + name}
	}
	return text, nil
}

func declaredEncoding(head string) string {
	declaration, ok := strings.CutPrefix(TrimSpace(head), "<?xml")
	if !ok {
		return ""
	}
	declaration, _, _ = strings.Cut(declaration, "?>")
	return pseudoAttribute(declaration, "encoding")
}

// pseudoAttribute reads name="value" from the inside of an XML declaration.
func pseudoAttribute(declaration, name string) string {
	_, rest, _ := strings.Cut(declaration, name)
	rest, ok := strings.CutPrefix(TrimSpace(rest), "=")
	rest = TrimSpace(rest)
	if !ok || rest == "" || rest[0] != '"' && rest[0] != '\'' {
		return ""
	}
	value, _, _ := strings.Cut(rest[1:], rest[:1])
	return value
}
