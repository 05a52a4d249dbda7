package xmltree

import (
	"fmt"
	"strings"
)

// These keep the duplicate check and prefix look-ups linear in the size of the document.
const (
	maxAttributes = 256
	maxNamespaces = 512
)

// nodesPerBlock is the most nodes that one allocation holds.
const nodesPerBlock = 256

// Limits bound what Parse accepts.
type Limits struct {
	Depth    int
	Elements int
	// SkipDoctype passes over a DOCTYPE instead of refusing it. Its entities are never expanded.
	SkipDoctype bool
}

type parser struct {
	source   string
	pos      int
	limits   Limits
	elements int
	free     []Node
	text     []byte // the character data of all open elements, outermost first
}

// Parse reads a UTF-8 document and returns its root. The error is an *Error.
func Parse(source string, limits Limits) (*Node, error) {
	p := parser{source: source, limits: limits, text: make([]byte, 0, 128)}
	if at, err := checkChars(source); err != nil {
		p.pos = at
		return nil, p.fail("%v; send UTF-8, or declare the encoding that is used", err)
	}
	if err := p.skipMisc(true); err != nil {
		return nil, err
	}
	if !p.at("<") {
		return nil, p.fail("expected an XML element, found %s", p.found())
	}
	root, err := p.element(nil, 1)
	if err != nil {
		return nil, err
	}
	if err := p.skipMisc(false); err != nil {
		return nil, err
	}
	if p.pos < len(source) {
		return nil, p.fail("found %s after the end of <%s>", p.found(), root.Name)
	}
	return root, nil
}

func (p *parser) fail(format string, args ...any) error {
	return &Error{Line(p.source, p.pos), fmt.Sprintf(format, args...)}
}

func (p *parser) found() string {
	if p.pos >= len(p.source) {
		return "the end of the document"
	}
	return fmt.Sprintf("%.12q", p.source[p.pos:])
}

func (p *parser) at(s string) bool { return strings.HasPrefix(p.source[p.pos:], s) }

func (p *parser) take(s string) bool {
	if !p.at(s) {
		return false
	}
	p.pos += len(s)
	return true
}

// until returns the source before end, and moves past both.
func (p *parser) until(end, what string) (string, error) {
	before, _, ok := strings.Cut(p.source[p.pos:], end)
	if !ok {
		return "", p.fail("%s is never closed", what)
	}
	p.pos += len(before) + len(end)
	return before, nil
}

func (p *parser) skipSpace() bool {
	start := p.pos
	for p.pos < len(p.source) && isSpace(p.source[p.pos]) {
		p.pos++
	}
	return p.pos > start
}

// skipMisc passes over what may stand before or after the root.
func (p *parser) skipMisc(prolog bool) error {
	for {
		var err error
		p.skipSpace()
		switch {
		case p.take("<!--"):
			err = p.comment()
		case p.take("<?"):
			err = p.instruction(prolog)
		case p.at("<!DOCTYPE") && prolog:
			err = p.doctype()
		default:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (p *parser) comment() error {
	if _, err := p.until("--", "a comment"); err != nil {
		return err
	}
	if !p.take(">") {
		return p.fail(`"--" is not allowed inside a comment`)
	}
	return nil
}

func (p *parser) instruction(prolog bool) error {
	target, err := p.name()
	if err != nil {
		return err
	}
	content, err := p.until("?>", "a processing instruction")
	if err != nil || target != "xml" {
		return err
	}
	if !prolog {
		return p.fail("the XML declaration must come before the first element")
	}
	if version := pseudoAttribute(content, "version"); version != "" && version != "1.0" {
		return p.fail("XML version %.10q is not supported; use 1.0", version)
	}
	return nil
}

func (p *parser) doctype() error {
	if !p.limits.SkipDoctype {
		return p.fail("a DOCTYPE is not allowed")
	}
	head, _, _ := strings.Cut(p.source[p.pos:], ">")
	if strings.Contains(head, "[") {
		if _, err := p.until("]", "the DOCTYPE"); err != nil {
			return err
		}
	}
	_, err := p.until(">", "the DOCTYPE")
	return err
}

func (p *parser) newNode() *Node {
	if len(p.free) == 0 {
		// Most elements have two tags, so this is seldom too few and never far too many.
		ahead := p.source[p.pos:min(len(p.source), p.pos+nodesPerBlock*32)]
		p.free = make([]Node, min(strings.Count(ahead, "<")/2+2, nodesPerBlock))
	}
	node := &p.free[0]
	p.free = p.free[1:]
	return node
}

func (p *parser) element(scope *binding, depth int) (*Node, error) {
	if depth > p.limits.Depth {
		return nil, p.fail("elements are nested deeper than the limit of %d", p.limits.Depth)
	}
	p.elements++
	if p.elements > p.limits.Elements {
		return nil, p.fail("the document has more than the limit of %d elements", p.limits.Elements)
	}
	node := p.newNode()
	node.Start = p.pos
	node.scope = scope
	p.pos++
	qname, err := p.startTag(node)
	if err != nil {
		return nil, err
	}
	if !p.take("/>") {
		p.pos++
		if err := p.content(node, qname, depth); err != nil {
			return nil, err
		}
	}
	node.End = p.pos
	return node, nil
}

// content reads up to and including the end tag.
func (p *parser) content(node *Node, qname string, depth int) error {
	mark, tail := len(p.text), &node.First
	for {
		rest := p.source[p.pos:]
		tag := strings.IndexByte(rest, '<')
		if tag < 0 {
			p.pos = node.Start
			return p.fail("<%.80s> is never closed", qname)
		}
		raw := rest[:tag]
		last := strings.HasPrefix(rest[tag:], "</")
		if last && node.First == nil && len(p.text) == mark && plainText.covers(raw) {
			node.Text = raw
			p.pos += len(raw)
			return p.endTag(qname)
		}
		if err := p.characters(raw); err != nil {
			return err
		}
		if last {
			node.Text = p.popText(mark, node.First != nil)
			return p.endTag(qname)
		}
		child, err := p.markup(node.scope, depth)
		if err != nil {
			return err
		}
		if child != nil {
			*tail, tail = child, &child.Next
		}
	}
}

// markup reads what starts with "<" inside an element, and returns it if it is a child element.
func (p *parser) markup(scope *binding, depth int) (*Node, error) {
	switch {
	case p.take("<!--"):
		return nil, p.comment()
	case p.take("<?"):
		return nil, p.instruction(false)
	case p.take("<![CDATA["):
		return nil, p.cdata()
	}
	return p.element(scope, depth+1)
}
