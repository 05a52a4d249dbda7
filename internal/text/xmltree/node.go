// Package xmltree reads an XML document into a tree of elements, in one pass and within limits.
//
// It stands in for encoding/xml, which allocates for every token and lets through some documents
// that are not well-formed. A differential fuzz test holds the two to the same results.
package xmltree

import (
	"fmt"
	"iter"
	"strings"
)

// XMLNamespace is bound to the prefix "xml" in every document.
const XMLNamespace = "http://www.w3.org/XML/1998/namespace"

// Node is an element.
type Node struct {
	Space, Name string
	// Text is all character data directly inside the element. It is empty if
	// there is only white space between child elements.
	Text  string
	Attrs []Attr // without namespace declarations
	First *Node  // the first child element
	Next  *Node  // the following sibling
	// Start and End are the element's byte offsets in the source, tags included.
	Start, End int

	scope *binding
}

// Attr is an attribute.
type Attr struct {
	Space, Name, Value string
	// Start and End are the byte offsets of the value as written, inside its quotes.
	Start, End int
}

// binding is one namespace declaration, linked to those that were in scope before it.
type binding struct {
	prefix, space string
	outer         *binding
	count         int
}

func (b *binding) lookup(prefix string) (string, bool) {
	for ; b != nil; b = b.outer {
		if b.prefix == prefix {
			return b.space, true
		}
	}
	if prefix == "xml" {
		return XMLNamespace, true
	}
	return "", prefix == ""
}

// Children yields the child elements. A nil node has none.
func (n *Node) Children() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if n == nil {
			return
		}
		for child := n.First; child != nil && yield(child); {
			child = child.Next
		}
	}
}

// Child returns the first child with this local name, or nil.
func (n *Node) Child(name string) *Node {
	for child := range n.Children() {
		if child.Name == name {
			return child
		}
	}
	return nil
}

// Lookup returns an attribute's value and whether it is present.
func (n *Node) Lookup(space, name string) (string, bool) {
	if n == nil {
		return "", false
	}
	for i := range n.Attrs {
		if a := &n.Attrs[i]; a.Name == name && a.Space == space {
			return a.Value, true
		}
	}
	return "", false
}

// Attr returns the value of an attribute in no namespace, or "".
func (n *Node) Attr(name string) string {
	value, _ := n.Lookup("", name)
	return value
}

// Resolve expands a prefixed name that appears in this element's text or attributes.
func (n *Node) Resolve(qname string) (space, local string, ok bool) {
	prefix, local := splitName(TrimSpace(qname))
	space, ok = n.scope.lookup(prefix)
	return space, local, ok
}

// Adopt gives n the attributes and content of another element, which the two then share.
func (n *Node) Adopt(other *Node) {
	n.Attrs = other.Attrs
	n.Text = other.Text
	n.First = other.First
	n.scope = other.scope
}

func splitName(qname string) (prefix, local string) {
	if i := strings.IndexByte(qname, ':'); i >= 0 {
		return qname[:i], qname[i+1:]
	}
	return "", qname
}

// Error says why and where a document was refused.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// Line returns the number of the line that holds this offset, for any kind of line end.
func Line(source string, offset int) int {
	before := source[:min(offset, len(source))]
	return 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
}

// Excerpt returns the source of a child with the namespaces that it inherits, and with more attributes, so that it can stand anywhere.
func (n *Node) Excerpt(source string, child *Node, attributes string) string {
	var inherited strings.Builder
	declared := map[string]bool{}
	for b, own := child.scope, true; b != nil; b = b.outer {
		own = own && b != n.scope
		if !own && !declared[b.prefix] {
			fmt.Fprintf(&inherited, ` %s="%s"`, strings.TrimSuffix("xmlns:"+b.prefix, ":"), Escape(b.space))
		}
		declared[b.prefix] = true
	}
	text := source[child.Start:child.End]
	nameEnd := strings.IndexAny(text, " \t\r\n/>")
	return text[:nameEnd] + inherited.String() + attributes + text[nameEnd:]
}
