package logic

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// What Inspect shows of a value at most.
const (
	maxInspectBytes = 16 << 10
	maxInspectDepth = 16
)

// Inspect shows a value on one line, much as Lua source would spell it.
func Inspect(value lua.LValue) string {
	var out strings.Builder
	inspect(&out, value, 0)
	return out.String()
}

func inspect(out *strings.Builder, value lua.LValue, depth int) {
	switch v := value.(type) {
	case lua.LString:
		fmt.Fprintf(out, "%.*q", maxInspectBytes, string(v))
	case lua.LNumber:
		out.WriteString(strconv.FormatFloat(float64(v)+0, 'f', -1, 64)) // adding 0 turns -0 into 0
	case *lua.LTable:
		inspectTable(out, v, depth)
	case *lua.LUserData:
		digits, _ := luaval.NumeralOf(v)
		out.WriteString(cmp.Or(digits, markerName))
	default:
		out.WriteString(v.String())
	}
}

func inspectTable(out *strings.Builder, table *lua.LTable, depth int) {
	out.WriteString("{")
	defer out.WriteString("}")
	separator, index := "", 1
	for key, value := range luaval.Pairs(table) {
		out.WriteString(separator)
		separator = ", "
		switch {
		case out.Len() > maxInspectBytes || depth == maxInspectDepth:
			out.WriteString("...")
			return
		case key == lua.LNumber(index):
			index++
		case key.Type() == lua.LTString && luaast.IsName(key.String()):
			out.WriteString(key.String() + " = ")
		default:
			out.WriteString("[")
			inspect(out, key, depth+1)
			out.WriteString("] = ")
		}
		inspect(out, value, depth+1)
	}
}
