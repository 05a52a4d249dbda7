package check

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaast"
)

// sort is what an expression stands for, as far as that shows without running it.
type sort int

const (
	anything sort = iota
	aLiteral
	aFunction
	aTable
	// aModule is one of ours, and aMember one of its functions.
	aModule
	aMember
	// aResult comes from tollbridge.credit, and aResultField from such a result.
	aResult
	aResultField
)

// value is one of the things that an expression may stand for.
type value struct {
	sort sort
	// text is the literal, or the name of the module, member or field.
	text string
	// file and expr are where a function or a table is written.
	file *logic.File
	expr ast.Expr
}

// place is a file, and what the parameters of the running function were given.
type place struct {
	file  *logic.File
	bound map[*luaast.Variable][]value
}

const (
	// maxWork ends the search in a script whose libraries call each other in very many ways.
	maxWork = 200_000
	// maxChoices is more than any table of functions has. A larger one is data, such as a price list.
	maxChoices = 100
)

// follower follows values through variables, tables, calls and libraries.
type follower struct {
	catalog  *logic.Catalog
	outlines map[*logic.File]*outline
	// open has the expressions that are being followed, since one may lead to itself.
	open map[ast.Expr]bool
	work int
}

var unknown = []value{{sort: anything}}

// valuesOf gives nothing for nil, so that "return nil, reason" does not hide what else a function returns.
func (f *follower) valuesOf(expr ast.Expr, at place) []value {
	if expr == nil || f.open[expr] {
		return nil
	}
	f.work++
	if f.work > maxWork {
		return unknown
	}
	f.open[expr] = true
	defer delete(f.open, expr)
	switch e := expr.(type) {
	case *ast.NilExpr:
		return nil
	case *ast.StringExpr:
		return []value{{sort: aLiteral, text: e.Value}}
	case *ast.NumberExpr:
		return []value{{sort: aLiteral, text: e.Value}}
	case *ast.FunctionExpr:
		return []value{{sort: aFunction, file: at.file, expr: e}}
	case *ast.TableExpr:
		return []value{{sort: aTable, file: at.file, expr: e}}
	case *ast.LogicalOpExpr:
		if e.Operator == "and" {
			return f.valuesOf(e.Rhs, at)
		}
		return f.valuesOfAll([]ast.Expr{e.Lhs, e.Rhs}, at)
	case *ast.IdentExpr:
		return f.variable(e, at)
	case *ast.AttrGetExpr:
		return f.fields(f.valuesOf(e.Object, at), f.valuesOf(e.Key, at))
	case *ast.FuncCallExpr:
		return f.results(e, at)
	}
	return unknown
}

func (f *follower) valuesOfAll(exprs []ast.Expr, at place) (all []value) {
	if len(exprs) > maxChoices {
		return unknown
	}
	for _, expr := range exprs {
		all = union(all, f.valuesOf(expr, at))
	}
	return all
}

func union(all, more []value) []value {
	for _, v := range more {
		if !slices.Contains(all, v) {
			all = append(all, v)
		}
	}
	return all
}

func (f *follower) variable(name *ast.IdentExpr, at place) []value {
	o := f.outlines[at.file]
	variable := o.Uses[name].Variable
	given, isBound := at.bound[variable]
	all := union(slices.Clone(given), f.valuesOfAll(variable.Values, at))
	if !isBound && (len(all) == 0 || o.isParameter(variable)) {
		return union(all, unknown)
	}
	return all
}

// fields takes an unknown key for any of a table's.
func (f *follower) fields(holders, keys []value) (all []value) {
	for _, holder := range holders {
		for _, key := range keys {
			switch {
			case holder.sort == aTable:
				all = union(all, f.valuesOfAll(f.outlines[holder.file].fieldsOf(holder.expr, key), place{file: holder.file}))
			case holder.sort == aModule && key.sort == aLiteral:
				all = union(all, []value{{sort: aMember, text: holder.text + "." + key.text}})
			case holder.sort == aResult && key.sort == aLiteral:
				all = union(all, []value{{sort: aResultField, text: key.text}})
			default:
				all = union(all, unknown)
			}
		}
	}
	if len(all) == 0 {
		return unknown
	}
	return all
}

// invocation is a call with pcall and the colon taken out. A nil argument is one that does not show.
type invocation struct {
	callees     []value
	args        []ast.Expr
	isProtected bool
}

func (f *follower) invocationOf(call *ast.FuncCallExpr, at place) invocation {
	switch {
	case call.Func == nil:
		callees := f.fields(f.valuesOf(call.Receiver, at), []value{{sort: aLiteral, text: call.Method}})
		return invocation{callees: callees, args: slices.Concat([]ast.Expr{call.Receiver}, call.Args)}
	case (isVariable(call.Func, "pcall") || isVariable(call.Func, "xpcall")) && len(call.Args) > 0:
		return invocation{callees: f.valuesOf(call.Args[0], at), args: call.Args[1:], isProtected: true}
	}
	return invocation{callees: f.valuesOf(call.Func, at), args: call.Args}
}

// enter gives the place inside a function.
func (f *follower) enter(function value, args []ast.Expr, from place) place {
	inside := place{function.file, map[*luaast.Variable][]value{}}
	o := f.outlines[function.file]
	if o.methods[function.expr] && len(args) > 0 {
		args = args[1:]
	}
	for i, parameter := range o.Parameters[function.expr.(*ast.FunctionExpr)] {
		if i < len(args) {
			inside.bound[parameter] = f.valuesOf(args[i], from)
		}
	}
	return inside
}

func (f *follower) results(call *ast.FuncCallExpr, at place) (all []value) {
	if name, isRequire := required(call); isRequire {
		if library := f.catalog.Library(name); f.outlines[library] != nil {
			return f.valuesOfAll(returnsOf(f.outlines[library].stmts), place{file: library})
		}
		return []value{{sort: aModule, text: name}}
	}
	in := f.invocationOf(call, at)
	if in.isProtected {
		return unknown
	}
	for _, callee := range in.callees {
		switch {
		case callee.isCredit(givesResult...):
			all = union(all, []value{{sort: aResult}})
		case callee.sort == aFunction:
			all = union(all, f.valuesOfAll(returnsOf(callee.expr.(*ast.FunctionExpr).Stmts), f.enter(callee, in.args, at)))
		default:
			all = union(all, unknown)
		}
	}
	return all
}

// returnsOf lists the first value of each return, without those of inner functions.
func returnsOf(stmts []ast.Stmt) (exprs []ast.Expr) {
	for _, stmt := range stmts {
		if ret, isReturn := stmt.(*ast.ReturnStmt); isReturn && len(ret.Exprs) > 0 {
			exprs = append(exprs, ret.Exprs[0])
		}
		for _, block := range luaast.Blocks(stmt) {
			exprs = append(exprs, returnsOf(block)...)
		}
	}
	return exprs
}

// assignment is "holder.key = value", or a function that is defined as a field.
type assignment struct{ holder, key, value ast.Expr }

// fieldsOf lists what the file puts into one of its tables under a key.
func (o *outline) fieldsOf(table ast.Expr, key value) (values []ast.Expr) {
	fits := func(given ast.Expr) bool {
		name, isLiteral := text(given)
		return key.sort != aLiteral || isLiteral && name == key.text
	}
	for _, f := range table.(*ast.TableExpr).Fields {
		if fits(f.Key) {
			values = append(values, f.Value)
		}
	}
	for _, a := range o.assignments {
		if o.Value(a.holder) == table && fits(a.key) {
			values = append(values, a.value)
		}
	}
	return values
}

func (o *outline) isParameter(variable *luaast.Variable) bool {
	for _, parameters := range o.Parameters {
		if slices.Contains(parameters, variable) {
			return true
		}
	}
	return false
}
