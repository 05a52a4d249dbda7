package stdlib

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

func stringLibrary() Library {
	return Library{
		Function("byte", stringByte),
		Function("char", stringChar),
		Function("find", stringFind),
		Function("format", func(L *lua.LState) int { return pushString(L, Format(L, 1)) }),
		Function("gfind", stringGmatch),
		Function("gmatch", stringGmatch),
		Function("gsub", stringGsub),
		Function("len", func(L *lua.LState) int { return luaval.PushNumber(L, float64(len(CheckString(L, 1)))) }),
		Function("lower", changeCase('A', 'Z')),
		Function("match", stringMatch),
		Function("rep", stringRep),
		Function("reverse", stringReverse),
		Function("sub", stringSub),
		Function("upper", changeCase('a', 'z')),
	}
}

// fromStart turns a position that may count from the end into one that counts from 1.
func fromStart(position, length int) int {
	if position < 0 {
		return max(0, length+position+1)
	}
	return position
}

func substring(s string, first, last int) string {
	first = max(1, fromStart(first, len(s)))
	last = min(len(s), fromStart(last, len(s)))
	if first > last {
		return ""
	}
	return s[first-1 : last]
}

func stringSub(L *lua.LState) int {
	return pushString(L, substring(CheckString(L, 1), checkInt(L, 2), optInt(L, 3, -1)))
}

func stringByte(L *lua.LState) int {
	first := optInt(L, 2, 1)
	part := substring(CheckString(L, 1), first, optInt(L, 3, first))
	if len(part) > maxResults {
		L.RaiseError("string slice too long")
	}
	for i := range len(part) {
		L.Push(lua.LNumber(part[i]))
	}
	return len(part)
}

func stringChar(L *lua.LState) int {
	bytes := make([]byte, L.GetTop())
	for i := range bytes {
		code := checkInt(L, i+1)
		if code < 0 || code > 255 {
			L.ArgError(i+1, "invalid value")
		}
		bytes[i] = byte(code)
	}
	return pushString(L, string(bytes))
}

// changeCase touches only ASCII letters, so binary strings survive.
func changeCase(first, last byte) lua.LGFunction {
	return func(L *lua.LState) int {
		bytes := []byte(CheckString(L, 1))
		for i, c := range bytes {
			if first <= c && c <= last {
				bytes[i] ^= 'a' - 'A'
			}
		}
		return pushString(L, string(bytes))
	}
}

func stringRep(L *lua.LState) int {
	s := CheckString(L, 1)
	count := checkInt(L, 2)
	separator := optString(L, 3, "")
	if count <= 0 {
		return pushString(L, "")
	}
	count = min(count, luaval.MaxString+2)
	luaval.CheckSize(L, count*len(s)+(count-1)*len(separator))
	return pushString(L, strings.Repeat(s+separator, count-1)+s)
}

func stringReverse(L *lua.LState) int {
	bytes := []byte(CheckString(L, 1))
	slices.Reverse(bytes)
	return pushString(L, string(bytes))
}
