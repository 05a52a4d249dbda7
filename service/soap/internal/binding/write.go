package binding

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

const (
	// These stop a result whose tables share their children from unfolding without end.
	maxResponseBytes    = 16 << 20
	maxResponseElements = 1 << 20
	// exactLimit is where a Lua number stops telling neighbouring integers apart.
	exactLimit = 1 << 53
)

// ResponseLimits let the gateway read back any envelope that it has written.
var ResponseLimits = xmltree.Limits{Depth: 2 * envelope.MaxDepth, Elements: 2 * maxResponseElements}

// pathError says which value is wrong, as in "charge.items[2].amount".
type pathError struct {
	path  string
	cause error
}

func (e *pathError) Error() string { return e.path + ": " + e.cause.Error() }

// Within puts a step in front of an error's path. A nil error stays nil.
func Within(step string, err error) error {
	if err == nil {
		return nil
	}
	step = step[:min(len(step), 80)]
	inner, ok := errors.AsType[*pathError](err)
	switch {
	case !ok:
		return &pathError{step, err}
	case strings.HasPrefix(inner.path, "["):
		return &pathError{step + inner.path, inner.cause}
	}
	return &pathError{step + "." + inner.path, inner.cause}
}

func atIndex(index int, err error) error {
	if err == nil {
		return nil
	}
	return Within("["+strconv.Itoa(index)+"]", err)
}

// writer turns Lua values into XML. It reads tables raw, so no script code runs in it.
type writer struct {
	out      []byte
	depth    int
	elements int
	space    string // of the innermost open element
	inForce  string // the default namespace
	// prefix, if set, is bound to prefixed.
	prefix, prefixed string
	encoded          bool // whether SOAP encoding is in force
}

func (o Writer) start() *writer { return &writer{out: make([]byte, 0, 512), prefix: o.Prefix} }

// tag is an element that has been opened.
type tag struct{ name, outerSpace, outerDefault string }

// open writes a start tag up to its attributes.
func (w *writer) open(space, name string) (tag, error) {
	w.depth++
	w.elements++
	switch {
	case w.depth > envelope.MaxDepth:
		return tag{}, fmt.Errorf("the table contains itself, or is nested deeper than %d", envelope.MaxDepth)
	case len(w.out) > maxResponseBytes || w.elements > maxResponseElements:
		return tag{}, errors.New("the response is larger than 16 MiB or a million elements")
	}
	if w.prefix != "" && w.depth == 1 {
		w.prefixed = space
	}
	hasPrefix := space != "" && space == w.prefixed
	if hasPrefix {
		name = w.prefix + ":" + name
	}
	opened := tag{name, w.space, w.inForce}
	w.out = append(append(w.out, '<'), name...)
	w.space = space
	switch {
	case hasPrefix && w.depth == 1:
		return opened, w.attribute("xmlns:"+w.prefix, space)
	case hasPrefix, space == w.inForce:
		return opened, nil
	}
	w.inForce = space
	return opened, w.attribute("xmlns", space)
}

func (w *writer) attribute(name, value string) (err error) {
	w.out = append(append(append(w.out, ' '), name...), `="`...)
	w.out, err = xmltree.AppendAttr(w.out, value)
	w.out = append(w.out, '"')
	return err
}

func (w *writer) text(value string) (err error) {
	w.out, err = xmltree.AppendText(w.out, value)
	return err
}

func (w *writer) close(opened tag) {
	w.out = append(append(append(w.out, "</"...), opened.name...), '>')
	w.depth--
	w.space = opened.outerSpace
	w.inForce = opened.outerDefault
}

// resultTable takes nothing returned for an empty response.
func resultTable(result lua.LValue) (*lua.LTable, error) {
	if result == lua.LNil {
		return luaval.NewTable(0, 0), nil
	}
	if table, ok := result.(*lua.LTable); ok {
		return table, nil
	}
	return nil, fmt.Errorf("the handler returned a %s; it must return a table", result.Type())
}

// response writes a handler's result where no schema describes it.
func (w *writer) response(space, name string, result lua.LValue) error {
	table, err := resultTable(result)
	if err != nil {
		return err
	}
	return Within(name, w.element(space, name, table))
}

func (w *writer) detail(space string, detail *lua.LTable) error {
	for key, value := range luaval.Pairs(detail) {
		if err := w.field(space, key, value, true); err != nil {
			return Within("detail", err)
		}
	}
	return nil
}

// field writes one element, or one for each item of a list. An empty table is an empty list unless keepEmpty is set.
func (w *writer) field(outer string, key, value lua.LValue, keepEmpty bool) error {
	qualified, ok := elementName(outer, key)
	if !ok {
		return fmt.Errorf("the key %.80s is not an XML name; a list must be the value of a name, with no gaps", logic.Inspect(key))
	}
	space, name := qualified.Space, qualified.Local
	if list, ok := value.(*lua.LTable); ok {
		if length, isList := luaval.ListLength(list); isList && (length > 0 || !keepEmpty) {
			return Within(name, w.list(space, name, list, length))
		}
	}
	return Within(name, w.element(space, name, value))
}

func (w *writer) list(space, name string, list *lua.LTable, length int) error {
	for i := 1; i <= length; i++ {
		if err := w.element(space, name, luaval.At(list, i)); err != nil {
			return atIndex(i, err)
		}
	}
	return nil
}

func (w *writer) element(space, name string, value lua.LValue) error {
	opened, err := w.open(space, name)
	if err == nil {
		err = w.content(value)
	}
	w.close(opened)
	return err
}

const nilAttribute = instancePrefix + ` xsi:nil="true">`

// content finishes the start tag and writes what is inside the element.
func (w *writer) content(value lua.LValue) error {
	table, ok := value.(*lua.LTable)
	switch {
	case value == logic.Marker:
		w.out = append(w.out, nilAttribute...)
		return nil
	case !ok:
		w.out = append(w.out, '>')
		return w.scalar(value)
	}
	if err := w.attributes(table); err != nil {
		return err
	}
	w.out = append(w.out, '>')
	for key, value := range luaval.Pairs(table) {
		var err error
		switch _, isAttribute := attributeName(key); {
		case key == lua.LString(textKey):
			err = Within(textKey, w.scalar(value))
		case key == lua.LString(sequenceKey):
			err = w.pairs(value)
		case !isAttribute:
			err = w.field(w.space, key, value, false)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) pairs(list lua.LValue) error {
	children, err := readPairs(list)
	for i := 0; err == nil && i < len(children); i++ {
		name, _ := elementName(w.space, lua.LString(children[i].Name))
		err = Within(name.Local, w.element(name.Space, name.Local, children[i].Value))
	}
	return err
}

func (w *writer) attributes(table *lua.LTable) error {
	for key, value := range luaval.Pairs(table) {
		switch name, isAttribute := attributeName(key); {
		case !isAttribute, key == lua.LString(spaceKey) && value == lua.LString(w.space):
		case key == lua.LString(typeKey):
			named := wsdl.ParseName(value.String())
			if named.Space == "" && wsdl.IsBuiltin(named.Local) {
				named.Space = wsdl.SchemaNamespace
			}
			if named.Space == "" || !xmltree.IsName(named.Local) {
				return Within(typeKey, errors.New(`expected a built-in type such as "int", or "{uri}name"`))
			}
			w.typeAttribute("xsi:type", named, "")
		default:
			if err := w.scalarAttribute(name, value); err != nil {
				return Within(key.String(), err)
			}
		}
	}
	return nil
}

func attributeName(key lua.LValue) (string, bool) {
	text, _ := key.(lua.LString)
	return strings.CutPrefix(string(text), "@")
}

// scalarAttribute also takes "{uri}name".
func (w *writer) scalarAttribute(name string, value lua.LValue) error {
	qualified := wsdl.ParseName(name)
	if !xmltree.IsName(qualified.Local) || name == "xmlns" || qualified.Space == wsdl.InstanceNamespace {
		return errors.New("this is not a name for an attribute")
	}
	text, err := scalarText(value)
	// The position in the output gives each such attribute its own prefix.
	qname, declaration := (&wsdl.Attribute{Name: qualified}).Prefixed(len(w.out))
	if err == nil && declaration != "" {
		err = w.attribute(declaration, qualified.Space)
	}
	if err != nil {
		return err
	}
	return w.attribute(qname, text)
}

func (w *writer) scalar(value lua.LValue) error {
	text, err := scalarText(value)
	if err != nil {
		return err
	}
	return w.text(text)
}

// scalarText writes numbers with every digit and no exponent.
func scalarText(value lua.LValue) (string, error) {
	switch v := value.(type) {
	case lua.LString:
		return string(v), nil
	case lua.LBool:
		return v.String(), nil
	case lua.LNumber:
		if n := float64(v); !(math.Abs(n) < exactLimit) {
			return "", errors.New("the number is infinite, not a number, or 2^53 or more and so may have lost digits; use a string")
		}
		return strconv.FormatFloat(float64(v)+0, 'f', -1, 64), nil // adding 0 turns -0 into 0
	}
	return "", fmt.Errorf("a %s cannot be written as text", value.Type())
}
