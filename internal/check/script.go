package check

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/gateway"
	"github.com/tollbridge/tollbridge/internal/luaast"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

const avpModule = "tollbridge.avp"

// script checks the literals in one file. What is computed can only be judged when it runs.
type script struct {
	app      *gateway.Logic
	path     string
	problems problem.List
	// values holds what each variable is given anywhere in the file, whatever its scope.
	values map[string][]ast.Expr
	// dictionaries are those of all routes, for names whose route cannot be told.
	dictionaries []*codec.Dictionary
	checked      map[*ast.TableExpr]bool
}

func checkScript(app *gateway.Logic, file *logic.File) problem.List {
	stmts, err := compat.Parse(file.Path, file.Source)
	if err != nil {
		return problem.From(err)
	}
	s := &script{app: app, path: file.Path, values: map[string][]ast.Expr{}, dictionaries: dictionaries(app), checked: map[*ast.TableExpr]bool{}}
	var calls []*ast.FuncCallExpr
	var tables []*ast.TableExpr
	luaast.Visitor{Stmt: s.noteValues, Expr: func(expr ast.Expr) ast.Expr {
		switch e := expr.(type) {
		case *ast.FuncCallExpr:
			calls = append(calls, e)
		case *ast.TableExpr:
			tables = append(tables, e)
		}
		return expr
	}}.Block(stmts)
	for _, call := range calls {
		s.checkCall(call)
	}
	for _, table := range slices.Backward(tables) { // outer ones first
		s.checkLooseTable(table)
	}
	return s.problems
}

// dictionaries returns none if one is broken, since every name might then be in that one.
func dictionaries(app *gateway.Logic) (all []*codec.Dictionary) {
	if app.Agent == nil {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(app.Agent.Routes)) {
		route := app.Agent.Routes[name]
		if route == nil {
			return nil
		}
		all = append(all, route.Dictionary())
	}
	return all
}

func (s *script) report(at ast.Expr, err error) {
	if err != nil {
		s.problems.Add(problem.At(s.path, at.Line(), "%v", err))
	}
}

func (s *script) noteValues(stmt ast.Stmt) ast.Stmt {
	switch assign := stmt.(type) {
	case *ast.LocalAssignStmt:
		for i, value := range assign.Exprs[:min(len(assign.Exprs), len(assign.Names))] {
			s.values[assign.Names[i]] = append(s.values[assign.Names[i]], value)
		}
	case *ast.AssignStmt:
		for i, value := range assign.Rhs[:min(len(assign.Rhs), len(assign.Lhs))] {
			if variable, ok := assign.Lhs[i].(*ast.IdentExpr); ok {
				s.values[variable.Value] = append(s.values[variable.Value], value)
			}
		}
	}
	return stmt
}

// resolve looks through a variable that has only one value in the file.
func (s *script) resolve(expr ast.Expr) ast.Expr {
	if variable, ok := expr.(*ast.IdentExpr); ok && len(s.values[variable.Value]) == 1 {
		return s.values[variable.Value][0]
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
func (s *script) member(expr ast.Expr) string {
	get, ok := s.resolve(expr).(*ast.AttrGetExpr)
	if !ok {
		return ""
	}
	module, _ := required(s.resolve(get.Object))
	name, _ := text(get.Key)
	return module + "." + name
}

func (s *script) checkCall(call *ast.FuncCallExpr) {
	if name, ok := required(call); ok {
		s.report(call, s.app.Engine.CheckModule(name))
	}
	function, args := call.Func, call.Args
	if isVariable(function, "pcall") && len(args) > 0 {
		function, args = args[0], args[1:]
	}
	if len(args) == 0 || s.app.Agent == nil {
		return
	}
	switch s.member(function) {
	case diameter.ModuleName + ".request":
		s.checkRequest(call, args)
	case avpModule + ".get", avpModule + ".all":
		for _, name := range args[1:] {
			s.checkSoughtName(name)
		}
	}
}

func (s *script) checkRequest(call *ast.FuncCallExpr, args []ast.Expr) {
	args = slices.Concat(args, make([]ast.Expr, 3))
	command, avps, options := s.resolve(args[0]), args[1], args[3]
	if table, ok := command.(*ast.TableExpr); ok {
		command, avps, options = s.resolve(field(table, "command")), field(table, "avps"), args[0]
	}
	name, named := text(command)
	known := s.dictionariesFor(call, options, named)
	if named && name != "" && (name[0] < '0' || name[0] > '9') {
		s.report(command, inAny(known, func(d *codec.Dictionary) error {
			_, err := d.Command(name)
			return err
		}))
	}
	s.checkList(s.resolve(avps), known)
}

// dictionariesFor checks a request's route, and narrows the dictionaries to that route's.
func (s *script) dictionariesFor(call, options ast.Expr, positional bool) []*codec.Dictionary {
	at, name, certain := call, "", options == nil && positional
	if table, ok := s.resolve(options).(*ast.TableExpr); ok {
		if route := field(table, "route"); route != nil {
			at = route
			name, certain = text(s.resolve(route))
		} else {
			certain = table == options // a table in a variable may get its route later
		}
	}
	if !certain {
		return s.dictionaries
	}
	route, err := s.app.Agent.Route(name)
	if _, configured := s.app.Agent.Routes[name]; !configured {
		s.report(at, err)
	}
	if err != nil {
		return s.dictionaries
	}
	return []*codec.Dictionary{route.Dictionary()}
}

// inAny returns the first dictionary's objection, unless one of them has none.
func inAny(dictionaries []*codec.Dictionary, try func(*codec.Dictionary) error) (first error) {
	for _, dictionary := range dictionaries {
		err := try(dictionary)
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
	}
	return first
}
