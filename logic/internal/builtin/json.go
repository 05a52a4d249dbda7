package builtin

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// JSON is "tollbridge.json". As in "tollbridge.encoding", encode raises an error and decode gives nil and a reason.
func JSON(null lua.LValue) stdlib.Library {
	return stdlib.Library{
		stdlib.Function("encode", func(L *lua.LState) int {
			text, err := constant.EncodeJSON(L.CheckAny(1), null, constant.ViewsOf(L))
			if err != nil {
				L.RaiseError("json.encode: %s", strings.TrimPrefix(err.Error(), "."))
			}
			luaval.CheckSize(L, len(text))
			return luaval.Push(L, lua.LString(text))
		}),
		stdlib.Function("decode", func(L *lua.LState) int {
			value, err := constant.DecodeJSON(string(charset.WithoutMark([]byte(stdlib.CheckString(L, 1)))), null)
			if err != nil {
				return luaval.Push(L, lua.LNil, lua.LString(err.Error()))
			}
			return luaval.Push(L, constant.Copy(value))
		}),
		stdlib.Function("list", func(L *lua.LState) int {
			table := L.OptTable(1, luaval.NewTable(0, 0))
			constant.MarkList(table)
			return luaval.Push(L, table)
		}),
		stdlib.Function("number", func(L *lua.LState) int {
			text, err := luaval.ExactText(L.CheckAny(1))
			number, isValid := luaval.NewNumeral(text)
			if err != nil || !isValid {
				L.ArgError(1, `expected a decimal such as "1.50"`)
			}
			return luaval.Push(L, number)
		}),
		{Name: "null", Value: null},
	}
}
