// Package luaast walks gopher-lua's syntax trees.
package luaast

import (
	"regexp"

	"github.com/yuin/gopher-lua/ast"
)

var name = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// IsName reports whether text is spelt as a Lua name. A keyword is too.
func IsName(text string) bool { return name.MatchString(text) }

// Visitor is shown each node after the node's children, and returns the node to put in its place.
// Either function may be nil.
type Visitor struct {
	Stmt func(ast.Stmt) ast.Stmt
	Expr func(ast.Expr) ast.Expr

	function func(*ast.FunctionExpr) // if set, it takes the place of the walk through a function's body
}

// Block visits every node in the statements, nested functions included.
func (v Visitor) Block(stmts []ast.Stmt) {
	for i, stmt := range stmts {
		v.inStmt(stmt)
		for _, block := range Blocks(stmt) {
			v.Block(block)
		}
		if v.Stmt != nil {
			stmts[i] = v.Stmt(stmt)
		}
	}
}

// Blocks returns the blocks directly inside a statement. Function bodies are not among them.
func Blocks(stmt ast.Stmt) [][]ast.Stmt {
	switch s := stmt.(type) {
	case *ast.DoBlockStmt:
		return [][]ast.Stmt{s.Stmts}
	case *ast.WhileStmt:
		return [][]ast.Stmt{s.Stmts}
	case *ast.RepeatStmt:
		return [][]ast.Stmt{s.Stmts}
	case *ast.NumberForStmt:
		return [][]ast.Stmt{s.Stmts}
	case *ast.GenericForStmt:
		return [][]ast.Stmt{s.Stmts}
	case *ast.IfStmt:
		return [][]ast.Stmt{s.Then, s.Else}
	}
	return nil
}

func (v Visitor) inStmt(stmt ast.Stmt) {
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		v.list(s.Lhs)
		v.list(s.Rhs)
	case *ast.LocalAssignStmt:
		v.list(s.Exprs)
	case *ast.FuncCallStmt:
		v.Visit(&s.Expr)
	case *ast.WhileStmt:
		v.Visit(&s.Condition)
	case *ast.RepeatStmt:
		v.Visit(&s.Condition)
	case *ast.IfStmt:
		v.Visit(&s.Condition)
	case *ast.NumberForStmt:
		v.Visit(&s.Init, &s.Limit, &s.Step)
	case *ast.GenericForStmt:
		v.list(s.Exprs)
	case *ast.ReturnStmt:
		v.list(s.Exprs)
	case *ast.FuncDefStmt:
		var function ast.Expr = s.Func
		v.Visit(&s.Name.Func, &s.Name.Receiver, &function)
	}
}

func (v Visitor) list(exprs []ast.Expr) {
	for i := range exprs {
		v.Visit(&exprs[i])
	}
}

// Visit visits the expressions in place. It passes over nil ones.
func (v Visitor) Visit(exprs ...*ast.Expr) {
	for _, expr := range exprs {
		if *expr == nil {
			continue
		}
		v.inExpr(*expr)
		if v.Expr != nil {
			*expr = v.Expr(*expr)
		}
	}
}

func (v Visitor) inExpr(expr ast.Expr) {
	switch e := expr.(type) {
	case *ast.AttrGetExpr:
		v.Visit(&e.Object, &e.Key)
	case *ast.TableExpr:
		for _, field := range e.Fields {
			v.Visit(&field.Key, &field.Value)
		}
	case *ast.FuncCallExpr:
		v.Visit(&e.Func, &e.Receiver)
		v.list(e.Args)
	case *ast.LogicalOpExpr:
		v.Visit(&e.Lhs, &e.Rhs)
	case *ast.RelationalOpExpr:
		v.Visit(&e.Lhs, &e.Rhs)
	case *ast.StringConcatOpExpr:
		v.Visit(&e.Lhs, &e.Rhs)
	case *ast.ArithmeticOpExpr:
		v.Visit(&e.Lhs, &e.Rhs)
	case *ast.UnaryMinusOpExpr:
		v.Visit(&e.Expr)
	case *ast.UnaryNotOpExpr:
		v.Visit(&e.Expr)
	case *ast.UnaryLenOpExpr:
		v.Visit(&e.Expr)
	case *ast.FunctionExpr:
		if v.function != nil {
			v.function(e)
		} else {
			v.Block(e.Stmts)
		}
	}
}
