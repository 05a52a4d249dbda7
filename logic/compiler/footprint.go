package compiler

import (
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
)

// footprint is what a file could do to the globals and modules that it is given.
// It errs on the safe side: a table that goes anywhere but into a look-up counts as changed.
type footprint struct {
	setsGlobals bool
	requires    []string
	// looseGlobals and looseModules are those that may be changed. A require that is not of a constant makes "require" loose.
	looseGlobals, looseModules map[string]bool
}

// requiredName gives the module of a call such as require "a.b".
func requiredName(scopes luaast.Scopes, expr ast.Expr) (string, bool) {
	call, ok := expr.(*ast.FuncCallExpr)
	if !ok || len(call.Args) != 1 {
		return "", false
	}
	callee, isName := call.Func.(*ast.IdentExpr)
	name, isText := call.Args[0].(*ast.StringExpr)
	if !isName || !isText || callee.Value != "require" || !scopes.Uses[callee].Global {
		return "", false
	}
	return strings.ReplaceAll(name.Value, "/", "."), true
}

// isMember reports whether an expression is a field of this name in a module.
func isMember(scopes luaast.Scopes, expr ast.Expr, module, name string) bool {
	field, ok := expr.(*ast.AttrGetExpr)
	if !ok {
		return false
	}
	key, _ := field.Key.(*ast.StringExpr)
	owner, _ := requiredName(scopes, scopes.Value(field.Object))
	return key != nil && key.Value == name && owner == module
}

// measureFootprint must see the tree as it was written.
func measureFootprint(stmts []ast.Stmt, scopes luaast.Scopes) footprint {
	p := footprint{looseGlobals: map[string]bool{}, looseModules: map[string]bool{}}
	harmless := harmlessUses(stmts, scopes)
	luaast.Visitor{Expr: func(expr ast.Expr) ast.Expr {
		if module, ok := requiredName(scopes, expr); ok {
			p.requires = append(p.requires, module)
			p.looseModules[module] = p.looseModules[module] || !harmless[expr]
		}
		if name, ok := expr.(*ast.IdentExpr); ok {
			p.noteUse(scopes, scopes.Uses[name], harmless[expr])
		}
		return expr
	}}.Block(stmts)
	return p
}

func (p *footprint) noteUse(scopes luaast.Scopes, use luaast.Use, harmless bool) {
	p.setsGlobals = p.setsGlobals || use.Global && len(use.Values) > 0
	if harmless {
		return
	}
	if use.Global {
		p.looseGlobals[use.Name] = true
	}
	for _, value := range use.Values {
		if module, ok := requiredName(scopes, value); ok {
			p.looseModules[module] = true
		}
	}
}

// harmlessUses finds the expressions whose value is only looked into, or is a module on its way into a new local.
func harmlessUses(stmts []ast.Stmt, scopes luaast.Scopes) map[ast.Expr]bool {
	harmless := map[ast.Expr]bool{}
	written := func(targets ...ast.Expr) {
		for _, target := range targets {
			if field, ok := target.(*ast.AttrGetExpr); ok {
				harmless[field.Object] = false
			}
		}
	}
	luaast.Visitor{
		Expr: func(expr ast.Expr) ast.Expr {
			if field, ok := expr.(*ast.AttrGetExpr); ok {
				harmless[field.Object] = true
			} else if _, ok := requiredName(scopes, expr); ok {
				harmless[expr.(*ast.FuncCallExpr).Func] = true
			}
			return expr
		},
		Stmt: func(stmt ast.Stmt) ast.Stmt { // after its expressions
			switch s := stmt.(type) {
			case *ast.AssignStmt:
				written(s.Lhs...)
			case *ast.FuncDefStmt:
				written(s.Name.Func)
			case *ast.LocalAssignStmt:
				for _, value := range s.Exprs {
					_, harmless[value] = requiredName(scopes, value)
				}
			}
			return stmt
		},
	}.Block(stmts)
	return harmless
}

// Requires lists the modules that the chunk names in a call of require.
func (c *Chunk) Requires() []string { return c.footprint.requires }

// OnlyReads reports whether the chunk is certain to set no global, and to change none of the tables that isShared names.
func (c *Chunk) OnlyReads(isShared func(module string) bool) bool {
	p := c.footprint
	for _, name := range c.Globals {
		if name == "_G" || p.looseGlobals[name] && (name == "require" || isShared(name)) {
			return false
		}
	}
	for module, loose := range p.looseModules {
		if loose && isShared(module) {
			return false
		}
	}
	return !p.setsGlobals
}
