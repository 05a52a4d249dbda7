package envelope

import (
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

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
		if secrets.IsSecretName(node.Name) {
			hide(node.Start, node.End, "<"+node.Name+">(hidden)</"+node.Name+">")
			return
		}
		for _, attr := range node.Attrs {
			if secrets.IsSecretName(attr.Name) {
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
