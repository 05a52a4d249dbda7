package luaval

import (
	"regexp"

	lua "github.com/yuin/gopher-lua"
)

// numeral is a decimal that JSON writes as a number, digit for digit.
type numeral string

var numeralMeta = func() *lua.LTable {
	meta := NewTable(0, 2)
	meta.RawSetString("__metatable", lua.LFalse)
	meta.RawSetString("__tostring", NewFunction(func(L *lua.LState) int {
		text, _ := NumeralOf(L.CheckUserData(1))
		return Push(L, lua.LString(text))
	}))
	return meta
}()

var jsonDecimal = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)

// NewNumeral reports false for a text that is no decimal as JSON writes one.
func NewNumeral(text string) (_ lua.LValue, isValid bool) {
	return &lua.LUserData{Value: numeral(text), Metatable: numeralMeta}, jsonDecimal.MatchString(text)
}

// NumeralOf gives the digits of what NewNumeral has made.
func NumeralOf(data *lua.LUserData) (_ string, isNumeral bool) {
	text, isNumeral := data.Value.(numeral)
	return string(text), isNumeral
}
