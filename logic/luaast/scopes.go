package luaast

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"
)

// Variable is one local, or one global.
type Variable struct {
	Name   string
	Global bool
	// Values has all that the file assigns to it. An item is nil where the value does not show, as for a parameter.
	Values []ast.Expr

	depth int // of the function that declares it
}

// Use is one mention of a variable.
type Use struct {
	*Variable
	// Upvalue marks a local of an outer function.
	Upvalue bool
}

// Scopes says what each name in a file stands for.
type Scopes struct {
	Uses map[*ast.IdentExpr]Use
	// Parameters are those that each function names.
	Parameters map[*ast.FunctionExpr][]*Variable
}

// Resolve follows Lua's rules of scope.
func Resolve(stmts []ast.Stmt) Scopes {
	r := resolver{Scopes: Scopes{map[*ast.IdentExpr]Use{}, map[*ast.FunctionExpr][]*Variable{}}, globals: map[string]*Variable{}}
	r.visitor = Visitor{Expr: r.expr, function: r.function}
	r.block(stmts)
	return r.Scopes
}

// Value looks through a variable that is given only one value.
func (s Scopes) Value(expr ast.Expr) ast.Expr {
	if name, ok := expr.(*ast.IdentExpr); ok && len(s.Uses[name].Values) == 1 {
		return s.Uses[name].Values[0]
	}
	return expr
}

type resolver struct {
	Scopes
	visitor Visitor
	globals map[string]*Variable
	visible []*Variable
	depth   int
}

// enter opens a scope, and returns what closes it.
func (r *resolver) enter() func() {
	outer := len(r.visible)
	return func() { r.visible = r.visible[:outer] }
}

func (r *resolver) declare(names []string, values ...ast.Expr) {
	for i, name := range names {
		r.visible = append(r.visible, &Variable{Name: name, Values: []ast.Expr{at(values, i)}, depth: r.depth})
	}
}

func at(values []ast.Expr, i int) ast.Expr {
	if i < len(values) {
		return values[i]
	}
	return nil
}

func (r *resolver) block(stmts []ast.Stmt, locals ...string) {
	defer r.enter()()
	r.declare(locals)
	for _, stmt := range stmts {
		r.stmt(stmt)
	}
}

func (r *resolver) stmt(stmt ast.Stmt) {
	switch s := stmt.(type) {
	case *ast.LocalAssignStmt:
		if IsLocalFunction(s) {
			r.declare(s.Names, s.Exprs...)
			r.visitor.inStmt(s)
		} else {
			r.visitor.inStmt(s)
			r.declare(s.Names, s.Exprs...)
		}
	case *ast.AssignStmt:
		r.visitor.inStmt(s)
		for i, target := range s.Lhs {
			r.assign(target, at(s.Rhs, i))
		}
	case *ast.FuncDefStmt:
		r.define(s)
	case *ast.RepeatStmt:
		defer r.enter()()
		for _, inner := range s.Stmts {
			r.stmt(inner)
		}
		r.visitor.inStmt(s)
	case *ast.NumberForStmt:
		r.visitor.inStmt(s)
		r.block(s.Stmts, s.Name)
	case *ast.GenericForStmt:
		r.visitor.inStmt(s)
		r.block(s.Stmts, s.Names...)
	default:
		r.visitor.inStmt(s)
		for _, inner := range Blocks(s) {
			r.block(inner)
		}
	}
}

// IsLocalFunction tells "local function f" from "local f = function". The parser sets a last line only on the first.
func IsLocalFunction(s *ast.LocalAssignStmt) bool {
	_, isFunction := at(s.Exprs, 0).(*ast.FunctionExpr)
	return isFunction && s.LastLine() != 0
}

func (r *resolver) define(s *ast.FuncDefStmt) {
	r.visitor.Visit(&s.Name.Func, &s.Name.Receiver)
	r.assign(s.Name.Func, s.Func)
	if s.Name.Func == nil {
		r.body(s.Func, "self")
	} else {
		r.body(s.Func)
	}
}

func (r *resolver) assign(target, value ast.Expr) {
	if name, ok := target.(*ast.IdentExpr); ok {
		variable := r.Uses[name].Variable
		variable.Values = append(variable.Values, value)
	}
}

func (r *resolver) function(function *ast.FunctionExpr) { r.body(function) }

func (r *resolver) body(function *ast.FunctionExpr, hidden ...string) {
	defer r.enter()()
	r.depth++
	r.declare(hidden)
	r.declare(function.ParList.Names)
	r.Parameters[function] = slices.Clone(r.visible[len(r.visible)-len(function.ParList.Names):])
	r.block(function.Stmts)
	r.depth--
}

func (r *resolver) expr(expr ast.Expr) ast.Expr {
	if name, ok := expr.(*ast.IdentExpr); ok {
		r.Uses[name] = r.find(name.Value)
	}
	return expr
}

func (r *resolver) find(name string) Use {
	for _, local := range slices.Backward(r.visible) {
		if local.Name == name {
			return Use{local, local.depth < r.depth}
		}
	}
	if r.globals[name] == nil {
		r.globals[name] = &Variable{Name: name, Global: true}
	}
	return Use{Variable: r.globals[name]}
}
