package compiler

import (
	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// gopher-lua's errors name no variable, and its list of locals is too often wrong to find one by. So the names are taken
// from the syntax tree. All that the compiler carries from a node to its instructions is the line, and so
// a node that can fail has the number of its site in place of its line until the file is compiled.

// firstSite is beyond any line.
const firstSite = 1 << 30

// site is an expression that can fail.
type site struct {
	line     int
	operands []string // as Lua 5.1 describes them; empty for one with no name
}

// markSites must see the tree as it was written.
func (f *fixer) markSites(stmts []ast.Stmt, scopes luaast.Scopes) {
	mark := func(expr ast.Expr) ast.Expr {
		var names []string
		for _, operand := range operandsOf(expr) {
			names = append(names, describe(scopes, operand))
		}
		if call, ok := expr.(*ast.FuncCallExpr); ok && call.Receiver != nil {
			names = append(names, "method '"+call.Method+"'")
		}
		if len(names) > 0 {
			f.sites = append(f.sites, site{expr.Line(), names})
			expr.SetLine(firstSite + len(f.sites) - 1)
		}
		return expr
	}
	luaast.Visitor{Expr: mark, Stmt: func(stmt ast.Stmt) ast.Stmt {
		// "function a.b:c()" has no node for the field that it sets.
		if s, ok := stmt.(*ast.FuncDefStmt); ok && s.Name.Func == nil {
			field := &ast.AttrGetExpr{Object: s.Name.Receiver, Key: place(s, &ast.StringExpr{Value: s.Name.Method})}
			s.Name = &ast.FuncName{Func: mark(place(s, field))}
			s.Func.ParList.Names = append([]string{"self"}, s.Func.ParList.Names...)
		}
		return stmt
	}}.Block(stmts)
}

func operandsOf(expr ast.Expr) []ast.Expr {
	switch e := expr.(type) {
	case *ast.AttrGetExpr:
		return []ast.Expr{e.Object}
	case *ast.FuncCallExpr:
		if e.Receiver != nil {
			return []ast.Expr{e.Receiver}
		}
		return []ast.Expr{e.Func}
	case *ast.ArithmeticOpExpr:
		return []ast.Expr{e.Lhs, e.Rhs}
	case *ast.UnaryMinusOpExpr:
		return []ast.Expr{e.Expr}
	case *ast.UnaryLenOpExpr:
		return []ast.Expr{e.Expr}
	case *ast.StringConcatOpExpr:
		return concatOperands(e)
	}
	return nil
}

func concatOperands(chain ast.Expr) (operands []ast.Expr) {
	for {
		link, ok := chain.(*ast.StringConcatOpExpr)
		if !ok || len(operands) == maxConcatOperands {
			return append(operands, chain)
		}
		operands = append(operands, link.Lhs)
		chain = link.Rhs
	}
}

func describe(scopes luaast.Scopes, operand ast.Expr) string {
	switch e := operand.(type) {
	case *ast.IdentExpr:
		switch use := scopes.Uses[e]; {
		case use.Global:
			return "global '" + e.Value + "'"
		case use.Upvalue:
			return "upvalue '" + e.Value + "'"
		}
		return "local '" + e.Value + "'"
	case *ast.AttrGetExpr:
		if key, ok := e.Key.(*ast.StringExpr); ok {
			return "field '" + key.Value + "'"
		}
		return "field '?'"
	}
	return ""
}

// lineOf undoes markSites.
func (f *fixer) lineOf(marked int) int {
	if marked < firstSite {
		return marked
	}
	return f.sites[marked-firstSite].line
}

// nameOperands gives an instruction its line back, and leaves the names where the VM looks for them.
func (f *fixer) nameOperands(proto *lua.FunctionProto, pc int) {
	if marked := proto.DbgSourcePositions[pc]; marked >= firstSite {
		vm.NameOperands(proto, pc, f.sites[marked-firstSite].operands)
		proto.DbgSourcePositions[pc] = f.lineOf(marked)
	}
}
