package check

import (
	"strings"

	"github.com/yuin/gopher-lua/ast"
)

// variables holds what each name is given anywhere in a file, whatever its scope.
type variables map[string][]ast.Expr

func (v variables) noteValues(stmt ast.Stmt) ast.Stmt {
	switch assign := stmt.(type) {
	case *ast.LocalAssignStmt:
		given := min(len(assign.Exprs), len(assign.Names))
		for i, value := range assign.Exprs[:given] {
			v[assign.Names[i]] = append(v[assign.Names[i]], value)
		}
		v.noteUnknown(assign.Names[given:]...)
	case *ast.GenericForStmt:
		v.noteUnknown(assign.Names...)
	case *ast.NumberForStmt:
		v.noteUnknown(assign.Name)
	case *ast.AssignStmt:
		for i, value := range assign.Rhs[:min(len(assign.Rhs), len(assign.Lhs))] {
			if variable, ok := assign.Lhs[i].(*ast.IdentExpr); ok {
				v[variable.Value] = append(v[variable.Value], value)
			}
		}
	}
	return stmt
}

// noteUnknown is for variables whose values come from elsewhere.
func (v variables) noteUnknown(names ...string) {
	for _, name := range names {
		v[name] = append(v[name], &ast.NilExpr{})
	}
}

// resolve looks through a variable that has only one value in the file.
func (v variables) resolve(expr ast.Expr) ast.Expr {
	if variable, ok := expr.(*ast.IdentExpr); ok && len(v[variable.Value]) == 1 {
		return v[variable.Value][0]
	}
	return expr
}

func text(expr ast.Expr) (string, bool) {
	if literal, ok := expr.(*ast.StringExpr); ok {
		return literal.Value, true
	}
	return "", false
}

// field returns the value of a named field in a table constructor, or nil.
func field(table *ast.TableExpr, name string) ast.Expr {
	for _, f := range table.Fields {
		if key, ok := text(f.Key); ok && key == name {
			return f.Value
		}
	}
	return nil
}

// required returns the module's name if expr is a require of a literal.
func required(expr ast.Expr) (string, bool) {
	call, ok := expr.(*ast.FuncCallExpr)
	if !ok || len(call.Args) == 0 || !isVariable(call.Func, "require") {
		return "", false
	}
	name, ok := text(call.Args[0])
	return strings.ReplaceAll(name, "/", "."), ok
}

func isVariable(expr ast.Expr, name string) bool {
	variable, ok := expr.(*ast.IdentExpr)
	return ok && variable.Value == name
}

// member names a module's function, as in "tollbridge.avp.get", or returns "".
func (v variables) member(expr ast.Expr) string {
	get, ok := v.resolve(expr).(*ast.AttrGetExpr)
	if !ok {
		return ""
	}
	name, _ := text(get.Key)
	candidates := []ast.Expr{get.Object}
	if variable, ok := get.Object.(*ast.IdentExpr); ok {
		candidates = v[variable.Value] // "avp" is often the module and a loop's variable too
	}
	for _, candidate := range candidates {
		if module, ok := required(candidate); ok {
			return module + "." + name
		}
	}
	return ""
}
