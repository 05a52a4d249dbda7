package scaffold

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/luaast"
	"github.com/tollbridge/tollbridge/wsdl"
)

var (
	luaKeywords = strings.Fields("and break do else elseif end false for function goto if in local nil not or repeat return then true until while")
	smallNumber = regexp.MustCompile(`^-?\d{1,15}(\.\d+)?$`)
)

// Literal writes a Lua table that fits a message. Its later lines start with indent.
func Literal(message *wsdl.Message, indent string) string {
	if message == nil {
		return "{}"
	}
	sample := message.Element.Sample()
	if sample.Type.IsScalar() {
		return fmt.Sprintf(`{ ["#text"] = %s }`, scalar(sample.Text, sample.Type.Text))
	}
	return literal(sample, indent)
}

func literal(sample *wsdl.Sample, indent string) string {
	t, inner := sample.Type, indent+"    "
	if t.IsScalar() && t == sample.Element.Type {
		return scalar(sample.Text, t.Text)
	}
	var lines []string
	if t != sample.Element.Type {
		lines = append(lines, key("@xsi:type")+" = "+quote(t.Name.Local))
	}
	for _, attribute := range t.Attributes {
		lines = append(lines, key("@"+attribute.Name.Local)+" = "+scalar(attribute.Example(attribute.Type), attribute.Type))
	}
	if t.Text != nil {
		lines = append(lines, key("#text")+" = "+scalar(sample.Text, t.Text))
	}
	if lines = append(lines, childLines(sample, inner)...); len(lines) == 0 {
		return "{}"
	}
	return "{\n" + inner + strings.Join(lines, ",\n"+inner) + ",\n" + indent + "}"
}

func childLines(sample *wsdl.Sample, indent string) []string {
	var lines, seen []string
	for _, child := range sample.Children {
		name := child.Element.Name.Local
		switch {
		case sample.Type.Item != nil:
			lines = append(lines, literal(child, indent))
		case !child.Repeated:
			lines = append(lines, key(name)+" = "+literal(child, indent))
		case !slices.Contains(seen, name):
			var items []string
			for _, item := range sample.Children {
				if item.Element.Name.Local == name {
					items = append(items, literal(item, indent))
				}
			}
			lines, seen = append(lines, key(name)+" = { "+strings.Join(items, ", ")+" }"), append(seen, name)
		}
	}
	return lines
}

func isLuaName(name string) bool {
	return luaast.IsName(name) && !slices.Contains(luaKeywords, name)
}

func key(name string) string {
	if isLuaName(name) {
		return name
	}
	return "[" + quote(name) + "]"
}

func scalar(text string, simple *wsdl.Simple) string {
	switch simple.Kind {
	case wsdl.Boolean:
		return fmt.Sprint(text == "true" || text == "1")
	case wsdl.Integer, wsdl.Float:
		if smallNumber.MatchString(text) {
			return text
		}
	case wsdl.Base64, wsdl.Hex:
		data, _ := simple.Bytes(text)
		text = string(data)
	}
	return quote(text)
}

// quote escapes byte by byte, since Lua does not read Go's \u.
func quote(text string) string {
	var out strings.Builder
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			fmt.Fprintf(&out, `\%03d`, c)
		} else {
			out.WriteByte(c)
		}
	}
	return `"` + out.String() + `"`
}
