package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// telemetry tells logging, metrics and spans from the code that they report on.
type telemetry struct {
	packages []string
	fset     *token.FileSet
	info     *types.Info
}

// owns reports whether the last of these nested nodes serves telemetry alone.
// A function that is passed to a span does real work.
func (t telemetry) owns(nested []ast.Node) bool {
	for i, node := range slices.Backward(nested) {
		switch n := node.(type) {
		case *ast.FuncLit:
			return false
		case *ast.IfStmt:
			if i+1 < len(nested) && nested[i+1] == n.Cond && t.isAllOf(n) {
				return true
			}
		default:
			if t.is(n) {
				return true
			}
		}
	}
	return false
}

// isAllOf reports whether nothing else depends on the statement's condition.
func (t telemetry) isAllOf(n *ast.IfStmt) bool {
	return n.Else == nil && !slices.ContainsFunc(n.Body.List, func(s ast.Stmt) bool { return !t.is(s) })
}

func (t telemetry) is(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.ExprStmt:
		return t.is(n.X)
	case *ast.DeferStmt:
		return t.is(n.Call)
	case *ast.CallExpr:
		name, _ := n.Fun.(*ast.Ident)
		if selector, isSelector := n.Fun.(*ast.SelectorExpr); isSelector {
			name = selector.Sel
		}
		function, isFunction := t.info.Uses[name].(*types.Func)
		return isFunction && t.declares(function)
	}
	return false
}

func (t telemetry) declares(function *types.Func) bool {
	if function.Pkg() == nil {
		return false
	}
	return isTelemetryFile(t.fset.Position(function.Pos()).Filename) ||
		slices.ContainsFunc(t.packages, func(end string) bool { return strings.HasSuffix(function.Pkg().Path(), end) })
}
