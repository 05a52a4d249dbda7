package wsdl

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// integerRanges gives each integer type's least and greatest value, where it has one.
var integerRanges = map[string][2]string{
	"integer": {}, "nonNegativeInteger": {"0"}, "positiveInteger": {"1"}, "nonPositiveInteger": {"", "0"}, "negativeInteger": {"", "-1"},
	"long": {"-9223372036854775808", "9223372036854775807"}, "int": {"-2147483648", "2147483647"},
	"short": {"-32768", "32767"}, "byte": {"-128", "127"},
	"unsignedLong": {"0", "18446744073709551615"}, "unsignedInt": {"0", "4294967295"},
	"unsignedShort": {"0", "65535"}, "unsignedByte": {"0", "255"},
}

// aliases serves the types of XML Schema's drafts and of its version 1.1, and those that need a DTD, as their nearest kin.
var aliases = map[string]string{
	"timeInstant": "dateTime", "timeDuration": "duration", "binary": "base64Binary", "uriReference": "anyURI", "CDATA": "normalizedString",
	"dateTimeStamp": "dateTime", "dayTimeDuration": "duration", "yearMonthDuration": "duration", "anyAtomicType": "anySimpleType",
	"ENTITY": "NCName", "ENTITIES": "IDREFS", "NOTATION": "QName",
}

var (
	floatForm    = regexp.MustCompile(`^([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-?INF|NaN)$`)
	languageForm = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)
)

// IsBuiltin reports whether a simple type of XML Schema with this name is supported.
func IsBuiltin(name string) bool { return builtinSimple(name) != nil }

// builtinSimple returns nil for a type that is unknown or unsupported.
func builtinSimple(name string) *Simple {
	name = cmp.Or(aliases[name], name)
	s := &Simple{Builtin: name, examples: []string{"text"}}
	if limits, ok := integerRanges[name]; ok {
		return integerType(s, limits[0], limits[1])
	}
	if form, ok := dateForms[name]; ok {
		return dateType(s, form)
	}
	switch name {
	case "string", "anySimpleType":
		s.whiteSpace = preserve
	case "normalizedString":
		s.whiteSpace = replace
	case "token":
	case "anyURI":
		s.examples = []string{"tel:+15555550142"}
	case "language":
		s.valid = languageForm.MatchString
		s.examples = []string{"en"}
	case "NCName", "ID", "IDREF":
		s.valid = xmltree.IsName
	case "QName":
		s.valid = isExpandedName
		s.examples = []string{"{urn:example}name"}
	case "Name":
		s.valid = func(text string) bool { return xmltree.IsName(strings.ReplaceAll(text, ":", "_")) }
	case "NMTOKEN":
		s.valid = func(text string) bool { return text != "" && xmltree.IsName("_"+strings.ReplaceAll(text, ":", "_")) }
	case "NMTOKENS", "IDREFS":
		s.item = builtinSimple(strings.TrimSuffix(name, "S"))
	case "boolean":
		s.Kind = Boolean
		s.examples = []string{"true", "1"}
		s.valid = func(text string) bool { return text == "true" || text == "false" || text == "1" || text == "0" }
	case "decimal":
		s.Kind = Decimal
		s.valid = isDecimal
		s.order = compareDecimals
		s.examples = []string{"1.50", "1"}
	case "float", "double":
		s.Kind = Float
		s.valid = floatForm.MatchString
		s.examples = []string{"1.5"}
		s.order = func(a, b string) int { return cmp.Compare(ParseFloat(a), ParseFloat(b)) }
	case "duration":
		s.valid = isDuration
		s.order = compareDurations
		s.examples = []string{"PT1H"}
	case "base64Binary", "base64":
		s.Kind = Base64
		s.examples = []string{"AQID"}
		s.valid = s.decodes
	case "hexBinary":
		s.Kind = Hex
		s.examples = []string{"010203"}
		s.valid = s.decodes
	default:
		return nil
	}
	return s
}

// isExpandedName also takes a name that still has its prefix, as one inside a union does.
func isExpandedName(text string) bool {
	prefix, local, prefixed := strings.Cut(text, ":")
	return xmltree.IsName(ParseName(text).Local) || prefixed && xmltree.IsName(prefix) && xmltree.IsName(local)
}

func integerType(s *Simple, least, greatest string) *Simple {
	s.Kind = Integer
	s.order = compareDecimals
	s.examples = []string{"1", "-1"}
	s.valid = func(text string) bool { return isDecimal(text) && !strings.Contains(text, ".") }
	if least != "" {
		s.facets = append(s.facets, s.bound("minInclusive", least))
	}
	if greatest != "" {
		s.facets = append(s.facets, s.bound("maxInclusive", greatest))
	}
	return s
}

// ParseFloat reads a valid value of kind Float.
func ParseFloat(text string) float64 {
	n, _ := strconv.ParseFloat(text, 64) // out of range gives an infinity, as XML Schema asks
	return n
}

// Bytes reads a value of kind Base64 or Hex.
func (s *Simple) Bytes(text string) ([]byte, error) {
	if s.Kind == Hex {
		return hex.DecodeString(text)
	}
	return base64.StdEncoding.DecodeString(strings.ReplaceAll(text, " ", ""))
}

// Spell writes bytes as a value of kind Base64 or Hex.
func (s *Simple) Spell(data []byte) string {
	if s.Kind == Hex {
		return strings.ToUpper(hex.EncodeToString(data))
	}
	return base64.StdEncoding.EncodeToString(data)
}

func (s *Simple) decodes(text string) bool {
	_, err := s.Bytes(text)
	return err == nil
}
