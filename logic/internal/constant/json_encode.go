package constant

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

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
	e := encoder{null: null, views: views}
	e.strings = json.NewEncoder(&e.out)
	e.strings.SetEscapeHTML(false)
	if err := e.value(value, 0); err != nil {
		if e.path != "" {
			err = fmt.Errorf("%.200s: %w", e.path, err)
		}
		return "", err
	}
	return e.out.String(), nil
}

type encoder struct {
	out     bytes.Buffer
	strings *json.Encoder
	null    lua.LValue
	views   *Views
	path    string // built as an error returns
}

func (e *encoder) value(value lua.LValue, depth int) error {
	if e.out.Len() > luaval.MaxString {
		return fmt.Errorf("the text would be longer than %d MiB", luaval.MaxString>>20)
	}
	switch v := value.(type) {
	case lua.LBool:
		e.out.WriteString(v.String())
	case lua.LNumber:
		return e.number(float64(v))
	case lua.LString:
		return e.text(string(v))
	case *lua.LTable:
		return e.table(v, depth)
	default:
		if value != lua.LNil && value != e.null {
			return fmt.Errorf("JSON cannot hold a %s", value.Type())
		}
		e.out.WriteString("null")
	}
	return nil
}

func (e *encoder) number(n float64) error {
	switch {
	case math.IsNaN(n) || math.IsInf(n, 0):
		return errors.New("JSON cannot hold " + luaval.FormatNumber(n))
	case math.Abs(n) >= exactLimit:
		return errors.New("a number of 2^53 or more may have lost digits; pass a string")
	case n == math.Trunc(n):
		e.out.WriteString(luaval.FormatNumber(n))
	default:
		e.out.WriteString(strconv.FormatFloat(n, 'f', -1, 64))
	}
	return nil
}

func (e *encoder) text(text string) error {
	if !utf8.ValidString(text) {
		return errors.New("the string is not UTF-8; encode bytes as hex or base64 first")
	}
	err := e.strings.Encode(text)
	e.out.Truncate(e.out.Len() - len("\n"))
	return err
}

func (e *encoder) table(table *lua.LTable, depth int) error {
	if depth == MaxDepth {
		return errTooDeep
	}
	length := luaval.Len(table)
	count := 0
	brackets := "{}"
	if shown := e.views.shownBy(table); length > 0 || table.Metatable == listMark && isEmpty(table) || shown != nil && shown.keys == nil {
		brackets = "[]"
	}
	e.out.WriteByte(brackets[0])
	for at, item := table.Next(lua.LNil); at != lua.LNil; at, item = table.Next(at) {
		key := at
		count++
		if count > 1 {
			e.out.WriteByte(',')
		}
		if length > 0 {
			// The end of a long list comes in the order written.
			key = lua.LNumber(count)
			item = luaval.At(table, count)
		}
		if item == lua.LNil || length == 0 && key.Type() != lua.LTString {
			return errors.New("a table must be a list with no gaps, or have only strings as keys")
		}
		if length == 0 {
			if err := e.name(key.String()); err != nil {
				return err
			}
		}
		if err := e.value(item, depth+1); err != nil {
			e.path = step(key) + e.path
			return err
		}
	}
	return e.out.WriteByte(brackets[1])
}

func (e *encoder) name(name string) error { return errors.Join(e.text(name), e.out.WriteByte(':')) }

func isEmpty(table *lua.LTable) bool {
	key, _ := table.Next(lua.LNil)
	return key == lua.LNil
}

func step(key lua.LValue) string {
	if key.Type() == lua.LTString {
		return "." + key.String()
	}
	return "[" + key.String() + "]"
}
