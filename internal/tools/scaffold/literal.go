package scaffold

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/wsdl"
)

var (
	luaKeywords = strings.Fields("and break do else elseif end false for function goto if in local nil not or repeat return then true until while")
	smallNumber = regexp.MustCompile(`^-?\d{1,15}(\.\d+)?$`)
)

const nilMarker = "soap.NIL"

// Literal writes a Lua table that fits a message. Its later lines start with indent.
func Literal(message *wsdl.Message, indent string) string { return speller{}.message(message, indent) }

// expected writes what a test reads back of that table.
func expected(message *wsdl.Message, indent string) string {
	return speller{asRead: true}.message(message, indent)
}

func usesNil(message *wsdl.Message) bool { return strings.Contains(Literal(message, ""), nilMarker) }

type speller struct {
	// asRead leaves out what does not come back as it was written.
	asRead bool
}

func (s speller) message(message *wsdl.Message, indent string) string {
	if message == nil {
		return "{}"
	}
	sample := message.Element.Sample()
	text := s.value(sample, indent)
	if !strings.HasPrefix(text, "{") {
		return fmt.Sprintf(`{ ["#text"] = %s }`, text)
	}
	return text
}

func (s speller) value(sample *wsdl.Sample, indent string) string {
	t, inner := sample.Type, indent+"    "
	var lines []string
	if sample.Field != nil && len(sample.Field.Elements()) > 1 {
		lines = append(lines, key("@xmlns")+" = "+quote(sample.Element.Name.Space))
	}
	if t != sample.Element.Type && !s.asRead {
		lines = append(lines, key("@xsi:type")+" = "+quote(variantName(sample.Element.Type, t)))
	}
	text := quote(sample.Text)
	if t.Text != nil {
		text = scalar(sample.Text, t.Text)
	}
	switch {
	case sample.Nil:
		return nilMarker
	case (t.IsScalar() || t.Any) && t == sample.Element.Type && lines == nil:
		return text
	}
	for _, attribute := range t.Attributes {
		if value, present := sample.Attributes[attribute]; present {
			lines = append(lines, key("@"+attribute.Name.Local)+" = "+scalar(value, attribute.Type))
		}
	}
	if t.Text != nil || t.Any {
		lines = append(lines, key("#text")+" = "+text)
	}
	lines = append(lines, s.children(sample, inner)...)
	if len(lines) == 0 {
		return "{}"
	}
	return "{\n" + inner + strings.Join(lines, ",\n"+inner) + ",\n" + indent + "}"
}

// variantName adds the namespace only where the local name would choose another type.
func variantName(declared, variant *wsdl.Type) string {
	if declared.Variant(wsdl.Name{Space: declared.Name.Space, Local: variant.Name.Local}) == variant {
		return variant.Name.Local
	}
	return "{" + variant.Name.Space + "}" + variant.Name.Local
}

func (s speller) children(sample *wsdl.Sample, indent string) (lines []string) {
	var firsts []*wsdl.Sample
	values := map[string][]string{}
	for _, child := range sample.Children {
		name := keyOf(child)
		if values[name] == nil {
			firsts = append(firsts, child)
		}
		values[name] = append(values[name], s.value(child, indent))
	}
	for _, first := range firsts {
		name := keyOf(first)
		switch items := values[name]; {
		case s.asRead && (first.Nil || first.Field != nil && (first.Field.Element == nil || first.Field.Ordered)):
		case first.Field == nil:
			lines = append(lines, items...)
		case len(items) > 1 || first.Repeated && first.Field.Element != nil:
			lines = append(lines, key(name)+" = { "+strings.Join(items, ", ")+" }")
		default:
			lines = append(lines, key(name)+" = "+items[0])
		}
	}
	return lines
}

// keyOf names the namespace of an element that stands for a wildcard.
func keyOf(child *wsdl.Sample) string {
	if child.Field != nil && child.Field.Element == nil {
		return child.Element.Name.Expanded()
	}
	return child.Element.Name.Local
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
