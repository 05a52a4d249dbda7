package compat

import (
	"context"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/luaval"
	"github.com/tollbridge/tollbridge/logic/internal/stdlib"
	"github.com/tollbridge/tollbridge/logic/internal/vm"
)

// The packages under logic/internal are closed to agents and services. This file and types.go are their way in.

// ErrInternal marks a panic in Go code. No pcall catches it.
var ErrInternal = vm.ErrInternal

// Context returns the context that the running thread's VM was made with.
func Context(L *lua.LState) context.Context { return vm.Context(L) }

// Exit ends the whole call with err. No pcall catches it.
func Exit(err error) { vm.Exit(err) }

// CheckNumber returns argument n, which must be a number or spell one.
func CheckNumber(L *lua.LState, n int) float64 { return stdlib.CheckNumber(L, n) }

// CheckString returns argument n, which must be a string or a number.
func CheckString(L *lua.LState, n int) string { return stdlib.CheckString(L, n) }

// Display is tostring.
func Display(L *lua.LState, v lua.LValue) string { return stdlib.Display(L, v) }

// Format is string.format, with the format at index first.
func Format(L *lua.LState, first int) string { return stdlib.Format(L, first) }

// NewFunction wraps a Go function so that any state can call it.
func NewFunction(fn lua.LGFunction) *lua.LFunction { return luaval.NewFunction(fn) }

// NewTable makes a table with room for this many list items and fields.
func NewTable(items, fields int) *lua.LTable { return luaval.NewTable(items, fields) }

// At returns t[i] without metamethods.
func At(t *lua.LTable, i int) lua.LValue { return luaval.At(t, i) }

// Append adds an item to a list.
func Append(list *lua.LTable, item lua.LValue) { luaval.Append(list, item) }

// Len returns #t without metamethods.
func Len(t *lua.LTable) int { return luaval.Len(t) }

// FormatNumber spells a number as tostring does.
func FormatNumber(n float64) string { return luaval.FormatNumber(n) }

// ToNumber converts a number, or a string that spells one.
func ToNumber(v lua.LValue) (float64, bool) { return luaval.ToNumber(v) }

// ToString converts a string or a number.
func ToString(v lua.LValue) (string, bool) { return luaval.ToString(v) }
