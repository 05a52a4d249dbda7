package compiler

import (
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
)

// fixAssignment evaluates into temporaries first. gopher-lua computes each value straight into its
// target's register, so "a, b = b, a" gives two copies of b, "a = b and c or a" can read a
// half-made a, and "s = (f(s))" on a last parameter overwrites the locals after it.
// And ("abc").field = 1 writes to whichever local has the constant's number.
func (f *fixer) fixAssignment(s *ast.AssignStmt) ast.Stmt {
	if len(s.Lhs) == 1 && len(s.Rhs) == 1 && !clobbers(s.Lhs[0], s.Rhs[0]) {
		return s
	}
	block := place(s, &ast.DoBlockStmt{})
	hold := func(names []string, values ...ast.Expr) {
		block.Stmts = append(block.Stmts, place(s, &ast.LocalAssignStmt{Names: names, Exprs: values}))
	}
	names := make([]string, len(s.Lhs))
	for i, target := range s.Lhs {
		names[i] = f.temporary()
		if field, ok := target.(*ast.AttrGetExpr); ok {
			object, key := f.temporary(), f.temporary()
			hold([]string{object, key}, field.Object, field.Key)
			field.Object = identifier(s, object)
			field.Key = identifier(s, key)
		}
	}
	hold(names, s.Rhs...)
	for i, target := range slices.Backward(s.Lhs) {
		block.Stmts = append(block.Stmts,
			place(s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{identifier(s, names[i])}}))
	}
	return block
}

func clobbers(target, value ast.Expr) bool {
	if field, ok := target.(*ast.AttrGetExpr); ok {
		switch field.Object.(type) {
		case *ast.IdentExpr, *ast.AttrGetExpr:
			return false
		}
		return true
	}
	switch value.(type) {
	case *ast.FuncCallExpr, *ast.LogicalOpExpr, *ast.Comma3Expr, *ast.TableExpr:
		return true
	}
	return false
}

// fixLocalFunction keeps f out of scope inside "local f = function() f() end", which the
// compiler takes for "local function f".
func fixLocalFunction(s *ast.LocalAssignStmt) {
	if len(s.Names) != 1 || len(s.Exprs) != 1 || luaast.IsLocalFunction(s) {
		return
	}
	if _, ok := s.Exprs[0].(*ast.FunctionExpr); ok {
		s.Exprs = append(s.Exprs, place(s, &ast.NilExpr{}))
	}
}

// fixIterator gives a generic for exactly three values. gopher-lua pads the list to the number
// of loop variables instead, so "for k in next, t" starts from whatever a register held.
func (f *fixer) fixIterator(loop *ast.GenericForStmt, whole ast.Stmt) ast.Stmt {
	if len(loop.Exprs) == 1 && givesMany(loop.Exprs[0]) {
		return whole
	}
	held := place(loop, &ast.LocalAssignStmt{Exprs: loop.Exprs})
	loop.Exprs = nil
	for range 3 {
		name := f.temporary()
		held.Names = append(held.Names, name)
		loop.Exprs = append(loop.Exprs, identifier(loop, name))
	}
	return place(loop, &ast.DoBlockStmt{Stmts: []ast.Stmt{held, whole}})
}
