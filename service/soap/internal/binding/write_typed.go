package binding

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// message writes a handler's result with the schema's names, namespaces and order, or says why it does not fit.
func (w *writer) message(m *wsdl.Message, result lua.LValue) error {
	table, err := resultTable(result)
	if err != nil {
		return err
	}
	w.encoded = m.Encoded
	if m.Loose {
		return Within("Body", w.children(m.Element.Type, table))
	}
	return Within(m.Element.Name.Local, w.declared(m.Element, table))
}

// declaredDetail writes a detail whose keys name the operation's faults, and gives the first one's action.
func (w *writer) declaredDetail(faults []wsdl.Fault, detail *lua.LTable) (action string, err error) {
	var names []string
	for _, fault := range faults {
		names = append(names, fault.Element.Name.Local)
	}
	for key, value := range luaval.Pairs(detail) {
		at := slices.Index(names, key.String())
		if at < 0 {
			return "", fmt.Errorf("detail: %.80s is not a fault of this operation, which has %s", key, strings.Join(names, ", "))
		}
		if err := w.declared(faults[at].Element, value); err != nil {
			return "", Within("detail."+names[at], err)
		}
		if action == "" {
			action = faults[at].Action
		}
	}
	return action, nil
}

func (w *writer) declared(element *wsdl.Element, value lua.LValue) error {
	switch {
	case element.Err() != nil:
		return element.Err()
	case value == logic.Marker && !element.Nillable && !w.encoded:
		return errors.New("the element is not nillable")
	case element.Type.Any || value == logic.Marker:
		return w.element(element.Name.Space, element.Name.Local, value)
	}
	opened, err := w.open(element.Name.Space, element.Name.Local)
	if err == nil {
		err = w.declaredContent(element, value)
	}
	w.close(opened)
	return err
}

func (w *writer) declaredContent(element *wsdl.Element, value lua.LValue) error {
	if w.encoded && w.depth == 1 {
		w.out = append(w.out, ` soap:encodingStyle="`+wsdl.EncodingNamespace+`"`...)
	}
	table, isTable := value.(*lua.LTable)
	t, err := chosenType(element.Type, table)
	switch {
	case err != nil:
		return err
	case t.Text == nil && !isTable:
		return fmt.Errorf("expected a table, got a %s", value.Type())
	case t.Item != nil:
		return w.array(t.Item, table)
	}
	if t != element.Type || w.encoded && t.Name.Local != "" {
		w.typeAttribute("xsi:type", t.Name, "")
	}
	if err := w.declaredAttributes(t, table); err != nil {
		return err
	}
	if t.Text == nil {
		w.out = append(w.out, '>')
		return w.children(t, table)
	}
	if isTable {
		if _, err := undeclaredKeys(t, table); err != nil {
			return err
		}
		value = table.RawGetString(textKey)
	}
	text, err := simpleText(value, t.Text, element.Preset)
	if err != nil {
		return err
	}
	text = t.Text.Prefix(text, 0, w.declare)
	w.out = append(w.out, '>')
	return w.text(text)
}

// declare binds a prefix. simpleText has made sure that XML can hold the namespace.
func (w *writer) declare(attribute, space string) { _ = w.attribute(attribute, space) }

// chosenType takes a nil table for a value that is none.
func chosenType(declared *wsdl.Type, table *lua.LTable) (*wsdl.Type, error) {
	t := declared
	if table != nil {
		if name := table.RawGetString(typeKey); name != lua.LNil {
			wanted, _ := elementName(declared.Name.Space, name)
			t = declared.Variant(wanted)
			if t == nil {
				return nil, fmt.Errorf("%s %.80q is not derived from the declared type", typeKey, name.String())
			}
		}
	}
	if t.Abstract {
		return nil, fmt.Errorf("type %s is abstract; set [%q] to one derived from it", t.Name.Local, typeKey)
	}
	return t, t.Err()
}

const instancePrefix = ` xmlns:xsi="` + wsdl.InstanceNamespace + `"`

// typeAttribute writes an attribute whose value is a type's name, with the prefixes that it needs.
func (w *writer) typeAttribute(attribute string, name wsdl.Name, suffix string) {
	w.out = append(w.out, instancePrefix...)
	if name.Space != "" {
		_ = w.attribute("xmlns:t", name.Space) // it came from XML, so XML can hold it
		name.Local = "t:" + name.Local
	}
	w.out = fmt.Appendf(w.out, ` %s="%s%s"`, attribute, name.Local, suffix)
}

func (w *writer) array(item *wsdl.Element, list *lua.LTable) error {
	length, ok := luaval.ListLength(list)
	if !ok {
		return errNotAList
	}
	leaf, inner := item.Type, ""
	for leaf.Item != nil && leaf.Name.Local == "" && len(inner) < envelope.MaxDepth {
		leaf = leaf.Item.Type
		inner += "[]"
	}
	itemType := leaf.Name
	if itemType.Local == "" {
		itemType = wsdl.Name{Space: wsdl.SchemaNamespace, Local: "anyType"}
	}
	w.typeAttribute("enc:arrayType", itemType, inner+"["+strconv.Itoa(length)+"]")
	w.out = append(w.out, ` xmlns:enc="`+wsdl.EncodingNamespace+`" xsi:type="enc:Array">`...)
	for i := 1; i <= length; i++ {
		if err := w.declared(item, luaval.At(list, i)); err != nil {
			return atIndex(i, err)
		}
	}
	return nil
}

func (w *writer) declaredAttributes(t *wsdl.Type, table *lua.LTable) error {
	for i, attribute := range t.Attributes {
		key, value := "@"+attribute.Name.Local, lua.LNil
		if table != nil {
			value = table.RawGetString(key)
		}
		if value == lua.LNil && attribute.Fixed && !attribute.Type.HasNames() {
			value, _ = readSimple(attribute.Default, attribute.Type, wsdl.Preset{})
		}
		if value == lua.LNil && !attribute.Required {
			continue
		}
		if err := w.declaredAttribute(attribute, i, value); err != nil {
			return Within(key, err)
		}
	}
	if !t.AnyAttribute || table == nil {
		return nil
	}
	for key, value := range luaval.Pairs(table) {
		if name, ok := attributeName(key); ok && t.Attribute(name) == nil && key != lua.LString(typeKey) && key != lua.LString(spaceKey) {
			if err := w.scalarAttribute(name, value); err != nil {
				return Within(key.String(), err)
			}
		}
	}
	return nil
}

func (w *writer) declaredAttribute(attribute *wsdl.Attribute, index int, value lua.LValue) error {
	text, err := simpleText(value, attribute.Type, attribute.Preset)
	qname, declaration := attribute.Prefixed(index)
	if err == nil && declaration != "" {
		err = w.attribute(declaration, attribute.Name.Space)
	}
	if err != nil {
		return err
	}
	return w.attribute(qname, attribute.Type.Prefix(text, index+1, w.declare))
}

// simpleText gives the text for a value, checked against its type.
func simpleText(value lua.LValue, simple *wsdl.Simple, preset wsdl.Preset) (text string, err error) {
	number, isNumber := value.(lua.LNumber)
	data, isString := value.(lua.LString)
	switch {
	case value == lua.LNil || value == nil:
		err = errors.New("the value is missing")
	case simple.Kind == wsdl.Float && isNumber:
		text = floatText(float64(number))
	case (simple.Kind == wsdl.Base64 || simple.Kind == wsdl.Hex) && isString:
		text = simple.Spell([]byte(data))
	case simple.Kind == wsdl.Base64 || simple.Kind == wsdl.Hex:
		err = fmt.Errorf("expected a string of bytes, got a %s", value.Type())
	default:
		text, err = scalarText(value)
	}
	if err == nil && simple.HasNames() {
		_, err = xmltree.AppendText(nil, text)
		preset = (wsdl.Preset{})
		if slices.ContainsFunc(strings.Fields(text), func(name string) bool { return !xmltree.IsName(wsdl.ParseName(name).Local) }) {
			err = errors.New(`write a QName as "{uri}name"`)
		}
	}
	if err != nil {
		return "", err
	}
	return simple.CheckPreset(text, preset)
}

func floatText(n float64) string {
	switch {
	case math.IsInf(n, 1):
		return "INF"
	case math.IsInf(n, -1):
		return "-INF"
	case math.Abs(n) < exactLimit:
		return strconv.FormatFloat(n, 'f', -1, 64)
	}
	return strconv.FormatFloat(n, 'E', -1, 64)
}
