package wsdl

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// scope is the <definitions> or <schema> in which something is written.
type scope struct {
	doc    *document
	root   *xmltree.Node
	target string
	// redefined is, inside a <redefine>, the declaration that is replaced.
	redefined source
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
	for child := range s.Children() {
		if slices.Contains(names, child.Name) {
			return source{child, s.scope}
		}
	}
	return source{}
}

func (s source) text() string { return s.doc.Source[s.Start:s.End] }

func (s source) exists() bool { return s.Node != nil }

func (s source) value(attribute string) string { return xmltree.TrimSpace(s.Attr(attribute)) }

func (s source) flag(attribute string) bool {
	return s.value(attribute) == "true" || s.value(attribute) == "1"
}

// name expands a prefixed name that is written in s.
func (l *loader) name(s source, qname string) Name {
	name, ok := s.resolve(qname)
	if !ok {
		l.fail(s, "the prefix of %q is not declared", qname)
	}
	return name
}

func (s source) resolve(qname string) (_ Name, ok bool) {
	space, local, ok := s.Resolve(qname)
	if space == "" && s.root.Attr("targetNamespace") == "" {
		space = s.target
	}
	return Name{space, local}, ok
}

// find returns the declaration that an attribute of s refers to, or reports that there is none.
func (l *loader) find(s source, attribute, kind string) source {
	return l.declaration(s, kind, l.name(s, s.value(attribute)))
}

// findLoosely is for the WSDL's own parts, whose namespaces reach no message, and are often written wrongly.
func (l *loader) findLoosely(s source, attribute, kind string) source {
	name, _ := s.resolve(s.value(attribute))
	if l.lookUp(s, symbol{kind, name}).exists() {
		return l.declaration(s, kind, name)
	}
	if alike := named(l.declared(kind), name.Local); len(alike) == 1 {
		return alike[0]
	}
	return l.find(s, attribute, kind)
}

func (l *loader) lookUp(from source, key symbol) source {
	if old := from.redefined; old.exists() && old.symbol() == key && from.Name != "element" {
		return old
	}
	if found := l.symbols[key]; found.exists() {
		return found
	}
	return wellKnown()[key]
}

func (l *loader) declaration(from source, kind string, name Name) source {
	key := symbol{kind, name}
	found := l.lookUp(from, key)
	switch advice := l.missing[name.Space]; {
	case l.twice[key].exists():
		l.fail(l.twice[key], "%s %q is declared twice", kind, name.Local)
	case found.exists():
	case advice != "":
		l.fail(from, "there is no %s %q in namespace %q (%s)", kind, name.Local, name.Space, advice)
	default:
		l.fail(from, "there is no %s %q in namespace %q", kind, name.Local, name.Space)
	}
	return found
}

// declared lists the declarations of a kind.
func (l *loader) declared(kind string) []source {
	var all []source
	for _, key := range l.order[kind] {
		all = append(all, l.symbols[key])
	}
	return all
}

func isSOAP(s source) bool { return s.Space == soap11Namespace || s.Space == soap12Namespace }
