package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"regexp"
	"slices"
	"strings"
)

// mutant is one deliberate mistake.
type mutant struct {
	// name is "file:line:column:kind", and change says what is done there.
	name, change string
	// number is its place in the seed's order, from 1.
	number int
	file   *file
	edit   edit
	// function and statement are around the change. Outside any function, function is nil.
	function  *ast.FuncDecl
	statement ast.Stmt
}

var otherOperator = map[string]string{
	"==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">", "&&": "||", "||": "&&",
	"+": "-", "-": "+", "*": "/", "/": "*", "%": "/", "+=": "-=", "-=": "+=",
	"min": "max", "max": "min",
	"=": "<>", "<>": "=", "AND": "OR", "OR": "AND",
}

var (
	// word is a string that a program reads, such as a state or a field's name. Sentences are for people.
	word        = regexp.MustCompile(`^"[\w.:@/-]*"$`)
	sqlKeyword  = regexp.MustCompile(`\b(WHERE|AND)\b`)
	sqlOperator = regexp.MustCompile(`\s(=|<>|<=?|>=?|AND|OR)\s`)
)

// finder collects the mutants of one file.
type finder struct {
	*file
	fset      *token.FileSet
	telemetry telemetry
	// around has the nodes that enclose the current one, outermost first.
	around  []ast.Node
	mutants []*mutant
}

// mutants lists all that are possible, including those that do not compile.
func (m *module) mutants(p plan) (all []*mutant) {
	for _, source := range m.files {
		f := &finder{file: source, fset: m.fset, telemetry: telemetry{p.telemetry, m.fset, source.pkg.info}}
		ast.PreorderStack(source.syntax, nil, f.visit)
		all = append(all, f.mutants...)
	}
	return all
}

func (f *finder) visit(node ast.Node, around []ast.Node) bool {
	f.around = append(slices.Clip(around), node)
	if f.telemetry.owns(f.around) {
		return true
	}
	switch n := node.(type) {
	case *ast.ImportSpec:
		return false
	case *ast.IfStmt:
		if !f.telemetry.isAllOf(n) {
			f.force(n.Cond, true)
			f.force(n.Cond, false)
		}
	case *ast.SwitchStmt:
		f.skipCases(n)
	case *ast.BinaryExpr:
		f.changeBinary(n)
	case *ast.UnaryExpr:
		if n.Op == token.NOT || n.Op == token.SUB {
			f.add("invert", n.OpPos, n.Op.String(), "", fmt.Sprintf("`%s` loses its %s", f.brief(n), n.Op))
		}
	case *ast.Ident:
		f.changeName(n)
	case *ast.BasicLit:
		f.changeLiteral(n)
	case *ast.AssignStmt:
		f.swap(n.TokPos, n.Tok.String(), n)
		if n.Tok != token.DEFINE {
			f.remove(n)
		}
	case *ast.ExprStmt, *ast.IncDecStmt, *ast.SendStmt, *ast.DeferStmt, *ast.GoStmt, *ast.BranchStmt, *ast.ReturnStmt:
		f.remove(n)
	}
	return true
}

// force and remove keep the old code in place, so that its variables and imports are still used.
func (f *finder) force(condition ast.Expr, value bool) {
	old := f.textOf(condition)
	forced := "(false && (" + old + "))"
	if value {
		forced = "(true || (" + old + "))"
	}
	f.add(fmt.Sprint(value), condition.Pos(), old, forced, fmt.Sprintf("`%s` is always %t", f.brief(condition), value))
}

func (f *finder) remove(statement ast.Node) {
	if old := f.textOf(statement); f.statement() == statement {
		f.add("remove", statement.Pos(), old, "if false { "+old+" }", fmt.Sprintf("`%s` is removed", f.brief(statement)))
	}
}

func (f *finder) skipCases(s *ast.SwitchStmt) {
	if s.Tag != nil {
		return
	}
	for _, clause := range s.Body.List {
		for _, condition := range clause.(*ast.CaseClause).List {
			f.force(condition, false)
		}
	}
}

func (f *finder) changeBinary(n *ast.BinaryExpr) {
	f.swap(n.OpPos, n.Op.String(), n)
	if n.Op == token.LAND || n.Op == token.LOR {
		f.drop(n.X, n.Op)
		f.drop(n.Y, n.Op)
	}
}

// drop takes away an operand's say in a condition.
func (f *finder) drop(operand ast.Expr, operator token.Token) {
	if chain, isBinary := operand.(*ast.BinaryExpr); isBinary && chain.Op == operator {
		return
	}
	old := f.textOf(operand)
	dropped := fmt.Sprintf("(%t %s (%s))", operator == token.LAND, otherOperator[operator.String()], old)
	kind := "true-operand"
	if operator == token.LOR {
		kind = "false-operand"
	}
	f.add(kind, operand.Pos(), old, dropped, fmt.Sprintf("`%s` is left out of its condition", f.brief(operand)))
}

func (f *finder) swap(pos token.Pos, operator string, in ast.Node) {
	// A lone = is an operator only in SQL.
	if other, exists := otherOperator[operator]; exists && operator != "=" {
		f.add("operator", pos, operator, other, fmt.Sprintf("%s becomes %s in `%s`", operator, other, f.brief(in)))
	}
}

func (f *finder) changeName(n *ast.Ident) {
	if object := f.pkg.info.Uses[n]; object == nil || object.Pkg() != nil {
		return
	}
	switch n.Name {
	case "true":
		f.changeConstant(n, "false")
	case "false":
		f.changeConstant(n, "true")
	case "min", "max":
		f.swap(n.Pos(), n.Name, f.parent())
	}
}

func (f *finder) changeLiteral(n *ast.BasicLit) {
	if field, isField := f.parent().(*ast.Field); isField && field.Tag == n {
		return
	}
	switch {
	case n.Kind != token.STRING:
		f.changeConstant(n, "("+n.Value+" + 1)")
	case word.MatchString(n.Value):
		f.changeConstant(n, `"x`+n.Value[1:])
	case sqlKeyword.MatchString(n.Value):
		for _, match := range sqlOperator.FindAllStringSubmatchIndex(n.Value, -1) {
			old := n.Value[match[2]:match[3]]
			f.add("sql", n.Pos()+token.Pos(match[2]), old, otherOperator[old], fmt.Sprintf("%s becomes %s in SQL", old, otherOperator[old]))
		}
	}
}

func (f *finder) changeConstant(n ast.Node, other string) {
	f.add("constant", n.Pos(), f.textOf(n), other, fmt.Sprintf("%s becomes %s in `%s`", f.textOf(n), other, f.brief(f.parent())))
}

func (f *finder) add(kind string, pos token.Pos, old, changed, change string) {
	m := &mutant{
		name:      fmt.Sprintf("%s:%s", f.fset.Position(pos), kind),
		change:    change,
		file:      f.file,
		edit:      edit{f.offset(pos), f.offset(pos) + len(old), changed},
		statement: f.statement(),
	}
	if m.statement != nil {
		m.function, _ = f.around[1].(*ast.FuncDecl)
	}
	f.mutants = append(f.mutants, m)
}

func (f *finder) parent() ast.Node { return f.around[len(f.around)-2] }

// statement is the innermost one before which another statement can stand.
func (f *finder) statement() ast.Stmt {
	for i := len(f.around) - 1; i > 0; i-- {
		var list []ast.Stmt
		switch parent := f.around[i-1].(type) {
		case *ast.BlockStmt:
			list = parent.List
		case *ast.CaseClause:
			list = parent.Body
		case *ast.CommClause:
			list = parent.Body
		}
		switch n := f.around[i].(type) {
		case *ast.CaseClause, *ast.CommClause:
		case ast.Stmt:
			if slices.Contains(list, n) {
				return n
			}
		}
	}
	return nil
}

// brief gives a node's text on one short line.
func (f *finder) brief(node ast.Node) string {
	const longest = 100
	text := []rune(strings.Join(strings.Fields(f.textOf(node)), " "))
	if len(text) > longest {
		return string(text[:longest]) + "..."
	}
	return string(text)
}
