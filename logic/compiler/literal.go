package compiler

import (
	"slices"
	"sync"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/reuse"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// A table that is written out in the call of a built-in function is never seen by the script. For the function below it
// is not built: the function gets the constructor's form, which it can study once, and the values that were computed.
const (
	literalModule   = "n2.n2svcd.diameter_client"
	literalFunction = "request"
	literalArgument = 1 // from 0

	// maxComputed keeps the values well within a function's registers.
	maxComputed = 32
)

// Form is a constructor of a list or of a record, or one value in such.
type Form struct {
	IsTable bool
	Keys    []string // nil for a list
	Members []*Form
	// Constant is nil for a computed value, which is at Slot in the Literal's Values.
	Constant lua.LValue
	Slot     int
	// Notes is for what the function has learnt of the outermost form.
	Notes sync.Map

	shape *reuse.Shape
}

// Literal is the Value of the userdata that takes the table's place. None of its Values is a table.
type Literal struct {
	*Form
	Values []lua.LValue
}

// Build makes the table after all.
func (l *Literal) Build(tables *reuse.Tables) lua.LValue { return l.build(tables, l.Form) }

func (l *Literal) build(tables *reuse.Tables, form *Form) lua.LValue {
	if form.Constant != nil {
		return form.Constant
	} else if !form.IsTable {
		return l.Values[form.Slot]
	}
	values := make([]lua.LValue, 0, maxRecordFields)
	for _, member := range form.Members {
		values = append(values, l.build(tables, member))
	}
	if form.Keys != nil {
		return tables.Record(form.shape, values...)
	}
	list := luaval.NewTable(len(values), 0)
	for i, value := range values {
		list.RawSetInt(i+1, value)
	}
	return list
}

// passLiterals must come before any other rewriting of constructors.
func (f *fixer) passLiterals(stmts []ast.Stmt, scopes luaast.Scopes) {
	luaast.Visitor{Expr: func(expr ast.Expr) ast.Expr {
		call, ok := expr.(*ast.FuncCallExpr)
		if !ok || len(call.Args) <= literalArgument || !isMember(scopes, call.Func, literalModule, literalFunction) {
			return expr
		}
		var computed []ast.Expr
		if form := formOf(call.Args[literalArgument], &computed); form.IsTable && len(computed) <= maxComputed {
			call.Args[literalArgument] = f.callHelper(call.Args[literalArgument], f.temporary(), form.evaluate, computed...)
		}
		return expr
	}}.Block(stmts)
}

func formOf(expr ast.Expr, computed *[]ast.Expr) *Form {
	switch e := expr.(type) {
	case *ast.StringExpr:
		return &Form{Constant: lua.LString(e.Value)}
	case *ast.NumberExpr:
		if n, ok := luaval.ParseNumber(e.Value); ok {
			return &Form{Constant: lua.LNumber(n)}
		}
	case *ast.TableExpr:
		if keys, ok := recordKeys(e); ok || isPlainList(e) {
			form := &Form{IsTable: true, Keys: keys, shape: reuse.NewShape(keys...)}
			for _, field := range e.Fields {
				form.Members = append(form.Members, formOf(field.Value, computed))
			}
			return form
		}
	}
	*computed = append(*computed, expr)
	return &Form{Slot: len(*computed) - 1}
}

func isPlainList(table *ast.TableExpr) bool {
	return !slices.ContainsFunc(table.Fields, func(field *ast.Field) bool { return field.Key != nil || givesMany(field.Value) })
}

func (form *Form) evaluate(L *lua.LState) int {
	made := &struct {
		data    lua.LUserData
		literal Literal
	}{literal: Literal{form, make([]lua.LValue, L.GetTop())}}
	host, passes := vm.Context(L).(interface{ TakesLiterals() bool })
	passes = passes && host.TakesLiterals()
	for i := range made.literal.Values {
		made.literal.Values[i] = L.Get(i + 1)
		passes = passes && L.Get(i+1).Type() != lua.LTTable
	}
	if !passes {
		return luaval.Push(L, made.literal.Build(vm.TablesOf(L)))
	}
	made.data = lua.LUserData{Value: &made.literal, Metatable: lua.LNil}
	return luaval.Push(L, &made.data)
}
