package xmltree

import "strings"

// name reads a name with at most one prefix.
func (p *parser) name() (string, error) {
	end := p.pos + qnameBytes.span(p.source[p.pos:])
	qname := p.source[p.pos:end]
	prefix, local := splitName(qname)
	if !IsName(local) || len(local) < len(qname) && !IsName(prefix) {
		return "", p.fail("expected a name, found %s", p.found())
	}
	p.pos = end
	return qname, nil
}

// startTag reads the name and attributes, and stops at ">" or "/>".
func (p *parser) startTag(node *Node) (string, error) {
	qname, err := p.name()
	if err != nil {
		return "", err
	}
	outer := node.scope
	for {
		spaced := p.skipSpace()
		if p.at(">") || p.at("/>") {
			return qname, p.resolveNames(node, qname)
		}
		if !spaced {
			return "", p.fail("expected a space or > in <%.80s>, found %s", qname, p.found())
		}
		attr, err := p.attribute()
		if err != nil {
			return "", err
		}
		if err := p.addAttribute(node, outer, attr); err != nil {
			return "", err
		}
	}
}

// attribute reads name="value". The prefix is left in Space until the whole tag is known.
func (p *parser) attribute() (Attr, error) {
	qname, err := p.name()
	if err != nil {
		return Attr{}, err
	}
	p.skipSpace()
	equals := p.take("=")
	p.skipSpace()
	if !equals || !p.take(`"`) && !p.take("'") {
		return Attr{}, p.fail("attribute %.80s needs = and a quoted value", qname)
	}
	attr := Attr{Start: p.pos}
	attr.Space, attr.Name = splitName(qname)
	raw, err := p.until(p.source[p.pos-1:p.pos], "an attribute value")
	if err != nil {
		return Attr{}, err
	}
	attr.End = attr.Start + len(raw)
	attr.Value, err = p.attributeValue(raw, attr.Start)
	return attr, err
}

func (p *parser) addAttribute(node *Node, outer *binding, attr Attr) error {
	switch {
	case attr.Space == "xmlns" && attr.Value == "":
		return p.fail("the namespace of prefix %.80s is empty", attr.Name)
	case attr.Space == "xmlns":
		return p.declare(node, outer, attr.Name, attr.Value)
	case attr.Space == "" && attr.Name == "xmlns":
		return p.declare(node, outer, "", attr.Value)
	case len(node.Attrs) == maxAttributes:
		return p.fail("an element has more than the limit of %d attributes", maxAttributes)
	}
	node.Attrs = append(node.Attrs, attr)
	return nil
}

func (p *parser) declare(node *Node, outer *binding, prefix, space string) error {
	count := 1
	if node.scope != nil {
		count += node.scope.count
	}
	if count > maxNamespaces {
		return p.fail("more than the limit of %d namespaces are declared at once", maxNamespaces)
	}
	for b := node.scope; b != outer; b = b.outer {
		if b.prefix == prefix {
			return p.fail("namespace prefix %.80q is declared twice in one tag", prefix)
		}
	}
	node.scope = &binding{prefix, space, node.scope, count}
	return nil
}

func (p *parser) resolveNames(node *Node, qname string) (err error) {
	var prefix string
	prefix, node.Name = splitName(qname)
	node.Space, err = p.namespace(node, prefix)
	if err != nil {
		return err
	}
	for i := range node.Attrs {
		attr := &node.Attrs[i]
		if attr.Space != "" {
			attr.Space, err = p.namespace(node, attr.Space)
			if err != nil {
				return err
			}
		}
		for _, earlier := range node.Attrs[:i] {
			if earlier.Name == attr.Name && earlier.Space == attr.Space {
				return p.fail("attribute %.80s appears twice in <%.80s>", attr.Name, qname)
			}
		}
	}
	return nil
}

func (p *parser) namespace(node *Node, prefix string) (string, error) {
	space, ok := node.scope.lookup(prefix)
	if !ok {
		return "", p.fail("namespace prefix %.80q is not declared", prefix)
	}
	return space, nil
}

func (p *parser) endTag(qname string) error {
	start := p.pos
	p.pos += len("</")
	if p.take(qname) {
		p.skipSpace()
		if p.take(">") {
			return nil
		}
	}
	p.pos = start
	found, _, _ := strings.Cut(p.source[start:], ">")
	return p.fail("expected </%.80s>, found %.80s>", qname, found)
}
