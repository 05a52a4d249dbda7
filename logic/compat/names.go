package compat

import (
	"context"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/luaval"
	"github.com/tollbridge/tollbridge/logic/internal/reuse"
	"github.com/tollbridge/tollbridge/logic/internal/stdlib"
	"github.com/tollbridge/tollbridge/logic/internal/vm"
)

// The packages under logic/internal are closed to agents and services. These names are their way in, and are released.

// Library is the content of a table of which every request gets its own copy.
type Library = stdlib.Library

// Member is one named value of a library.
type Member = stdlib.Member

// VM runs Lua functions, one call at a time, until its context ends.
type VM = vm.VM

// Error is a Lua error that no pcall caught.
type Error = vm.Error

// Shape is the keys of a record, in order.
type Shape = reuse.Shape

// Tables hands out the records of one call.
type Tables = reuse.Tables

// ErrInternal marks a panic in Go code. No pcall catches it.
var ErrInternal = vm.ErrInternal

// NewVM makes a VM whose strings have the given methods.
func NewVM(ctx context.Context, stringMethods *lua.LTable) *VM { return vm.NewVM(ctx, stringMethods) }

// Context returns the context that the running thread's VM was made with.
func Context(L *lua.LState) context.Context { return vm.Context(L) }

// Exit ends the whole call with err. No pcall catches it.
func Exit(err error) { vm.Exit(err) }

// TablesOf returns the tables of the VM that L belongs to.
func TablesOf(L *lua.LState) *Tables { return vm.TablesOf(L) }

// NewShape makes a shape. Make it once for each place whose records tend to hold the same values.
func NewShape(keys ...string) *Shape { return reuse.NewShape(keys...) }

// Base returns the global functions.
func Base() Library { return stdlib.Base() }

// Libraries returns the standard libraries by name.
func Libraries() map[string]Library { return stdlib.Libraries() }

// Function makes a member of a Go function.
func Function(name string, fn lua.LGFunction) Member { return stdlib.Function(name, fn) }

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
