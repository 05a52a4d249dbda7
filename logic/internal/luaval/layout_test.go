package luaval

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestAnotherLayoutIsNoticed(t *testing.T) {
	ours := reflect.TypeFor[struct{ a, b []int }]()
	Equal(t, haveSameFields(ours, reflect.TypeFor[struct{ a, b []int }]()), true)
	Equal(t, haveSameFields(ours, reflect.TypeFor[struct{ b, a []int }]()), false)
	Equal(t, haveSameFields(ours, reflect.TypeFor[struct{ a, b []uint }]()), false)
	Equal(t, haveSameFields(ours, reflect.TypeFor[struct{ a, b, c []int }]()), false)
}

func TestPairsGivesWhatTheLibrarysNextGives(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	keys := []lua.LValue{
		lua.LNumber(1), lua.LNumber(2), lua.LNumber(5), lua.LNumber(ArrayLimit), lua.LNumber(-1), lua.LNumber(1.5),
		lua.LString("a"), lua.LString("b"), lua.LString(""), lua.LTrue,
	}
	for range 500 {
		table := NewTable(0, 0)
		for range random.IntN(12) {
			value := []lua.LValue{lua.LNil, lua.LFalse, lua.LString("v")}[random.IntN(3)]
			table.RawSet(keys[random.IntN(len(keys))], value)
		}
		var got, want string
		for key, value := range Pairs(table) {
			got += fmt.Sprint(key, "=", value, " ")
		}
		for key, value := table.Next(lua.LNil); key != lua.LNil; key, value = table.Next(key) {
			want += fmt.Sprint(key, "=", value, " ")
		}
		Equal(t, got, want)
	}
}
