package compat

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/internal/reuse"
	"github.com/tollbridge/tollbridge/logic/internal/vm"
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
