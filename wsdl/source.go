package wsdl

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// scope is the <definitions> or <schema> in which something is written.
type scope struct {
	doc    *document
	root   *xmltree.Node
	target string
}

// source is an element of a WSDL or schema. The zero value stands for one that is absent.
type source struct {
	*xmltree.Node
	*scope
}

// children lists the child elements with any of these local names, or all but annotations.
func (s source) children(names ...string) []source {
	var found []source
	for child := range s.Children() {
		if slices.Contains(names, child.Name) || len(names) == 0 && child.Name != "annotation" {
			found = append(found, source{child, s.scope})
		}
	}
	return found
}

func (s source) child(names ...string) source {
	if found := s.children(names...); len(found) > 0 {
		return found[0]
	}
	return source{}
}

func (s source) exists() bool { return s.Node != nil }

func (s source) value(attribute string) string { return xmltree.TrimSpace(s.Attr(attribute)) }

func (s source) flag(attribute string) bool {
	return s.value(attribute) == "true" || s.value(attribute) == "1"
}

// name expands a prefixed name that is written in s.
func (l *loader) name(s source, qname string) Name {
	space, local, ok := s.Resolve(qname)
	if !ok {
		l.fail(s, "the prefix of %q is not declared", qname)
	}
	if space == "" && s.root.Attr("targetNamespace") == "" {
		space = s.target
	}
	return Name{space, local}
}

// find returns the declaration that an attribute of s refers to, or reports that there is none.
func (l *loader) find(s source, attribute, kind string) source {
	return l.declaration(s, kind, l.name(s, s.value(attribute)))
}

func (l *loader) declaration(from source, kind string, name Name) source {
	found := l.symbols[symbol{kind, name}]
	if !found.exists() {
		l.fail(from, "there is no %s %q in namespace %q", kind, name.Local, name.Space)
	}
	return found
}

// declared lists the declarations of a kind.
func (l *loader) declared(kind string) []source {
	var all []source
	for _, key := range l.order {
		if key.kind == kind {
			all = append(all, l.symbols[key])
		}
	}
	return all
}

func isSOAP(s source) bool { return s.Space == soap11Namespace || s.Space == soap12Namespace }
