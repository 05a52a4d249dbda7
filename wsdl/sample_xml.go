package wsdl

import (
	"fmt"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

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
	declare := func(attribute, space string) { fmt.Fprintf(out, ` %s="%s"`, attribute, xmltree.Escape(space)) }
	if name.Space != outerSpace {
		declare("xmlns", name.Space)
	}
	s.writeInstanceAttributes(out)
	for i, attribute := range s.Type.Attributes {
		value, present := s.Attributes[attribute]
		qname, declaration := attribute.Prefixed(i)
		if present && declaration != "" {
			declare(declaration, attribute.Name.Space)
		}
		if present {
			fmt.Fprintf(out, ` %s="%s"`, qname, xmltree.Escape(attribute.Type.Prefix(value, i+1, declare)))
		}
	}
	text := s.Text
	if s.Type.Text != nil {
		text = s.Type.Text.Prefix(text, 0, declare)
	}
	out.WriteString(">" + xmltree.Escape(text))
	if len(s.Children) > 0 {
		out.WriteString("\n")
		for _, child := range s.Children {
			child.write(out, name.Space, indent+"  ")
		}
		out.WriteString(indent)
	}
	fmt.Fprintf(out, "</%s>\n", name.Local)
}

func (s *Sample) writeInstanceAttributes(out *strings.Builder) {
	if s.Nil || s.Type != s.Element.Type {
		fmt.Fprintf(out, ` xmlns:xsi="%s"`, InstanceNamespace)
	}
	if s.Nil {
		out.WriteString(` xsi:nil="true"`)
	}
	switch name := s.Type.Name; {
	case s.Type == s.Element.Type:
	case name.Space == "":
		fmt.Fprintf(out, ` xsi:type="%s"`, name.Local)
	default:
		fmt.Fprintf(out, ` xmlns:t="%s" xsi:type="t:%s"`, xmltree.Escape(name.Space), name.Local)
	}
}
