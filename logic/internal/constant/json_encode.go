package constant

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// listMark is the metatable of a table that is a JSON array even when it is empty. Scripts cannot reach it.
var listMark = protectedMetatable()

func protectedMetatable() *lua.LTable {
	meta := luaval.NewTable(0, 4)
	meta.RawSetString("__metatable", lua.LFalse)
	return meta
}

// MarkList makes a table that has no metatable encode as [] when it is empty.
func MarkList(table *lua.LTable) {
	if table.Metatable == lua.LNil {
		table.Metatable = listMark
	}
}

// EncodeJSON writes fields in the order that pairs gives them. Its errors name the place of the value.
func EncodeJSON(value, null lua.LValue, views *Views) (string, error) {
	var text bytes.Buffer
	e := encoder{Encoder: jsontext.NewEncoder(&text), null: null, views: views}
	err := e.value(value)
	if err != nil && e.path != "" {
		err = fmt.Errorf("%.200s: %w", e.path, err)
	}
	return strings.TrimSuffix(text.String(), "\n"), err
}

type encoder struct {
	*jsontext.Encoder
	null  lua.LValue
	views *Views
	path  string // built as an error returns
}

func (e *encoder) value(value lua.LValue) error {
	if e.OutputOffset() > luaval.MaxString {
		return fmt.Errorf("the text would be longer than %d MiB", luaval.MaxString>>20)
	}
	switch v := value.(type) {
	case lua.LBool:
		return e.WriteToken(jsontext.Bool(bool(v)))
	case lua.LNumber:
		return e.number(float64(v))
	case lua.LString:
		if !utf8.ValidString(string(v)) {
			return errors.New("the string is not UTF-8; encode bytes as hex or base64 first")
		}
		return e.WriteToken(jsontext.String(string(v)))
	case *lua.LTable:
		return e.table(v)
	case *lua.LUserData:
		if numeral, isNumeral := luaval.NumeralOf(v); isNumeral {
			return e.WriteValue(jsontext.Value(numeral))
		}
	}
	if value != lua.LNil && value != e.null {
		return fmt.Errorf("JSON cannot hold a %s", value.Type())
	}
	return e.WriteToken(jsontext.Null)
}

func (e *encoder) number(n float64) error {
	switch {
	case math.IsNaN(n) || math.IsInf(n, 0):
		return errors.New("JSON cannot hold " + luaval.FormatNumber(n))
	case math.Abs(n) >= exactLimit:
		return errors.New("a number of 2^53 or more may have lost digits; pass a string")
	case n == math.Trunc(n):
		return e.WriteToken(jsontext.Int(int64(n)))
	}
	return e.WriteValue(strconv.AppendFloat(nil, n, 'f', -1, 64))
}

func (e *encoder) table(table *lua.LTable) error {
	if e.StackDepth() == maxDepth {
		return errTooDeep
	}
	length, isList := luaval.ListLength(table)
	shown := e.views.shownBy(table)
	if isList && (length > 0 || table.Metatable == listMark || shown != nil && shown.isList()) {
		err := e.WriteToken(jsontext.BeginArray)
		for i := 1; i <= length && err == nil; i++ {
			err = e.member(fmt.Sprintf("[%d]", i), luaval.At(table, i))
		}
		return cmp.Or(err, e.WriteToken(jsontext.EndArray))
	}
	err := e.WriteToken(jsontext.BeginObject)
	for key, item := range luaval.Pairs(table) {
		if key.Type() != lua.LTString {
			return errors.New("a table must be a list with no gaps, or have only strings as keys")
		}
		if err = cmp.Or(err, e.value(key)); err == nil {
			err = e.member("."+key.String(), item)
		}
	}
	return cmp.Or(err, e.WriteToken(jsontext.EndObject))
}

func (e *encoder) member(place string, value lua.LValue) error {
	err := e.value(value)
	if err != nil {
		e.path = place + e.path
	}
	return err
}
