package constant

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// exactLimit is where a Lua number stops telling neighbouring integers apart.
const exactLimit = 1 << 53

// JSONError is a mistake in a JSON text.
type JSONError struct {
	Line  int
	Cause error
}

func (e *JSONError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Cause) }

// DecodeJSON gives null for each of the text's. The error is a *JSONError.
func DecodeJSON(text string, null lua.LValue) (lua.LValue, error) {
	at := func(offset int64, cause error) error {
		return &JSONError{1 + strings.Count(text[:offset], "\n"), cause}
	}
	// The decoder would put U+FFFD in place of bad bytes, and its tokens are laxer than the grammar.
	for offset, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[offset:], "\uFFFD") {
			return nil, at(int64(offset), errors.New("the text is not UTF-8"))
		}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); ok {
		return nil, at(syntax.Offset, syntax)
	}
	d := decoder{json.NewDecoder(strings.NewReader(text)), text, null}
	d.UseNumber()
	value, err := d.value(0)
	if err != nil {
		return nil, at(d.InputOffset(), err)
	}
	return value, nil
}

type decoder struct {
	*json.Decoder
	text string
	null lua.LValue
}

func (d decoder) value(depth int) (lua.LValue, error) {
	start := d.InputOffset()
	token, err := d.Token()
	switch v := token.(type) {
	case json.Delim:
		return d.table(v == '{', depth)
	case json.Number:
		return exactNumber(string(v)), nil
	case bool:
		return lua.LBool(v), nil
	case string:
		if strings.Contains(v, "\uFFFD") && hasHalfPair(d.text[start:d.InputOffset()], v) {
			return nil, errors.New("a string has half of a surrogate pair")
		}
		return lua.LString(v), nil
	}
	return d.null, err
}

// hasHalfPair reports whether decoding has added a U+FFFD.
func hasHalfPair(written, decoded string) bool {
	return strings.Count(decoded, "\uFFFD") > strings.Count(written, "\uFFFD")+strings.Count(strings.ToLower(written), `\ufffd`)
}

func (d decoder) table(isObject bool, depth int) (lua.LValue, error) {
	if depth == MaxDepth {
		return nil, fmt.Errorf("values nest more than %d deep", MaxDepth)
	}
	table := &Table{}
	if isObject {
		table.keys = newKeys()
	}
	for d.More() {
		first, err := d.value(depth + 1)
		if err != nil {
			return nil, err
		}
		if !isObject {
			table.items = append(table.items, first)
			continue
		}
		value, err := d.value(depth + 1)
		if err != nil {
			return nil, err
		}
		if !table.set(first, value) {
			return nil, fmt.Errorf("an object has the name %.80q twice", first.String())
		}
	}
	_, err := d.Token()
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
