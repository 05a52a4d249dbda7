package compat

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// gopher-lua converts between numbers and strings by Go's rules: "0123" is octal, "1_0" is ten,
// and 1234567.5 prints as 1.2345675e+06. Every conversion is routed through this file instead.

const whitespace = " \t\n\v\f\r"

// parseNumber reads a decimal or hexadecimal numeral. Unlike C, it takes no "inf" or "nan".
func parseNumber(text string) (float64, bool) {
	text = strings.Trim(text, whitespace)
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
		return parseNumber(string(v))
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

// fixNumeral respells a literal, since the compiler reads 0010 as 8 and 1e999 as NaN.
func (f *fixer) fixNumeral(numeral *ast.NumberExpr) {
	n, ok := parseNumber(numeral.Value)
	if !ok {
		f.refuse(numeral, "malformed number '%s'", numeral.Value)
	}
	numeral.Value = strconv.FormatFloat(n, 'e', -1, 64)
}

// fixForBounds lets a numeric for take strings, as "for i = 1, args.count" needs.
func (f *fixer) fixForBounds(loop *ast.NumberForStmt) {
	for _, bound := range []*ast.Expr{&loop.Init, &loop.Limit, &loop.Step} {
		if _, literal := (*bound).(*ast.NumberExpr); !literal && *bound != nil {
			*bound = f.callHelper(*bound, "bound", forBound, *bound)
		}
	}
}

func forBound(L *lua.LState) int {
	if text, ok := L.Get(1).(lua.LString); ok {
		if n, ok := parseNumber(string(text)); ok {
			L.Push(lua.LNumber(n))
		}
	}
	return 1
}

// stringArithmetic gives the metamethods of strings, which take precedence over the library's own coercion.
func stringArithmetic() Library {
	operator := func(event string, apply func(a, b float64) float64) Member {
		return Function(event, func(L *lua.LState) int { return arithmetic(L, event, apply) })
	}
	return Library{
		operator("__add", func(a, b float64) float64 { return a + b }),
		operator("__sub", func(a, b float64) float64 { return a - b }),
		operator("__mul", func(a, b float64) float64 { return a * b }),
		operator("__div", func(a, b float64) float64 { return a / b }),
		operator("__mod", modulo),
		operator("__pow", math.Pow),
		operator("__unm", func(a, _ float64) float64 { return -a }),
	}
}

func arithmetic(L *lua.LState, event string, apply func(a, b float64) float64) int {
	left, right := L.Get(1), L.Get(L.GetTop())
	a, leftOK := ToNumber(left)
	b, rightOK := ToNumber(right)
	if leftOK && rightOK {
		return pushNumber(L, apply(a, b))
	}
	if method := L.GetMetaField(right, event); right.Type() == lua.LTTable && method != lua.LNil {
		L.Push(call(L, method, left, right))
		return 1
	}
	if leftOK {
		left = right
	}
	L.RaiseError("attempt to perform arithmetic on a %s value", left.Type())
	return 0
}

// modulo matches the % of the virtual machine.
func modulo(a, b float64) float64 {
	rest := math.Mod(a, b)
	if rest != 0 && rest < 0 != (b < 0) {
		rest += b
	}
	return rest
}

// pushNumber drops the sign of a zero, as the virtual machine's arithmetic does.
func pushNumber(L *lua.LState, n float64) int {
	if n == 0 {
		n = 0
	}
	L.Push(lua.LNumber(n))
	return 1
}
