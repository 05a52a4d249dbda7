package check

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/luaast"
)

// definitions are names of globals, and of members as in "string.trim". The member anyName stands for a computed one.
type definitions map[string]bool

const anyName = "*"

func (d definitions) has(name string) bool {
	holder, _ := splitName(name)
	return d[name] || d[joinName(holder, anyName)]
}

func splitName(name string) (holder, member string) {
	dot := strings.LastIndex(name, ".")
	return name[:max(dot, 0)], name[dot+1:]
}

func joinName(holder, member string) string {
	if holder == "" || holder == "_G" {
		return member
	}
	return holder + "." + member
}

// outline is what one file reads and defines.
type outline struct {
	luaast.Scopes
	stmts   []ast.Stmt
	reads   []ast.Expr // variables and fields, by line
	calls   []*ast.FuncCallExpr
	targets []ast.Expr // of assignments
	locals  []string
	defined definitions
	tested  map[string]bool   // names that the file knows may be nil
	needed  map[ast.Expr]bool // where a nil is an error

	assignments []assignment
	methods     map[ast.Expr]bool // the functions that are defined with a colon
}

// newOutline gives an empty one for a file that cannot be parsed.
func newOutline(file *logic.File) *outline {
	stmts, _ := compiler.Parse(file.Path, file.Source)
	o := &outline{
		Scopes: luaast.Resolve(stmts), stmts: stmts,
		defined: definitions{}, tested: map[string]bool{}, needed: map[ast.Expr]bool{}, methods: map[ast.Expr]bool{},
	}
	luaast.Visitor{Stmt: o.noteStmt, Expr: o.noteExpr}.Block(stmts)
	slices.SortStableFunc(o.reads, func(a, b ast.Expr) int { return cmp.Compare(a.Line(), b.Line()) })
	return o
}

// nameOf names a global, or a member of a global or of a module.
func (o *outline) nameOf(expr ast.Expr) string {
	switch e := expr.(type) {
	case *ast.IdentExpr:
		if o.Uses[e].Global {
			return e.Value
		}
	case *ast.AttrGetExpr:
		holder := o.holderOf(e.Object)
		if member, literal := text(e.Key); literal && holder != "" && luaast.IsName(member) {
			return joinName(holder, member)
		}
	}
	return ""
}

func (o *outline) holderOf(object ast.Expr) string {
	value := o.Value(object)
	if module, ok := required(value); ok {
		return module
	}
	if variable, ok := value.(*ast.IdentExpr); ok && o.Uses[variable].Global && len(o.Uses[variable].Values) == 0 {
		return variable.Value
	}
	return ""
}

func (o *outline) noteStmt(stmt ast.Stmt) ast.Stmt {
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		for i, target := range s.Lhs {
			o.define(target)
			if i < len(s.Rhs) {
				o.noteAssignment(target, s.Rhs[i])
			}
		}
	case *ast.FuncDefStmt:
		o.define(s.Name.Func)
		o.noteAssignment(s.Name.Func, s.Func)
		if s.Name.Receiver != nil {
			o.methods[s.Func] = true
			o.assignments = append(o.assignments, assignment{s.Name.Receiver, &ast.StringExpr{Value: s.Name.Method}, s.Func})
		}
		if holder := o.holderOf(s.Name.Receiver); holder != "" {
			o.defined[joinName(holder, s.Name.Method)] = true
		}
	case *ast.LocalAssignStmt:
		o.locals = append(o.locals, s.Names...)
	case *ast.IfStmt:
		o.test(s.Condition)
	}
	return stmt
}

func (o *outline) noteAssignment(target, value ast.Expr) {
	if field, isField := target.(*ast.AttrGetExpr); isField {
		o.assignments = append(o.assignments, assignment{field.Object, field.Key, value})
	}
}

func (o *outline) define(target ast.Expr) {
	o.targets = append(o.targets, target)
	if name := o.nameOf(target); name != "" {
		o.defined[name] = true
	} else if field, ok := target.(*ast.AttrGetExpr); ok {
		o.defineAny(field.Object)
	}
}

func (o *outline) defineAny(object ast.Expr) {
	if holder := o.holderOf(object); holder != "" {
		o.defined[joinName(holder, anyName)] = true
	}
}

func (o *outline) test(exprs ...ast.Expr) {
	for _, expr := range exprs {
		o.tested[o.nameOf(expr)], o.tested[o.nameOf(o.Value(expr))] = true, true
	}
}

func (o *outline) noteExpr(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.IdentExpr:
		o.reads = append(o.reads, e)
	case *ast.AttrGetExpr:
		o.reads = append(o.reads, e)
		o.needed[e.Object] = true
	case *ast.FuncCallExpr:
		o.noteCall(e)
	case *ast.FunctionExpr:
		o.locals = append(o.locals, e.ParList.Names...)
	case *ast.LogicalOpExpr:
		o.test(e.Lhs)
	case *ast.UnaryNotOpExpr:
		o.test(e.Expr)
	case *ast.RelationalOpExpr:
		if _, withNil := e.Rhs.(*ast.NilExpr); withNil {
			o.test(e.Lhs)
		}
	}
	return expr
}

func (o *outline) noteCall(call *ast.FuncCallExpr) {
	o.calls = append(o.calls, call)
	o.needed[call.Func] = true
	o.needed[call.Receiver] = true
	switch name := o.nameOf(call.Func); {
	case len(call.Args) == 0:
	case name == "type":
		o.test(call.Args[0])
	case name == "rawset" || name == "setmetatable":
		o.defineAny(call.Args[0])
	}
}

func (o *outline) variableNames() []string {
	return slices.AppendSeq(slices.Clone(o.locals), maps.Keys(o.defined))
}
