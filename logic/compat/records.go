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

// reuseRecord turns a constructor that has only named fields into a call of Record.
func (f *fixer) reuseRecord(table *ast.TableExpr) (ast.Expr, bool) {
	if len(table.Fields) > maxRecordFields {
		return nil, false
	}
	var keys []string
	var values []ast.Expr
	for _, field := range table.Fields {
		key, named := field.Key.(*ast.StringExpr)
		if !named || slices.Contains(keys, key.Value) {
			return nil, false
		}
		keys, values = append(keys, key.Value), append(values, field.Value)
	}
	if !f.reuseRecords || len(keys) == 0 {
		return nil, false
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
