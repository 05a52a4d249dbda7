package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaast"
)

// checkArguments finds the fields that a handler reads of its first parameter, and that no request can have.
func checkArguments(g *gateway.Gateway, file *logic.File, o *outline) (problems problem.List) {
	arguments := o.handlerArguments()
	if arguments == nil {
		return nil
	}
	var passed []string // what the script sets itself, and what has been reported
	for _, target := range o.targets {
		passed = append(passed, o.pathFrom(arguments, target))
	}
	for _, read := range o.reads {
		path := o.pathFrom(arguments, read)
		if path == "" || slices.ContainsFunc(passed, func(p string) bool { return strings.HasPrefix(path+".", p+".") }) {
			continue
		}
		if err := inAnyOperation(g, file, path); err != nil {
			passed = append(passed, path)
			problems.Add(problem.At(file.Path, read.Line(), "%s.%s: %v", arguments.Name, path, err).AsWarning())
		}
	}
	return problems
}

func inAnyOperation(g *gateway.Gateway, file *logic.File, path string) (first error) {
	for _, app := range g.Soap {
		for _, target := range app.Server.Targets() {
			if target.Script != file {
				continue
			}
			err := target.CheckArgument(path)
			if err == nil {
				return nil
			}
			first = cmp.Or(first, err)
		}
	}
	return first
}

// handlerArguments returns nil unless the parameter holds the request throughout.
func (o *outline) handlerArguments() *luaast.Variable {
	for _, call := range o.calls {
		if o.nameOf(call.Func) != "n2.n2svcd.handler" || len(call.Args) == 0 {
			continue
		}
		handler, _ := o.Value(call.Args[0]).(*ast.FunctionExpr)
		if parameters := o.Parameters[handler]; len(parameters) > 0 && len(parameters[0].Values) == 1 {
			return parameters[0]
		}
	}
	return nil
}

// pathFrom gives "b.c" for a.b.c, and "" for any other kind of expression.
func (o *outline) pathFrom(root *luaast.Variable, expr ast.Expr) string {
	field, ok := expr.(*ast.AttrGetExpr)
	if !ok {
		return ""
	}
	name, _ := text(field.Key)
	if name == "" || strings.Contains(name, ".") {
		return ""
	}
	if variable, ok := field.Object.(*ast.IdentExpr); ok && o.Uses[variable].Variable == root {
		return name
	}
	if holder := o.pathFrom(root, field.Object); holder != "" {
		return holder + "." + name
	}
	return ""
}
