package compiler

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
)

// maxWeight is how many fields are compiled in one function. The compiler looks for each
// constant among all the function's others, which took 11 seconds for 10,000 rows.
const maxWeight = 256

// fixConstructor corrects two faults more. A call in a last keyed field spills into the list, so
// #{1, k=f()} is 2. And gopher-lua stores list items fifty at a time but miscounts the
// batches when a call or a keyed field follows a full one, and again beyond 25,550 items.
func (f *fixer) fixConstructor(table *ast.TableExpr) ast.Expr {
	items, weight := 0, 0
	for _, field := range table.Fields {
		weight += 1 + f.weights[field.Value]
		if field.Key == nil {
			items++
		} else {
			cutToOne(field.Value)
		}
	}
	if items >= lua.FieldsPerFlush || weight > maxWeight {
		return f.constructByAssignment(table)
	}
	fixed, ok := f.reuseRecord(table)
	if !ok {
		fixed = table
	}
	f.weights[fixed] = weight
	return fixed
}

// constructByAssignment gives "(function(...) local t = {} t[1] = a t.k = b return t end)(...)".
// The assignments of a large table are shared out among further functions.
func (f *fixer) constructByAssignment(table *ast.TableExpr) ast.Expr {
	name, varargs := f.temporary(), usesVarargs(table)
	run := func(body []ast.Stmt) *ast.FuncCallExpr {
		function := place(table, &ast.FunctionExpr{ParList: &ast.ParList{HasVargs: varargs}, Stmts: body})
		call := place(table, &ast.FuncCallExpr{Func: function, AdjustRet: true})
		if varargs {
			call.Args = []ast.Expr{place(table, &ast.Comma3Expr{})}
		}
		return call
	}
	body := []ast.Stmt{place(table, &ast.LocalAssignStmt{Names: []string{name}, Exprs: []ast.Expr{place(table, &ast.TableExpr{})}})}
	var batch []ast.Stmt
	index, weight := 0, 0
	for i, field := range table.Fields {
		key := field.Key
		if key == nil {
			index++
			key = place(field.Value, &ast.NumberExpr{Value: strconv.Itoa(index)})
		}
		batch = append(batch, f.store(name, key, field.Value, i == len(table.Fields)-1))
		weight += 1 + f.weights[field.Value]
		if weight > maxWeight {
			body = append(body, place(table, &ast.FuncCallStmt{Expr: run(batch)}))
			batch, weight = nil, 0
		}
	}
	return run(append(append(body, batch...), place(table, &ast.ReturnStmt{Exprs: []ast.Expr{identifier(table, name)}})))
}

func (f *fixer) store(table string, key, value ast.Expr, last bool) ast.Stmt {
	if last && givesMany(value) {
		call := f.callHelper(value, "spread", spread, identifier(value, table), key)
		call.Args = append(call.Args, value)
		return place(value, &ast.FuncCallStmt{Expr: call})
	}
	target := place(value, &ast.AttrGetExpr{Object: identifier(value, table), Key: key})
	return place(value, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{value}})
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
