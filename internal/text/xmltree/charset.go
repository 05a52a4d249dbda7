package xmltree

import (
	"cmp"
	"errors"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/charset"
)

// declarationWindow is how far into a document its declaration is looked for.
const declarationWindow = 256

// Decode returns a document as UTF-8. The evidence counts in the order of RFC 7303:
// a byte-order mark, then the transport's label (may be empty), then the XML declaration.
func Decode(raw []byte, label string) (string, error) {
	declared := declaredEncoding(string(raw[:min(len(raw), declarationWindow)]))
	if strings.EqualFold(declared, "utf-16") {
		declared = "" // .NET writes this in UTF-8. Were it true, it could not have been read.
	}
	text, err := charset.Decode(raw, cmp.Or(label, declared))
	if flaw, ok := errors.AsType[*charset.Error](err); ok {
		return "", &Error{flaw.Line, flaw.Message}
	}
	return text, err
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
