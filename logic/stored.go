package logic

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// A stored value is t, f, z for the Marker, "n" NUMBER ";", "s" LENGTH ";" BYTES, or "{", keys and values in turn, and "}".
// JSON would lose bytes that are not UTF-8, and the difference between the keys 1 and "1".
const (
	maxStoredBytes = 64<<10 + len("s65536;")
	maxStoredDepth = 32
)

var (
	errStoredSize = errors.New("the value is larger than 64 KiB")
	errDamaged    = errors.New("a stored value is damaged")
)

// Freeze turns a string, number, boolean or table of them into bytes that outlive the call.
func Freeze(value lua.LValue) ([]byte, error) { return freeze(nil, value, 0) }

func freeze(out []byte, value lua.LValue, depth int) (_ []byte, err error) {
	switch v := value.(type) {
	case *lua.LUserData:
		if v != Marker {
			return nil, errors.New("the result of json.number cannot be stored; store its string")
		}
		out = append(out, 'z')
	case lua.LBool:
		out = append(out, v.String()[0])
	case lua.LNumber:
		out = append(strconv.AppendFloat(append(out, 'n'), float64(v), 'g', -1, 64), ';')
	case lua.LString:
		out = fmt.Appendf(out, "s%d;%s", len(v), string(v[:min(len(v), maxStoredBytes)]))
	case *lua.LTable:
		out, err = freezeTable(out, v, depth)
		if err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("a %s cannot be stored", value.Type())
	}
	if len(out) > maxStoredBytes {
		return nil, errStoredSize
	}
	return out, nil
}

func freezeTable(out []byte, table *lua.LTable, depth int) (_ []byte, err error) {
	if depth == maxStoredDepth {
		return nil, errors.New("the value contains itself or is nested too deeply")
	}
	out = append(out, '{')
	for key, value := range luaval.Pairs(table) {
		if key.Type() == lua.LTTable {
			return nil, errors.New("a table cannot be a stored key")
		}
		out, err = freeze(out, key, depth)
		if err == nil {
			out, err = freeze(out, value, depth+1)
		}
		if err != nil {
			return nil, err
		}
	}
	return append(out, '}'), nil
}

// Thaw is the reverse of Freeze.
func Thaw(frozen []byte) (lua.LValue, error) {
	value, rest, ok := thaw(string(frozen), 0)
	if !ok || rest != "" {
		return lua.LNil, errDamaged
	}
	return value, nil
}

func thaw(text string, depth int) (_ lua.LValue, rest string, ok bool) {
	if text == "" || depth > maxStoredDepth {
		return nil, "", false
	}
	switch tag, text := text[0], text[1:]; tag {
	case 't', 'f':
		return lua.LBool(tag == 't'), text, true
	case 'z':
		return Marker, text, true
	case 'n':
		digits, rest, ended := strings.Cut(text, ";")
		n, err := strconv.ParseFloat(digits, 64)
		return lua.LNumber(n), rest, ended && err == nil
	case 's':
		digits, rest, ended := strings.Cut(text, ";")
		if n, err := strconv.Atoi(digits); ended && err == nil && n >= 0 && n <= len(rest) {
			return lua.LString(rest[:n]), rest[n:], true
		}
	case '{':
		return thawTable(text, depth)
	}
	return nil, "", false
}

func thawTable(text string, depth int) (_ lua.LValue, rest string, ok bool) {
	table := luaval.NewTable(0, 0)
	for !strings.HasPrefix(text, "}") {
		var key, value lua.LValue
		key, text, ok = thaw(text, depth+1)
		if ok {
			value, text, ok = thaw(text, depth+1)
		}
		if n, _ := key.(lua.LNumber); !ok || math.IsNaN(float64(n)) || key.Type() == lua.LTTable {
			return nil, "", false
		}
		table.RawSet(key, value)
	}
	return table, text[1:], true
}
