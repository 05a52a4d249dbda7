package compat

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/luaast"
)

// A file "only defines" if every run of it gives the same values, and none of its own code can change one of them:
//
//   - Its top level has only constants, functions, requires and flat tables of those. It calls nothing else but n2svcd.handler.
//   - No local of the top level is assigned again.
//   - Once the top level has filled a table, the table is only looked into, or returned as the module.
//
// Like the footprint, this errs on the safe side.

// definitions is what a file's top level makes.
type definitions struct {
	scopes luaast.Scopes
	// locals has the value of each local. owners has the places where the top level fills or returns one of its tables.
	locals, owners map[ast.Expr]bool
}

// onlyDefines must see the tree as it was written.
func onlyDefines(stmts []ast.Stmt, scopes luaast.Scopes) bool {
	d := definitions{scopes: scopes, locals: map[ast.Expr]bool{}, owners: map[ast.Expr]bool{}}
	for _, stmt := range stmts {
		if !d.take(stmt) {
			return false
		}
	}
	harmless := harmlessUses(stmts, scopes)
	for name, use := range scopes.Uses {
		if use.Global || !d.locals[use.Values[0]] {
			continue
		}
		isAssignedAgain := len(use.Values) > 1
		mayBeChanged := d.isOwnTable(name) && !harmless[name] && !d.owners[name]
		if isAssignedAgain || mayBeChanged {
			return false
		}
	}
	return true
}

// take reports whether a statement of the top level is a definition.
func (d *definitions) take(stmt ast.Stmt) bool {
	switch s := stmt.(type) {
	case *ast.LocalAssignStmt:
		for _, value := range s.Exprs {
			d.locals[value] = true
		}
		return len(s.Names) == len(s.Exprs) && all(s.Exprs, d.isValueOrTable)
	case *ast.AssignStmt:
		return all(s.Lhs, d.takeField) && all(s.Rhs, d.isValue)
	case *ast.FuncDefStmt:
		return d.takeField(s.Name.Func)
	case *ast.ReturnStmt:
		return len(s.Exprs) == 1 && d.takeResult(s.Exprs[0])
	}
	return false
}

func (d *definitions) takeField(target ast.Expr) bool {
	field, ok := target.(*ast.AttrGetExpr)
	if !ok {
		return false
	}
	d.owners[field.Object] = true
	return d.isOwnTable(field.Object) && d.isValue(field.Key)
}

func (d *definitions) takeResult(result ast.Expr) bool {
	d.owners[result] = true
	call, isCall := result.(*ast.FuncCallExpr)
	if isCall {
		return isMember(d.scopes, call.Func, "n2.n2svcd", "handler") && all(call.Args, d.isValueOrTable)
	}
	return d.isValueOrTable(result)
}

func (d *definitions) isOwnTable(expr ast.Expr) bool {
	_, isName := expr.(*ast.IdentExpr)
	_, isTable := d.scopes.Value(expr).(*ast.TableExpr)
	return isName && isTable
}

func (d *definitions) isValueOrTable(expr ast.Expr) bool {
	table, ok := expr.(*ast.TableExpr)
	if !ok {
		return d.isValue(expr)
	}
	return all(table.Fields, func(field *ast.Field) bool {
		return (field.Key == nil || d.isValue(field.Key)) && d.isValue(field.Value)
	})
}

// isValue lets any name and any require pass. Where that is a table on its way into something else, the use is not harmless.
func (d *definitions) isValue(expr ast.Expr) bool {
	switch e := expr.(type) {
	case *ast.StringExpr, *ast.NumberExpr, *ast.TrueExpr, *ast.FalseExpr, *ast.NilExpr, *ast.FunctionExpr, *ast.IdentExpr:
		return true
	case *ast.AttrGetExpr:
		return d.isValue(e.Object) && d.isValue(e.Key)
	}
	_, isRequire := requiredName(d.scopes, expr)
	return isRequire
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}

// OnlyDefines reports whether every run of the chunk gives the same values, none of which its own code can change.
func (c *Chunk) OnlyDefines() bool { return c.footprint.onlyDefines }
