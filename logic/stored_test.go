package logic

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

func randomValue(random *rand.Rand, depth int) lua.LValue {
	switch random.IntN(4 + depth) {
	case 0:
		return lua.LBool(random.IntN(2) == 0)
	case 1:
		return lua.LNumber(random.IntN(5))
	case 2:
		return lua.LNumber(math.Ldexp(random.NormFloat64(), random.IntN(200)-100))
	case 3:
		return lua.LString("\xff}s1;{\x00"[random.IntN(8):])
	}
	table := luaval.NewTable(0, 0)
	for range random.IntN(5) {
		table.RawSet(randomValue(random, 0), randomValue(random, depth-1))
	}
	return table
}

func TestStoredValuesComeBackTheSame(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 2))
	for range 2000 {
		value := randomValue(random, 4)
		frozen, err := Freeze(value)
		Must(t, err)
		back, err := Thaw(frozen)
		Must(t, err)
		Equal(t, Inspect(back), Inspect(value))
	}
}

func TestStoredFormatAndSize(t *testing.T) {
	value, err := Thaw([]byte("{n1;s2;a;s1;1{tn0.1;}}"))
	Must(t, err)
	Equal(t, Inspect(value), `{"a;", ["1"] = {[true] = 0.1}}`)
	_, err = Freeze(lua.LString(strings.Repeat("x", 64<<10)))
	Must(t, err)
	_, err = Freeze(lua.LString(strings.Repeat("x", 64<<10+1)))
	Equal(t, err, errStoredSize)
}

func FuzzThaw(f *testing.F) {
	f.Add([]byte("{n1;s2;a;s1;1{tn0.1;}}"))
	f.Fuzz(func(t *testing.T, frozen []byte) {
		value, err := Thaw(frozen)
		if err != nil {
			return
		}
		if again, err := Freeze(value); err == nil {
			back, err := Thaw(again)
			Must(t, err)
			Equal(t, Inspect(back), Inspect(value))
		}
	})
}
