package compat

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/luaast"
)

// fixConstructor corrects two faults. A call in a last keyed field spills into the list, so
// #{1, k=f()} is 2. And gopher-lua stores list items fifty at a time but miscounts the
// batches when a call or a keyed field follows a full one, and again beyond 25,550 items.
func (f *fixer) fixConstructor(table *ast.TableExpr) ast.Expr {
	items := 0
	for _, field := range table.Fields {
		if field.Key == nil {
			items++
		} else {
			cutToOne(field.Value)
		}
	}
	if items < lua.FieldsPerFlush {
		return table
	}
	return f.constructByAssignment(table)
}

// constructByAssignment gives "(function(...) local t = {} t[1] = a t.k = b return t end)(...)".
func (f *fixer) constructByAssignment(table *ast.TableExpr) ast.Expr {
	name := f.temporary()
	varargs := usesVarargs(table)
	body := []ast.Stmt{place(table, &ast.LocalAssignStmt{Names: []string{name}, Exprs: []ast.Expr{place(table, &ast.TableExpr{})}})}
	index := 0
	for i, field := range table.Fields {
		at, key := field.Value, field.Key
		if key == nil {
			index++
			key = place(at, &ast.NumberExpr{Value: strconv.Itoa(index)})
		}
		if i == len(table.Fields)-1 && givesMany(at) {
			call := f.callHelper(at, "spread", spread, identifier(at, name), key)
			call.Args = append(call.Args, at)
			body = append(body, place(at, &ast.FuncCallStmt{Expr: call}))
			continue
		}
		target := place(at, &ast.AttrGetExpr{Object: identifier(at, name), Key: key})
		body = append(body, place(at, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{at}}))
	}
	body = append(body, place(table, &ast.ReturnStmt{Exprs: []ast.Expr{identifier(table, name)}}))
	builder := place(table, &ast.FunctionExpr{ParList: &ast.ParList{HasVargs: varargs}, Stmts: body})
	call := place(table, &ast.FuncCallExpr{Func: builder, AdjustRet: true})
	if varargs {
		call.Args = []ast.Expr{place(table, &ast.Comma3Expr{})}
	}
	return call
}

// usesVarargs reports whether an expression has a "..." outside any function of its own.
func usesVarargs(expr ast.Expr) bool {
	free := map[*ast.Comma3Expr]bool{}
	mark := func(isFree bool) func(ast.Expr) ast.Expr {
		return func(e ast.Expr) ast.Expr {
			if dots, ok := e.(*ast.Comma3Expr); ok && isFree {
				free[dots] = true
			} else if ok {
				delete(free, dots)
			}
			return e
		}
	}
	luaast.Visitor{Expr: func(e ast.Expr) ast.Expr {
		if function, ok := e.(*ast.FunctionExpr); ok {
			luaast.Visitor{Expr: mark(false)}.Block(function.Stmts)
		}
		return mark(true)(e)
	}}.Visit(&expr)
	return len(free) > 0
}

// spread(t, first, ...) stores its further arguments from index first on.
func spread(L *lua.LState) int {
	table, first := L.CheckTable(1), L.CheckInt(2)
	for i := 3; i <= L.GetTop(); i++ {
		table.RawSetInt(first+i-3, L.Get(i))
	}
	return 0
}
