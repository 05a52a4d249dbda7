package wsdl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// maxSampleDepth ends a sample of a type that cannot do without itself.
const maxSampleDepth = 16

// Sample is a made-up element that fits its declaration.
type Sample struct {
	Element  *Element
	Type     *Type // the declared type, or a variant if that is abstract
	Repeated bool  // whether its field is
	Text     string
	Children []*Sample
}

// Example returns a value of the type. Where facets defeat it, the value may be invalid.
func (s *Simple) Example() string {
	for _, text := range s.examples {
		if _, err := s.Check(text); err == nil {
			return text
		}
	}
	return s.examples[0]
}

// Example returns a value for a declaration with this preset.
func (p Preset) Example(of *Simple) string {
	if p.HasDefault {
		return p.Default
	}
	return of.Example()
}

// Sample makes an instance that has every optional part once, and the first branch of each choice.
func (e *Element) Sample() *Sample { return e.sample(nil) }

func (e *Element) sample(ancestors []*Type) *Sample {
	s := &Sample{Element: e, Type: e.Type}
	variants := e.Type.Variants()
	if at := slices.IndexFunc(variants, func(t *Type) bool { return !t.Abstract }); at >= 0 {
		s.Type = variants[at]
	}
	ancestors = append(ancestors, e.Type)
	switch t := s.Type; {
	case t.Text != nil:
		s.Text = e.Example(t.Text)
	case len(ancestors) > maxSampleDepth:
	case t.Item != nil && !slices.Contains(ancestors, t.Item.Type):
		s.Children = []*Sample{t.Item.sample(ancestors)}
	case t.content != nil:
		s.fill(t.content, ancestors)
	}
	return s
}

func (s *Sample) fill(p *particle, ancestors []*Type) {
	if p.kind == leaf && (p.element == nil || p.min == 0 && slices.Contains(ancestors, p.element.Type)) {
		return
	}
	for range max(1, p.min) {
		if p.kind == leaf {
			child := p.element.sample(ancestors)
			child.Repeated, s.Children = p.field.Repeated, append(s.Children, child)
		}
		for i, item := range p.items {
			if p.kind == sequence || i == 0 {
				s.fill(item, ancestors)
			}
		}
	}
}

// Envelope returns a sample SOAP 1.1 request.
func (op *Operation) Envelope() string {
	var out strings.Builder
	out.WriteString("<soap:Envelope xmlns:soap=\"http://schemas.xmlsoap.org/soap/envelope/\">\n  <soap:Body>\n")
	parts := []*Sample{op.Input.Element.Sample()}
	if op.Input.Loose {
		parts = parts[0].Children
	}
	for _, part := range parts {
		part.write(&out, "", "    ")
	}
	out.WriteString("  </soap:Body>\n</soap:Envelope>\n")
	return out.String()
}

func (s *Sample) write(out *strings.Builder, outerSpace, indent string) {
	name := s.Element.Name
	fmt.Fprintf(out, "%s<%s", indent, name.Local)
	if name.Space != outerSpace {
		fmt.Fprintf(out, ` xmlns="%s"`, xmltree.Escape(name.Space))
	}
	if s.Type != s.Element.Type {
		fmt.Fprintf(out, ` xmlns:xsi="%s" xmlns:t="%s" xsi:type="t:%s"`, InstanceNamespace, xmltree.Escape(s.Type.Name.Space), s.Type.Name.Local)
	}
	for i, attribute := range s.Type.Attributes {
		qname, declaration := attribute.Prefixed(i)
		if declaration != "" {
			fmt.Fprintf(out, ` %s="%s"`, declaration, xmltree.Escape(attribute.Name.Space))
		}
		fmt.Fprintf(out, ` %s="%s"`, qname, xmltree.Escape(attribute.Example(attribute.Type)))
	}
	out.WriteString(">" + xmltree.Escape(s.Text))
	if len(s.Children) > 0 {
		out.WriteString("\n")
		for _, child := range s.Children {
			child.write(out, name.Space, indent+"  ")
		}
		out.WriteString(indent)
	}
	fmt.Fprintf(out, "</%s>\n", name.Local)
}
