package check

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/service/rest"
)

const creditModule = "tollbridge.credit"

// The functions of tollbridge.credit, by what a script has to reckon with.
var (
	movesMoney   = []string{"debit", "refund", "topup", "charge"}
	mayBeRefused = slices.Concat(movesMoney, []string{"reserve", "extend"})
	givesResult  = slices.Concat(mayBeRefused, []string{"check", "price", "release"})
)

func (v value) isCredit(functions ...string) bool {
	module, name := splitName(v.text)
	return v.sort == aMember && module == creditModule && slices.Contains(functions, name)
}

// moneyCheck walks through one file, and through the functions that it calls.
type moneyCheck struct {
	follower
	problems problem.List
	// running has the functions that the walk is in. Their callers are in calls, the outermost first.
	running []ast.Expr
	calls   []ast.Expr
	// The first places at which money moves: by tollbridge.credit, and by a request that the script builds itself.
	credit, raw payment
	// vendors is the first AVP that looks like a payment which the gateway cannot read. declares says that some request has the option payment.
	vendors  payment
	declares bool
}

// payment has the file's own line that leads to a place.
type payment struct {
	place string
	line  int
}

const giveAKey = `give n2svcd.handler a second argument such as { replay_key = "reference" }`

func checkMoney(g *gateway.Gateway, catalog *logic.Catalog, file *logic.File, outlines map[*logic.File]*outline) problem.List {
	m := &moneyCheck{follower: follower{catalog: catalog, outlines: outlines, open: map[ast.Expr]bool{}}}
	m.walk(outlines[file].stmts, place{file: file})
	if m.vendors.place != "" && !m.declares && !file.Library {
		m.warn(file, m.vendors.line, "%s looks like a payment that the gateway cannot read, so it has no row and no limit can measure it; "+
			"give the request the option payment = { action = ..., subscriber = ..., amount = ..., currency = ... }, or payment = false if it moves nothing", m.vendors.place)
	}
	switch {
	case file.WaivesKey() || file.Broken():
	case m.credit.place != "" && servesPeers(g, file):
		m.problems.Add(problem.At(file.Path, m.credit.line, "%s moves money, and a peer's request has no replay key, so it is refused; "+
			"if each request may pay, give n2svcd.handler the second argument { replay_key = false }", m.credit.place))
	case m.credit.place != "" && lacksKey(g, file):
		m.problems.Add(problem.At(file.Path, m.credit.line, "%s moves money, and this operation has no replay key, so it is refused; %s", m.credit.place, giveAKey))
	case m.raw.place != "" && lacksKey(g, file):
		m.warn(file, m.raw.line, "%s moves money, and this operation has no replay key, so a retry pays again; %s", m.raw.place, giveAKey)
	}
	return m.problems
}

func servesPeers(g *gateway.Gateway, file *logic.File) bool {
	return !file.Library && slices.ContainsFunc(g.Logic, func(app *gateway.Logic) bool {
		return app.ServesPeers() && slices.Contains(app.Engine.Catalog().Files(), file)
	})
}

func lacksKey(g *gateway.Gateway, file *logic.File) bool {
	for _, app := range g.Soap {
		for _, target := range app.Server.Targets() {
			if target.Script == file && !app.Server.HasKey(target) {
				return true
			}
		}
	}
	return slices.ContainsFunc(g.Rest, func(app *gateway.Rest) bool {
		return slices.ContainsFunc(app.Server.Operations(), func(o rest.Operation) bool { return o.Script == file && !o.HasKey })
	})
}

func (m *moneyCheck) warn(file *logic.File, line int, format string, args ...any) {
	m.problems.Add(problem.At(file.Path, line, format, args...).AsWarning())
}

func (m *moneyCheck) walk(stmts []ast.Stmt, at place) {
	unreached := m.unreached(stmts, at)
	visitStmt := func(stmt ast.Stmt) ast.Stmt {
		m.checkDropped(stmt, at)
		return stmt
	}
	visitExpr := func(expr ast.Expr) ast.Expr {
		if !unreached[expr] {
			m.visit(expr, at)
		}
		return expr
	}
	luaast.Visitor{Stmt: visitStmt, Expr: visitExpr}.Block(stmts)
}

func (m *moneyCheck) visit(expr ast.Expr, at place) {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		m.follow(e, at)
	case *ast.TableExpr:
		if m.isPayingAction(e, at) {
			m.notePayment(&m.raw, "Requested-Action", e, at)
		}
		m.noteVendors(e, at)
	case *ast.AttrGetExpr:
		m.checkField(e, at)
	case *ast.RelationalOpExpr:
		m.checkComparison(e.Lhs, e.Rhs, at)
		m.checkComparison(e.Rhs, e.Lhs, at)
	}
}

// unreached finds the branches that a known argument rules out, as in a library's function that debits or checks as it is told.
func (m *moneyCheck) unreached(stmts []ast.Stmt, at place) map[ast.Expr]bool {
	found := map[ast.Expr]bool{}
	mark := luaast.Visitor{Expr: func(expr ast.Expr) ast.Expr {
		found[expr] = true
		return expr
	}}
	luaast.Visitor{Stmt: func(stmt ast.Stmt) ast.Stmt {
		if branch, isIf := stmt.(*ast.IfStmt); isIf {
			switch holds, isKnown := m.decide(branch.Condition, at); {
			case isKnown && holds:
				mark.Block(branch.Else)
			case isKnown:
				mark.Block(branch.Then)
			}
		}
		return stmt
	}}.Block(stmts)
	return found
}

func (m *moneyCheck) decide(condition ast.Expr, at place) (holds, isKnown bool) {
	test, isTest := condition.(*ast.RelationalOpExpr)
	if !isTest || test.Operator != "==" && test.Operator != "~=" {
		return false, false
	}
	left, right := m.valuesOf(test.Lhs, at), m.valuesOf(test.Rhs, at)
	if len(left) != 1 || len(right) != 1 || left[0].sort != aLiteral || right[0].sort != aLiteral {
		return false, false
	}
	return (left[0] == right[0]) == (test.Operator == "=="), true
}

func (m *moneyCheck) follow(call *ast.FuncCallExpr, at place) {
	in := m.invocationOf(call, at)
	for _, callee := range in.callees {
		if callee.isCredit(movesMoney...) {
			_, name := splitName(callee.text)
			m.notePayment(&m.credit, "credit."+name, call, at)
		}
		m.walkInto(callee, call, in.args, at)
	}
	// A library's function that is passed on, as to n2svcd.handler, is called later.
	for _, passed := range m.valuesOfAll(in.args, at) {
		if passed.file != at.file {
			m.walkInto(passed, call, nil, at)
		}
	}
}

func (m *moneyCheck) walkInto(function value, call ast.Expr, args []ast.Expr, from place) {
	if function.sort != aFunction || slices.Contains(m.running, function.expr) || m.work > maxWork {
		return
	}
	depth := len(m.running)
	m.running = append(m.running, function.expr)
	m.calls = append(m.calls, call)
	m.walk(function.expr.(*ast.FunctionExpr).Stmts, m.enter(function, args, from))
	m.running = m.running[:depth]
	m.calls = m.calls[:depth]
}

// isPayingAction finds the AVP of a debit or refund that a script builds itself.
func (m *moneyCheck) isPayingAction(table *ast.TableExpr, at place) bool {
	if name, _ := text(field(table, "name")); name != "Requested-Action" {
		return false
	}
	return slices.ContainsFunc(m.valuesOf(field(table, "value"), at), func(v value) bool {
		return v.sort == aLiteral && slices.Contains([]string{"0", "1", "DIRECT_DEBITING", "REFUND_ACCOUNT"}, v.text)
	})
}

var paymentWords = regexp.MustCompile(`(?i)top-?up|recharge|voucher|debit`)

// noteVendors finds a vendor's own form of payment, and a script's declaration of one.
func (m *moneyCheck) noteVendors(table *ast.TableExpr, at place) {
	name, _ := text(field(table, "name"))
	isOwnAction := name == "Requested-Action" && slices.ContainsFunc(m.valuesOf(field(table, "value"), at), func(v value) bool {
		action, err := strconv.Atoi(v.text)
		return v.sort == aLiteral && err == nil && action > 3
	})
	if isOwnAction || field(table, "value") != nil && paymentWords.MatchString(name) {
		m.notePayment(&m.vendors, name, table, at)
	}
	switch declared := field(table, "payment").(type) {
	case *ast.FalseExpr:
		m.declares = true
	case *ast.TableExpr:
		if field(declared, "action") != nil {
			m.declares = true
			m.notePayment(&m.credit, "a request that declares a payment", table, at)
		}
	}
}

func (m *moneyCheck) notePayment(first *payment, name string, where ast.Expr, at place) {
	switch {
	case first.place != "":
	case len(m.calls) == 0 || !at.file.Library:
		first.place = name
		first.line = where.Line()
	default:
		first.place = fmt.Sprintf("%s in %s:%d", name, filepath.Base(at.file.Path), where.Line())
		first.line = m.calls[0].Line()
	}
}
