package binding

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Value is a part of a request's arguments, with its type if a schema gives one.
type Value struct {
	lua.LValue
	Of *wsdl.Type
}

func (v Value) field(name string) Value {
	table, ok := v.LValue.(*lua.LTable)
	if !ok {
		return Value{LValue: lua.LNil}
	}
	field, t := Value{LValue: table.RawGetString(name)}, v.Of
	if variant, ok := table.RawGetString(typeKey).(lua.LString); ok && t != nil {
		t = t.Variant(wsdl.Name{Local: string(variant)})
	}
	switch attribute, isAttribute := strings.CutPrefix(name, "@"); {
	case t == nil:
	case name == textKey:
		field.Of = t
	case isAttribute && t.Attribute(attribute) != nil:
		field.Of = &wsdl.Type{Text: t.Attribute(attribute).Type}
	case t.Field(name) != nil:
		field.Of = t.Field(name).Element.Type
	}
	return field
}

// text spells a scalar in the one way that all its spellings share. It is empty for nil or a table.
func (v Value) text() string {
	switch value := v.LValue.(type) {
	case lua.LString:
		if v.Of != nil && v.Of.Text != nil {
			return v.Of.Text.Canonical(string(value))
		}
		return string(value)
	case lua.LNumber:
		return strconv.FormatFloat(float64(value)+0, 'f', -1, 64)
	case lua.LBool:
		return value.String()
	}
	return ""
}

// Fingerprint is equal for equal values, whatever the order of their fields. It is part of the replay store's format.
func (v Value) Fingerprint(scope string) string {
	sum := sha256.Sum256(v.describe(strconv.AppendQuote(make([]byte, 0, 256), scope), nil))
	return hex.EncodeToString(sum[:])
}

// Exact is a second fingerprint, for what the first lacks: the places of nils, and an order that can carry
// a meaning. It is "-" if the reader met neither. It too is part of the replay store's format.
func (r *Reader) Exact(v Value) string {
	if !r.Differs && r.orders == nil {
		return "-"
	}
	sum := sha256.Sum256(v.describe(nil, r.orders))
	return hex.EncodeToString(sum[:16])
}

func (v Value) describe(out []byte, orders map[*lua.LTable]string) []byte {
	if v.LValue == logic.Marker {
		return append(out, "nil"...)
	}
	table, ok := v.LValue.(*lua.LTable)
	if !ok {
		text := v.text()
		out = strconv.AppendInt(out, int64(len(text)), 10)
		return append(append(out, ':'), text...)
	}
	out = append(append(out, '{'), orders[table]...)
	item := v.Of
	if item != nil && item.Item != nil {
		item = item.Item.Type
	}
	for i := range luaval.Len(table) {
		out = Value{luaval.At(table, i+1), item}.describe(out, orders)
	}
	names := make([]string, 0, 8)
	for key := range luaval.Pairs(table) {
		if name, ok := key.(lua.LString); ok {
			names = append(names, string(name))
		}
	}
	slices.Sort(names)
	for _, name := range names {
		out = append(strconv.AppendQuote(out, name), '=')
		out = v.field(name).describe(out, orders)
	}
	return append(out, '}')
}

// Key returns the text at a dotted path, or "" if there is no single one. The value was read from node.
func (v Value) Key(path string, node *xmltree.Node) string {
	for step := range strings.SplitSeq(path, ".") {
		v = v.field(step)
	}
	if v.Type() == lua.LTTable {
		v = v.field(textKey)
	}
	// A float may have lost the digits that tell two keys apart.
	if v.Type() == lua.LTNumber {
		if exact, isNumber := exactNumber(RawKey(node, strings.TrimSuffix(path, "."+textKey))); isNumber {
			return exact
		}
	}
	return xmltree.TrimSpace(v.text())
}

var numberParts = regexp.MustCompile(`^([+-]?)(\d*)\.?(\d*)(?:[eE]([+-]?\d+))?$`)

// maxPlainExponent is beyond what a float can hold, so each value that a float holds whole has the spelling of Value.text.
const maxPlainExponent = 400

// exactNumber gives one spelling for each value, and never rounds.
func exactNumber(text string) (_ string, isNumber bool) {
	parts := numberParts.FindStringSubmatch(text)
	if parts == nil || parts[2]+parts[3] == "" {
		return "", false
	}
	exponent, err := strconv.ParseInt(cmp.Or(parts[4], "0"), 10, 32)
	if err != nil || max(exponent, -exponent) > maxPlainExponent || len(text) > 2*maxPlainExponent {
		return text, true
	}
	value, _ := new(big.Rat).SetString(text)
	decimals, _ := value.FloatPrec()
	return value.FloatString(decimals), true
}
