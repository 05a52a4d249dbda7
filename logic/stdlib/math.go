package stdlib

import (
	bytesorder "encoding/binary"
	"math"
	"math/rand/v2"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

func mathLibrary() Library {
	return Library{
		unary("abs", math.Abs), unary("acos", math.Acos), unary("asin", math.Asin), unary("atan", math.Atan),
		unary("ceil", math.Ceil), unary("cos", math.Cos), unary("cosh", math.Cosh), unary("exp", math.Exp),
		unary("floor", math.Floor), unary("log10", log10), unary("sin", math.Sin), unary("sinh", math.Sinh),
		unary("sqrt", math.Sqrt), unary("tan", math.Tan), unary("tanh", math.Tanh),
		unary("deg", func(x float64) float64 { return x / (math.Pi / 180) }),
		unary("rad", func(x float64) float64 { return x * (math.Pi / 180) }),
		binary("atan2", math.Atan2), binary("fmod", math.Mod), binary("mod", math.Mod), binary("pow", math.Pow),
		binary("ldexp", func(x, exponent float64) float64 { return math.Ldexp(x, int(exponent)) }),
		extreme("max", func(x, best float64) bool { return x > best }),
		extreme("min", func(x, best float64) bool { return x < best }),
		Function("frexp", mathFrexp), Function("log", mathLog), Function("modf", mathModf), Function("random", mathRandom),
		// Scripts run anew for each request, so the usual randomseed(os.time()) would give
		// every caller within a second the same "random" reference. The seed is ignored.
		Function("randomseed", func(L *lua.LState) int {
			CheckNumber(L, 1)
			return 0
		}),
		{"huge", lua.LNumber(math.Inf(1))}, {"pi", lua.LNumber(math.Pi)},
	}
}

func unary(name string, fn func(float64) float64) Member {
	return Function(name, func(L *lua.LState) int { return luaval.PushNumber(L, fn(CheckNumber(L, 1))) })
}

func binary(name string, fn func(x, y float64) float64) Member {
	return Function(name, func(L *lua.LState) int { return luaval.PushNumber(L, fn(CheckNumber(L, 1), CheckNumber(L, 2))) })
}

func extreme(name string, beats func(x, best float64) bool) Member {
	return Function(name, func(L *lua.LState) int {
		best := CheckNumber(L, 1)
		for i := 2; i <= L.GetTop(); i++ {
			if x := CheckNumber(L, i); beats(x, best) {
				best = x
			}
		}
		return luaval.PushNumber(L, best)
	})
}

// log10 is exact on powers of ten. Go's gives 2.9999999999999996 for 1000, which floors to a wrong digit count.
func log10(x float64) float64 {
	result := math.Log10(x)
	if nearest := math.Round(result); math.Abs(nearest) < 308 && math.Pow10(int(nearest)) == x {
		return nearest
	}
	return result
}

func mathLog(L *lua.LState) int {
	x := CheckNumber(L, 1)
	if L.Get(2) == lua.LNil {
		return luaval.PushNumber(L, math.Log(x))
	}
	switch base := CheckNumber(L, 2); base {
	case 2:
		return luaval.PushNumber(L, math.Log2(x))
	case 10:
		return luaval.PushNumber(L, log10(x))
	default:
		return luaval.PushNumber(L, math.Log(x)/math.Log(base))
	}
}

func mathFrexp(L *lua.LState) int {
	fraction, exponent := math.Frexp(CheckNumber(L, 1))
	return luaval.Push(L, lua.LNumber(fraction), lua.LNumber(exponent))
}

func mathModf(L *lua.LState) int {
	whole, fraction := math.Modf(CheckNumber(L, 1))
	if math.IsInf(whole, 0) {
		fraction = 0
	}
	luaval.PushNumber(L, whole)
	return 1 + luaval.PushNumber(L, fraction)
}

// chance takes its seed from the VM's context, if that has random bytes to give.
func chance(L *lua.LState) *rand.Rand {
	source, ok := vm.Context(L).(interface{ Random(count int) []byte })
	if !ok {
		return rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	}
	seed := source.Random(16)
	return rand.New(rand.NewPCG(bytesorder.BigEndian.Uint64(seed), bytesorder.BigEndian.Uint64(seed[8:])))
}

func mathRandom(L *lua.LState) int {
	low, high := 1, 0
	switch L.GetTop() {
	case 0:
		return luaval.PushNumber(L, chance(L).Float64())
	case 1:
		high = checkInt(L, 1)
	case 2:
		low = checkInt(L, 1)
		high = checkInt(L, 2)
	default:
		L.RaiseError("wrong number of arguments")
	}
	if low > high {
		L.ArgError(L.GetTop(), "interval is empty")
	}
	return luaval.PushNumber(L, float64(low+chance(L).IntN(high-low+1)))
}
