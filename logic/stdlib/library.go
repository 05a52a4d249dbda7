// Package stdlib is the standard library that scripts get. gopher-lua's own misreads numbers,
// corrupts binary strings and cannot be interrupted.
package stdlib

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// Member is one named value of a library. Its value must be immutable: a function, number or string.
type Member struct {
	Name  string
	Value lua.LValue
}

// Library is the content of a table of which every request gets its own copy.
type Library []Member

// Libraries returns the standard libraries by name.
func Libraries() map[string]Library {
	return map[string]Library{
		"string": stringLibrary(), "table": tableLibrary(), "math": mathLibrary(), "os": osLibrary(), "bit32": bit32Library(),
	}
}

// Function makes a member of a Go function.
func Function(name string, fn lua.LGFunction) Member { return Member{name, luaval.NewFunction(fn)} }

// CheckString returns argument n, which must be a string or a number.
func CheckString(L *lua.LState, n int) string {
	text, ok := luaval.ToString(L.Get(n))
	if !ok {
		L.TypeError(n, lua.LTString)
	}
	return text
}

// CheckNumber returns argument n, which must be a number or spell one.
func CheckNumber(L *lua.LState, n int) float64 {
	number, ok := luaval.ToNumber(L.Get(n))
	if !ok {
		L.TypeError(n, lua.LTNumber)
	}
	return number
}

// checkInt truncates, and saturates where the sum of two results still fits an int.
func checkInt(L *lua.LState, n int) int {
	number := CheckNumber(L, n)
	if math.IsNaN(number) {
		L.ArgError(n, "number has no integer value")
	}
	return int(max(-1<<53, min(number, 1<<53)))
}

func optInt(L *lua.LState, n, fallback int) int {
	if L.Get(n) == lua.LNil {
		return fallback
	}
	return checkInt(L, n)
}

func optString(L *lua.LState, n int, fallback string) string {
	if L.Get(n) == lua.LNil {
		return fallback
	}
	return CheckString(L, n)
}

func pushString(L *lua.LState, s string) int { return luaval.Push(L, lua.LString(s)) }

// checkInterval is how many steps of a library function pass between looks at the clock: well under a millisecond.
const checkInterval = 1 << 14

// meter makes a long-running library function respect the script's timeout, which the VM checks only between instructions.
type meter struct {
	L     *lua.LState
	steps int
}

func (m *meter) spend(steps int) {
	m.steps += steps
	if m.steps < checkInterval {
		return
	}
	m.steps = 0
	if err := m.L.Context().Err(); err != nil {
		m.L.RaiseError("%v", err)
	}
}

// Table makes a fresh copy.
func (l Library) Table() *lua.LTable {
	table := luaval.NewTable(0, len(l))
	for _, member := range l {
		table.RawSetString(member.Name, member.Value)
	}
	return table
}
