package check

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/luaast"
)

const avpModule = "tollbridge.avp"

// script checks the literals in one file. What is computed can only be judged when it runs.
type script struct {
	gateway  *gateway.Gateway
	app      *gateway.Logic
	path     string
	library  bool
	problems problem.List
	variables
	// dictionaries are those of all routes, for names whose route cannot be told.
	dictionaries []*codec.Dictionary
	checked      map[*ast.TableExpr]bool
}

func checkScript(g *gateway.Gateway, app *gateway.Logic, file *logic.File) problem.List {
	stmts, err := compiler.Parse(file.Path, file.Source)
	if err != nil {
		return problem.From(err)
	}
	s := &script{
		gateway: g, app: app, path: file.Path, library: file.Library,
		variables: variables{}, dictionaries: dictionaries(app), checked: map[*ast.TableExpr]bool{},
	}
	var calls []*ast.FuncCallExpr
	var tables []*ast.TableExpr
	luaast.Visitor{Stmt: s.noteValues, Expr: func(expr ast.Expr) ast.Expr {
		switch e := expr.(type) {
		case *ast.FuncCallExpr:
			calls = append(calls, e)
		case *ast.TableExpr:
			tables = append(tables, e)
		case *ast.FunctionExpr:
			s.noteUnknown(e.ParList.Names...)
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

func (s *script) checkCall(call *ast.FuncCallExpr) {
	if name, ok := required(call); ok && (!s.library || !slices.Contains(otherLuas, name)) {
		s.report(call, s.app.Engine.CheckModule(name))
	}
	function, args := call.Func, call.Args
	if isVariable(function, "pcall") && len(args) > 0 {
		function, args = args[0], args[1:]
	}
	if len(args) > 2 && s.member(function) == "tollbridge.timer.set" {
		if name, ok := text(s.resolve(args[2])); ok {
			s.report(args[2], s.gateway.CheckTimerScript(s.app.Config.Name, strings.TrimSuffix(name, ".lua")))
		}
	}
	if len(args) > 0 {
		s.checkHTTPCall(s.member(function), args[0])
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
	command := s.resolve(args[0])
	avps := args[1]
	options := args[3]
	if table, ok := command.(*ast.TableExpr); ok {
		command = s.resolve(field(table, "command"))
		avps = field(table, "avps")
		options = args[0]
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
	at := call
	name := ""
	certain := options == nil && positional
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
