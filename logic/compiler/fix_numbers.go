package compiler

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// fixNumeral respells a literal, since the compiler reads 0010 as 8 and 1e999 as NaN.
func (f *fixer) fixNumeral(numeral *ast.NumberExpr) {
	n, ok := luaval.ParseNumber(numeral.Value)
	if !ok {
		f.refuse(numeral, "malformed number '%s'", numeral.Value)
	}
	numeral.Value = strconv.FormatFloat(n, 'e', -1, 64)
}

// fixForBounds lets a numeric for take strings, as "for i = 1, args.count" needs.
func (f *fixer) fixForBounds(loop *ast.NumberForStmt) {
	for _, bound := range []*ast.Expr{&loop.Init, &loop.Limit, &loop.Step} {
		if _, literal := (*bound).(*ast.NumberExpr); !literal && *bound != nil {
			*bound = f.callHelper(*bound, "bound", forBound, *bound)
		}
	}
}

func forBound(L *lua.LState) int {
	if text, ok := L.Get(1).(lua.LString); ok {
		if n, ok := luaval.ParseNumber(string(text)); ok {
			L.Push(lua.LNumber(n))
		}
	}
	return 1
}
