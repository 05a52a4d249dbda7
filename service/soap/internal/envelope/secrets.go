package envelope

import (
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// IsSecret reports whether a name suggests a credential.
func IsSecret(name string) bool {
	name = strings.ToLower(name)
	for _, word := range []string{"passw", "passphrase", "pwd", "secret", "authorization", "cookie", "apikey", "api-key", "api_key"} {
		if strings.Contains(name, word) {
			return true
		}
	}
	return name == "pin" || name == "security" || strings.HasSuffix(name, "token")
}

// WithoutSecrets returns the source with the elements and attributes blanked whose names suggest a credential.
func WithoutSecrets(source string, root *xmltree.Node) string {
	var out strings.Builder
	copied := 0
	hide := func(start, end int, instead string) {
		out.WriteString(source[copied:start] + instead)
		copied = end
	}
	var visit func(*xmltree.Node)
	visit = func(node *xmltree.Node) {
		if IsSecret(node.Name) {
			hide(node.Start, node.End, "<"+node.Name+">(hidden)</"+node.Name+">")
			return
		}
		for _, attr := range node.Attrs {
			if IsSecret(attr.Name) {
				hide(attr.Start, attr.End, "(hidden)")
			}
		}
		for child := range node.Children() {
			visit(child)
		}
	}
	visit(root)
	return out.String() + source[copied:]
}
