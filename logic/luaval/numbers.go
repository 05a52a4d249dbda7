// Package luaval reads and makes Lua values as Lua 5.1 does, where gopher-lua's own ways differ.
package luaval

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua converts between numbers and strings by Go's rules: "0123" is octal, "1_0" is ten,
// and 1234567.5 prints as 1.2345675e+06. Every conversion is routed through this file instead.

// Whitespace is what may stand around a numeral.
const Whitespace = " \t\n\v\f\r"

// ParseNumber reads a decimal or hexadecimal numeral. Unlike C, it takes no "inf" or "nan".
func ParseNumber(text string) (float64, bool) {
	text = strings.Trim(text, Whitespace)
	if strings.ContainsAny(text, "_iInN") {
		return 0, false
	}
	if strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP") {
		text += "p0"
	}
	n, err := strconv.ParseFloat(text, 64)
	return n, err == nil || errors.Is(err, strconv.ErrRange)
}

// FormatNumber is Lua's "%.14g", except that whole numbers keep all their digits.
func FormatNumber(n float64) string {
	switch {
	case math.IsNaN(n):
		return "nan"
	case math.IsInf(n, 1):
		return "inf"
	case math.IsInf(n, -1):
		return "-inf"
	case n == math.Trunc(n) && math.Abs(n) < 1<<63:
		return strconv.FormatInt(int64(n), 10)
	}
	return strconv.FormatFloat(n, 'g', 14, 64)
}

// ToNumber converts a number, or a string that spells one.
func ToNumber(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return ParseNumber(string(v))
	}
	return 0, false
}

// ToString converts a string or a number.
func ToString(v lua.LValue) (string, bool) {
	switch v := v.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		return FormatNumber(float64(v)), true
	}
	return "", false
}

// PushNumber drops the sign of a zero, as the virtual machine's arithmetic does.
func PushNumber(L *lua.LState, n float64) int {
	if n == 0 {
		n = 0
	}
	L.Push(lua.LNumber(n))
	return 1
}
