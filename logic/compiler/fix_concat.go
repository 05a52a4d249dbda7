package compiler

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// maxConcatOperands keeps a long chain within the 200 registers of a function.
const maxConcatOperands = 64

// fixConcat turns a chain of ".." into one call, which formats numbers as Lua does.
func (f *fixer) fixConcat(e *ast.StringConcatOpExpr) ast.Expr {
	operands := []ast.Expr{e.Lhs, e.Rhs}
	if inner, ok := e.Rhs.(*ast.FuncCallExpr); ok && len(inner.Args) < maxConcatOperands {
		if callee, ok := inner.Func.(*ast.StringExpr); ok && callee.Value == f.marker+"concat" {
			operands = append(operands[:1], inner.Args...)
		}
	}
	return f.callHelper(e, "concat", concat, operands...)
}

// concat works from the right, joining each run of strings and numbers in one step.
func concat(L *lua.LState) int {
	for top := L.GetTop(); top > 1; top = L.GetTop() {
		first := top + 1
		for first > 1 && lua.LVCanConvToString(L.Get(first-1)) {
			first--
		}
		var joined lua.LValue
		if first < top {
			joined = join(L, first, top)
		} else {
			first = top - 1
			joined = concatByMetamethod(L, first)
		}
		L.SetTop(first - 1)
		L.Push(joined)
	}
	return 1
}

func join(L *lua.LState, first, last int) lua.LValue {
	parts, size := make([]string, 0, 8), 0
	for i := first; i <= last; i++ {
		part, _ := luaval.ToString(L.Get(i))
		parts = append(parts, part)
		size += len(part)
	}
	luaval.CheckSize(L, size)
	return lua.LString(strings.Join(parts, ""))
}

// concatByMetamethod joins the operand at first with the one after it.
func concatByMetamethod(L *lua.LState, first int) lua.LValue {
	left, right := L.Get(first), L.Get(first+1)
	method := L.GetMetaField(left, "__concat")
	if method == lua.LNil {
		method = L.GetMetaField(right, "__concat")
	}
	if method == lua.LNil {
		if lua.LVCanConvToString(left) {
			first++
		}
		vm.RefuseOperand(L, "concatenate", first-1, L.Get(first))
	}
	return luaval.Call(L, method, left, right)
}
