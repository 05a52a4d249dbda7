package scaffold

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/tollbridge/tollbridge/wsdl"
)

const (
	classPrefix = "service."
	anyValue    = "tollbridge.XmlValue"
)

var notInName = regexp.MustCompile(`[^A-Za-z0-9_]`)

// classes describes a schema's types in LuaLS annotations, as handlers see them.
type classes struct {
	names  map[*wsdl.Type]string
	unions map[*wsdl.Type]string
	taken  map[string]int
	blocks []string
}

func newClasses() *classes {
	return &classes{names: map[*wsdl.Type]string{}, unions: map[*wsdl.Type]string{}, taken: map[string]int{}}
}

func (c *classes) source() string {
	return "---@meta\n-- The WSDL's types, for editors. The gateway does not read this file.\n\n" + strings.Join(c.blocks, "\n")
}

// ofMessage returns "" for no message. A message is a table even if its element is plain text.
func (c *classes) ofMessage(m *wsdl.Message) string {
	switch {
	case m == nil:
		return ""
	case m.Element.Type.IsScalar():
		return fmt.Sprintf(`{ ["#text"]: %s }`, scalarType(m.Element.Type.Text))
	}
	return c.of(m.Element.Type, m.Element.Name.Local)
}

// of returns the Lua type of t. An anonymous type is named for its element.
func (c *classes) of(t *wsdl.Type, element string) string {
	switch {
	case c.names[t] != "":
		return c.names[t]
	case t.Any:
		return anyValue
	case t.IsScalar():
		return scalarType(t.Text)
	}
	name := c.newName(cmp.Or(t.Name.Local, element, "Body"))
	c.names[t] = name
	block := "---@class " + name + "\n" + c.fields(t)
	c.blocks = append(c.blocks, block)
	return name
}

func (c *classes) newName(wanted string) string {
	name := classPrefix + notInName.ReplaceAllString(wanted, "_")
	c.taken[name]++
	if c.taken[name] > 1 {
		return c.newName(fmt.Sprint(wanted, c.taken[name]))
	}
	return name
}

func (c *classes) fields(t *wsdl.Type) string {
	var out strings.Builder
	add := func(name, luaType string, optional bool) {
		if optional {
			luaType += "|nil"
		}
		fmt.Fprintf(&out, "---@field %s %s\n", name, luaType)
	}
	if len(t.Variants()) > 1 {
		add(key("@xsi:type"), "string", true)
	}
	for _, attribute := range t.Attributes {
		add(key("@"+attribute.Name.Local), scalarType(attribute.Type), !attribute.Required)
	}
	if t.Text != nil {
		add(key("#text"), scalarType(t.Text), false)
	}
	if t.Item != nil {
		add("[integer]", c.ofElement(t.Item), false)
	}
	for _, field := range t.Fields {
		switch e := field.Element; {
		case e == nil:
			add("[string]", anyValue, false)
		case field.Repeated:
			add(key(e.Name.Local), listOf(c.ofElement(e)), false)
		default:
			add(key(e.Name.Local), c.ofElement(e), field.Optional || e.Nillable)
		}
	}
	return out.String()
}

// ofElement allows for the types that may stand in for the declared one.
func (c *classes) ofElement(e *wsdl.Element) string {
	if e.Err() != nil {
		return anyValue
	}
	if e.Type.IsScalar() {
		return scalarType(e.Type.Text)
	}
	variants := e.Type.Variants()
	if len(variants) == 1 {
		return c.of(e.Type, e.Name.Local)
	}
	// An alias, or every field of a base type would list all its heirs.
	if c.unions[e.Type] == "" {
		c.unions[e.Type] = c.newName("Any" + e.Type.Name.Local)
		var names []string
		for _, variant := range variants {
			names = append(names, c.of(variant, e.Name.Local))
		}
		c.blocks = append(c.blocks, "---@alias "+c.unions[e.Type]+" "+strings.Join(names, "|")+"\n")
	}
	return c.unions[e.Type]
}

func listOf(item string) string {
	if strings.Contains(item, "|") {
		item = "(" + item + ")"
	}
	return item + "[]"
}

func scalarType(simple *wsdl.Simple) string {
	switch simple.Kind {
	case wsdl.Boolean:
		return "boolean"
	case wsdl.Float:
		return "number"
	case wsdl.Decimal:
		return "xsd.decimal"
	case wsdl.Integer:
		return integerType(simple.Builtin)
	}
	if simple.Kind != wsdl.String || len(simple.Values) == 0 {
		return "string"
	}
	var values []string
	for _, value := range simple.Values {
		values = append(values, quote(value))
	}
	return strings.Join(values, "|")
}

// integerType allows for a string where a value may be too large for a Lua number.
func integerType(builtin string) string {
	switch strings.ToLower(strings.TrimPrefix(builtin, "unsigned")) {
	case "int", "short", "byte":
		return "integer"
	}
	return "xsd.integer"
}
