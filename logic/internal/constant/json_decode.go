package constant

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// exactLimit is where a Lua number stops telling neighbouring integers apart.
const exactLimit = 1 << 53

// JSONError is a mistake in a JSON text.
type JSONError struct {
	Line  int
	Cause error
	// Pointer leads to the place, as RFC 6901 writes that.
	Pointer string
}

func (e *JSONError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

// DecodeJSON gives null for each of the text's. The error is a *JSONError.
func DecodeJSON(text string, null lua.LValue) (lua.LValue, error) {
	return decode(text, null, func(numeral string) (lua.LValue, error) { return exactNumber(numeral), nil })
}

// DecodeArguments is DecodeJSON for a caller's data, in which any number with a fraction may be money, and so stays a string.
func DecodeArguments(text string, null lua.LValue) (lua.LValue, error) {
	return decode(text, null, func(numeral string) (lua.LValue, error) {
		plain, err := decimal.WithoutExponent(numeral)
		if strings.Contains(plain, ".") {
			return lua.LString(plain), err
		}
		return exactNumber(plain), err
	})
}

func decode(text string, null lua.LValue, number func(string) (lua.LValue, error)) (lua.LValue, error) {
	d := decoder{jsontext.NewDecoder(bytes.NewBufferString(text)), null, number}
	value, err := d.value()
	if err == nil && strings.Trim(text[d.InputOffset():], " \t\r\n") != "" {
		err = errors.New("the text goes on after its value")
	}
	if err == nil {
		return value, nil
	}
	offset, pointer := d.InputOffset(), d.StackPointer()
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		offset = syntax.ByteOffset
		pointer = syntax.JSONPointer
		err = syntax.Err
		if errors.Is(err, jsontext.ErrDuplicateName) {
			err = fmt.Errorf("an object has the name %.80q twice", syntax.JSONPointer.LastToken())
		}
	}
	return nil, &JSONError{1 + strings.Count(text[:offset], "\n"), err, string(pointer)}
}

type decoder struct {
	*jsontext.Decoder
	null   lua.LValue
	number func(numeral string) (lua.LValue, error)
}

func (d decoder) value() (lua.LValue, error) {
	token, err := d.ReadToken()
	switch token.Kind() {
	case '{':
		return d.table(&Table{keys: newKeys()}, '}')
	case '[':
		return d.table(&Table{}, ']')
	case '0':
		return d.number(token.String())
	case 't', 'f':
		return lua.LBool(token.Bool()), nil
	case '"':
		return lua.LString(token.String()), nil
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("the text is empty")
	}
	return d.null, err
}

func (d decoder) table(table *Table, end jsontext.Kind) (lua.LValue, error) {
	if d.StackDepth() > maxDepth {
		return nil, fmt.Errorf("values nest more than %d deep", maxDepth)
	}
	for d.PeekKind() != end {
		first, err := d.value()
		if err != nil {
			return nil, err
		}
		if table.keys == nil {
			table.items = append(table.items, first)
			continue
		}
		value, err := d.value()
		if err != nil {
			return nil, err
		}
		table.set(first, value)
	}
	_, err := d.ReadToken()
	return table, err
}

// exactNumber leaves a numeral as a string unless tostring would give all its digits back.
func exactNumber(numeral string) lua.LValue {
	n, err := strconv.ParseFloat(numeral, 64)
	if err != nil || math.Abs(n) >= exactLimit || significant(numeral) != significant(luaval.FormatNumber(n)) {
		return lua.LString(numeral)
	}
	return lua.LNumber(n)
}

func significant(numeral string) string {
	mantissa, _, _ := strings.Cut(strings.ToLower(numeral), "e")
	return strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0")
}
