package stdlib

import (
	"math"
	"math/bits"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// bit32Library is the library of Lua 5.2.
func bit32Library() Library {
	and := func(a, b uint32) uint32 { return a & b }
	return Library{
		bitFunction("band", func(L *lua.LState) uint32 { return fold(L, math.MaxUint32, and) }),
		bitFunction("bor", func(L *lua.LState) uint32 { return fold(L, 0, func(a, b uint32) uint32 { return a | b }) }),
		bitFunction("bxor", func(L *lua.LState) uint32 { return fold(L, 0, func(a, b uint32) uint32 { return a ^ b }) }),
		bitFunction("bnot", func(L *lua.LState) uint32 { return ^checkBits(L, 1) }),
		bitFunction("lshift", func(L *lua.LState) uint32 { return shiftLeft(checkBits(L, 1), checkInt(L, 2)) }),
		bitFunction("rshift", func(L *lua.LState) uint32 { return shiftLeft(checkBits(L, 1), -checkInt(L, 2)) }),
		bitFunction("arshift", arithmeticShift),
		bitFunction("lrotate", func(L *lua.LState) uint32 { return bits.RotateLeft32(checkBits(L, 1), checkInt(L, 2)) }),
		bitFunction("rrotate", func(L *lua.LState) uint32 { return bits.RotateLeft32(checkBits(L, 1), -checkInt(L, 2)) }),
		bitFunction("extract", func(L *lua.LState) uint32 {
			offset, mask := bitField(L, 2)
			return checkBits(L, 1) & mask >> offset
		}),
		bitFunction("replace", func(L *lua.LState) uint32 {
			offset, mask := bitField(L, 3)
			return checkBits(L, 1)&^mask | checkBits(L, 2)<<offset&mask
		}),
		Function("btest", func(L *lua.LState) int { return luaval.Push(L, lua.LBool(fold(L, math.MaxUint32, and) != 0)) }),
	}
}

func bitFunction(name string, fn func(*lua.LState) uint32) Member {
	return Function(name, func(L *lua.LState) int { return luaval.PushNumber(L, float64(fn(L))) })
}

func checkBits(L *lua.LState, n int) uint32 {
	return uint32(int64(math.Mod(math.Floor(CheckNumber(L, n)), 1<<32)))
}

func fold(L *lua.LState, result uint32, combine func(a, b uint32) uint32) uint32 {
	for i := 1; i <= L.GetTop(); i++ {
		result = combine(result, checkBits(L, i))
	}
	return result
}

func shiftLeft(x uint32, by int) uint32 {
	if by < 0 {
		return x >> -by
	}
	return x << by
}

func arithmeticShift(L *lua.LState) uint32 {
	x, by := checkBits(L, 1), checkInt(L, 2)
	if by < 0 {
		return x << -by
	}
	return uint32(int32(x) >> by)
}

// bitField reads a field's offset and width from arguments n and n+1.
func bitField(L *lua.LState, n int) (offset int, mask uint32) {
	offset, width := checkInt(L, n), optInt(L, n+1, 1)
	if offset < 0 || width < 1 || offset+width > 32 {
		L.RaiseError("trying to access non-existent bits")
	}
	return offset, uint32(math.MaxUint32) >> (32 - width) << offset
}
