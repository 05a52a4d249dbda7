package compiler

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/logic/reuse"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// maxRecordFields keeps a rewritten constructor well within a function's registers.
const maxRecordFields = 16

// recordKeys reports false unless a constructor has only named fields, and not too many.
func recordKeys(table *ast.TableExpr) (keys []string, ok bool) {
	for _, field := range table.Fields {
		key, named := field.Key.(*ast.StringExpr)
		if !named || len(keys) == maxRecordFields || slices.Contains(keys, key.Value) {
			return nil, false
		}
		keys = append(keys, key.Value)
	}
	return keys, keys != nil
}

// reuseRecord turns such a constructor into a call of Record.
func (f *fixer) reuseRecord(table *ast.TableExpr) (ast.Expr, bool) {
	keys, ok := recordKeys(table)
	if !ok || !f.reuseRecords {
		return nil, false
	}
	var values []ast.Expr
	for _, field := range table.Fields {
		values = append(values, field.Value)
	}
	shape := reuse.NewShape(keys...)
	return f.callHelper(table, f.temporary(), func(L *lua.LState) int {
		var arguments [maxRecordFields]lua.LValue
		for i := range keys {
			arguments[i] = L.Get(i + 1)
		}
		L.Push(vm.TablesOf(L).Record(shape, arguments[:]...))
		return 1
	}, values...), true
}

// announceFunctions turns "local m = {} function m.f() end" into "local m = { f = nil } function m.f() end".
// A library's table then gains no key when it loads, and so can be used again.
func announceFunctions(stmts []ast.Stmt, scopes luaast.Scopes) {
	for i, stmt := range stmts {
		local, ok := stmt.(*ast.LocalAssignStmt)
		if !ok || len(local.Exprs) != 1 {
			continue
		}
		if table, ok := local.Exprs[0].(*ast.TableExpr); ok {
			announce(table, nextFunctions(table, stmts[i+1:], scopes))
		}
	}
}

func announce(table *ast.TableExpr, names []string) {
	announced := &ast.TableExpr{Fields: slices.Clone(table.Fields)}
	for _, name := range names {
		announced.Fields = append(announced.Fields, &ast.Field{Key: place(table, &ast.StringExpr{Value: name}), Value: place(table, &ast.NilExpr{})})
	}
	if _, isRecord := recordKeys(announced); isRecord {
		table.Fields = announced.Fields
	}
}

// nextFunctions names those that are certain to be the table's next keys, so that pairs gives the same order as without them.
// Until a statement mentions the table in another way, no code that runs can reach it.
func nextFunctions(table *ast.TableExpr, stmts []ast.Stmt, scopes luaast.Scopes) (names []string) {
	isTable := func(expr ast.Expr) bool { return scopes.Value(expr) == table }
	for _, stmt := range stmts {
		if owner, name := definedBy(stmt); owner != nil && isTable(owner) {
			names = append(names, name)
		} else if _, isLocal := stmt.(*ast.LocalAssignStmt); !isLocal || mentions(stmt, isTable) {
			break
		}
	}
	return names
}

// definedBy reads "function owner.name" and "function owner:name".
func definedBy(stmt ast.Stmt) (owner ast.Expr, name string) {
	definition, ok := stmt.(*ast.FuncDefStmt)
	if !ok {
		return nil, ""
	}
	if field, ok := definition.Name.Func.(*ast.AttrGetExpr); ok {
		return field.Object, field.Key.(*ast.StringExpr).Value
	}
	return definition.Name.Receiver, definition.Name.Method
}

func mentions(stmt ast.Stmt, matches func(ast.Expr) bool) (found bool) {
	luaast.Visitor{Expr: func(expr ast.Expr) ast.Expr {
		found = found || matches(expr)
		return expr
	}}.Block([]ast.Stmt{stmt})
	return found
}
