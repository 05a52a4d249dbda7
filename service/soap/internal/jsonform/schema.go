package jsonform

import "github.com/tollbridge/tollbridge/wsdl"

// schema is a JSON Schema. It leaves out facets such as lengths, which the gateway checks all the same.
type schema struct {
	Ref         string             `json:"$ref,omitempty"`
	Type        string             `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Description string             `json:"description,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AllOf       []*schema          `json:"allOf,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
}

// message is always an object, even if its element has only text.
func (all *schemas) message(m *wsdl.Message, name string) *schema {
	if t := m.Element.Type; t.IsScalar() {
		return all.named(t, name)
	}
	return all.typed(m.Element.Type, name)
}

func (all *schemas) element(e *wsdl.Element) *schema {
	s := all.typed(e.Type, e.Name.Local)
	if e.Nillable {
		return &schema{AnyOf: []*schema{s, {Type: "null"}}}
	}
	return s
}

func (all *schemas) typed(declared *wsdl.Type, name string) *schema {
	var choices []*schema
	for _, t := range declared.Variants() {
		switch {
		case t.Abstract || t.Err() != nil:
		case t != declared:
			tag := map[string]*schema{typeMember: {Type: "string", Enum: []string{t.Name.Local}}}
			choices = append(choices, &schema{AllOf: []*schema{all.named(t, name), {Type: "object", Properties: tag, Required: []string{typeMember}}}})
		case t.Any:
			return &schema{}
		case t.IsScalar():
			choices = append(choices, scalarSchema(t.Text))
		default:
			choices = append(choices, all.named(t, name))
		}
	}
	if len(choices) == 1 {
		return choices[0]
	}
	return &schema{AnyOf: choices}
}

func (all *schemas) content(t *wsdl.Type) schema {
	if t.Item != nil {
		return schema{Type: "array", Items: all.element(t.Item)}
	}
	s := schema{Type: "object", Properties: map[string]*schema{}}
	add := func(name string, member *schema, isRequired bool) {
		s.Properties[name] = member
		if isRequired {
			s.Required = append(s.Required, name)
		}
	}
	if t.Text != nil {
		add(textMember, scalarSchema(t.Text), true)
	}
	for _, attribute := range t.Attributes {
		add("@"+attribute.Name.Local, scalarSchema(attribute.Type), attribute.Required)
	}
	for _, field := range t.Fields {
		if field.Element == nil || field.Element.Err() != nil {
			continue
		}
		member := all.element(field.Element)
		if field.Repeated {
			member = &schema{Type: "array", Items: member}
		}
		add(field.Element.Name.Local, member, !field.Optional)
	}
	return s
}

func scalarSchema(simple *wsdl.Simple) *schema {
	switch {
	case simple.Kind == wsdl.Boolean:
		return &schema{Type: "boolean"}
	case simple.Kind == wsdl.Float:
		return &schema{AnyOf: []*schema{{Type: "number", Format: "double"}, {Type: "string", Enum: []string{"INF", "-INF", "NaN"}}}}
	case isSmallInteger(simple):
		return &schema{Type: "integer", Format: "int64"}
	case simple.Kind == wsdl.Integer:
		return &schema{Type: "string", Pattern: `^[+-]?[0-9]+$`, Description: "A whole number."}
	case simple.Kind == wsdl.Decimal:
		return &schema{Type: "string", Pattern: `^[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)$`, Description: "A decimal number."}
	case simple.Builtin == "string":
		return &schema{Type: "string", Enum: simple.Values}
	}
	return &schema{Type: "string", Enum: simple.Values, Description: "xsd:" + simple.Builtin}
}
