package check

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	modules "github.com/tollbridge/tollbridge/lua"
)

// resultFields has each field of a result of tollbridge.credit, with its values if those are fixed.
// It is read from the annotations that editors get, so the two agree.
var resultFields = sync.OnceValue(func() map[string][]string {
	source, _ := modules.Files.ReadFile("tollbridge/credit.lua") // it is embedded
	paragraph := func(start string) string {
		_, rest, _ := strings.Cut(string(source), start+"\n")
		text, _, _ := strings.Cut(rest, "\n\n")
		return text
	}
	fields := map[string][]string{}
	for _, line := range regexp.MustCompile(`@field (\w+)\?? (\S+)`).FindAllStringSubmatch(paragraph("@class tollbridge.credit.Result"), -1) {
		name, kind := line[1], line[2]
		fields[name] = nil
		for _, quoted := range regexp.MustCompile(`"(\w+)"`).FindAllStringSubmatch(kind+paragraph("@alias "+kind), -1) {
			fields[name] = append(fields[name], quoted[1])
		}
	}
	return fields
})

func (m *moneyCheck) checkField(read *ast.AttrGetExpr, at place) {
	name, isLiteral := text(read.Key)
	if _, exists := resultFields()[name]; exists || !isLiteral {
		return
	}
	if slices.Equal(m.valuesOf(read.Object, at), []value{{sort: aResult}}) && !m.isEverSet(name) {
		hint := suggest.Hint(name, maps.Keys(resultFields()))
		m.warn(at.file, read.Line(), "a result of %s has no field %s%s", creditModule, name, cmp.Or(hint, "; see its status"))
	}
}

// isEverSet allows for a script that adds a field of its own to a result.
func (m *moneyCheck) isEverSet(name string) bool {
	for file, o := range m.outlines {
		for _, a := range o.assignments {
			key, _ := text(a.key)
			if key == name && !slices.ContainsFunc(m.valuesOf(a.holder, place{file: file}), func(v value) bool { return v.sort == aTable }) {
				return true
			}
		}
	}
	return false
}

func (m *moneyCheck) checkComparison(subject, other ast.Expr, at place) {
	literal, isLiteral := text(other)
	if !isLiteral {
		return
	}
	values := m.valuesOf(subject, at)
	if len(values) != 1 || values[0].sort != aResultField {
		return
	}
	name := values[0].text
	if possible := resultFields()[name]; possible != nil && !slices.Contains(possible, literal) {
		hint := suggest.Hint(literal, slices.Values(possible))
		m.warn(at.file, subject.Line(), "a result's %s is never %q%s", name, literal, cmp.Or(hint, "; it is one of "+strings.Join(possible, ", ")))
	}
}

// checkDropped finds a result that nothing can have looked at.
func (m *moneyCheck) checkDropped(stmt ast.Stmt, at place) {
	var expr ast.Expr
	var names []string
	switch s := stmt.(type) {
	case *ast.FuncCallStmt:
		expr = s.Expr
	case *ast.LocalAssignStmt:
		if len(s.Exprs) == 1 {
			expr, names = s.Exprs[0], s.Names
		}
	}
	call, isCall := expr.(*ast.FuncCallExpr)
	if !isCall {
		return
	}
	if m.invocationOf(call, at).isProtected && len(names) > 0 {
		names = names[1:]
	}
	if len(names) > 0 && m.outlines[at.file].readsAfter(names[0], stmt.Line()) {
		return
	}
	if name := m.untested(call, at); name != "" {
		m.warn(at.file, call.Line(), "the result of credit.%s is dropped, so a refusal goes unnoticed; keep it, and test its status", name)
	}
}

func (o *outline) readsAfter(name string, line int) bool {
	return slices.ContainsFunc(o.reads, func(read ast.Expr) bool { return read.Line() >= line && isVariable(read, name) })
}

// untested names the function of tollbridge.credit whose result a call gives as it came, or gives "".
func (m *moneyCheck) untested(call *ast.FuncCallExpr, at place) string {
	if m.open[call] {
		return ""
	}
	in := m.invocationOf(call, at)
	m.open[call] = true
	defer delete(m.open, call)
	for _, callee := range in.callees {
		if callee.isCredit(mayBeRefused...) {
			_, name := splitName(callee.text)
			return name
		}
		if callee.sort != aFunction {
			continue
		}
		for _, returned := range returnsOf(callee.expr.(*ast.FunctionExpr).Stmts) {
			if inner, isCall := returned.(*ast.FuncCallExpr); isCall {
				if name := m.untested(inner, m.enter(callee, in.args, at)); name != "" {
					return name
				}
			}
		}
	}
	return ""
}
