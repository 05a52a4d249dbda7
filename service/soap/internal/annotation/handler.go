package annotation

import (
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/compiler"
)

// signature is what the comment above a handler says. Either type may be nil.
type signature struct {
	doc           string
	param, result *written
}

func (a *annotated) handler(problems *problem.List) (s signature) {
	stmts, _ := compiler.Parse(a.Path, a.Source) // the file has compiled
	function, line := findHandler(stmts)
	if function == nil {
		return s
	}
	first := line - 1
	for first > 0 && isComment(a.lines[first-1]) {
		first--
	}
	var doc []string
	for i, text := range a.lines[first : line-1] {
		here := place{a, first + i + 1}
		switch tag, rest := tagOf(text); {
		case tag == "param":
			name, definition := cutWord(rest)
			switch slices.Index(function.ParList.Names, strings.TrimSuffix(name, "?")) {
			case 0:
				s.param = &written{here, definition}
			case -1:
				problems.Add(problem.At(a.Path, here.line, "the handler has no parameter %s", name))
			}
		case tag == "return" && s.result == nil:
			s.result = &written{here, rest}
		case tag == "" && strings.HasPrefix(strings.TrimSpace(text), "---"):
			doc = append(doc, strings.Trim(text, "- \t"))
		}
	}
	s.doc = strings.Join(doc, " ")
	return s
}

// findHandler follows "return n2svcd.handler(f)" to f, and gives the line of the statement that defines it.
func findHandler(stmts []ast.Stmt) (*ast.FunctionExpr, int) {
	if len(stmts) == 0 {
		return nil, 0
	}
	last, ok := stmts[len(stmts)-1].(*ast.ReturnStmt)
	if !ok || len(last.Exprs) == 0 {
		return nil, 0
	}
	expr := last.Exprs[0]
	if call, ok := expr.(*ast.FuncCallExpr); ok && len(call.Args) > 0 {
		expr = call.Args[0]
	}
	if function, ok := expr.(*ast.FunctionExpr); ok {
		return function, function.Line()
	}
	for _, stmt := range slices.Backward(stmts) {
		if name, function := definition(stmt); function != nil && name != "" && name == identifier(expr) {
			return function, stmt.Line()
		}
	}
	return nil, 0
}

func definition(stmt ast.Stmt) (name string, function *ast.FunctionExpr) {
	switch s := stmt.(type) {
	case *ast.LocalAssignStmt:
		if len(s.Exprs) > 0 {
			name = s.Names[0]
			function, _ = s.Exprs[0].(*ast.FunctionExpr)
		}
	case *ast.AssignStmt:
		name = identifier(s.Lhs[0])
		function, _ = s.Rhs[0].(*ast.FunctionExpr)
	case *ast.FuncDefStmt:
		name = identifier(s.Name.Func)
		function = s.Func
	}
	return name, function
}

// identifier spells a name such as "handler" or "M.handler", and gives "" for any other expression.
func identifier(expr ast.Expr) string {
	switch e := expr.(type) {
	case *ast.IdentExpr:
		return e.Value
	case *ast.AttrGetExpr:
		if key, ok := e.Key.(*ast.StringExpr); ok && identifier(e.Object) != "" {
			return identifier(e.Object) + "." + key.Value
		}
	}
	return ""
}
