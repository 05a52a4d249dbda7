// Package compiler makes gopher-lua compute what Lua 5.1 does, without forking it.
//
// Each fix_*.go file corrects one kind of defect and says which, so that it can be deleted once
// the library is fixed. They rewrite the source or the syntax tree before the library compiles it.
package compiler

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/luaast"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// Chunk is a compiled file. It is never written to, so all states share it.
type Chunk struct {
	proto *lua.FunctionProto
	// Globals names every global that the code reads or assigns.
	Globals []string

	footprint footprint
}

// Function returns the chunk as a function whose globals are env.
func (c *Chunk) Function(env *lua.LTable) *lua.LFunction {
	return &lua.LFunction{Proto: c.proto, Env: env}
}

// Parse returns a file's syntax tree as written. The error is a problem.Problem.
func Parse(name, source string) ([]ast.Stmt, error) {
	source, err := fixSource(name, source)
	if err != nil {
		return nil, err
	}
	stmts, err := parse.Parse(strings.NewReader(source), name)
	if syntax, ok := errors.AsType[*parse.Error](err); ok {
		if syntax.Pos.Line == parse.EOF {
			lines := strings.Count(strings.TrimRight(source, "\n"), "\n") + 1
			return nil, problem.At(name, lines, "%s at the end of the file%s", syntax.Message, unclosed(source, parse.EOF))
		}
		return nil, problem.At(name, syntax.Pos.Line, "%s near '%.40s'%s", syntax.Message, syntax.Token, unclosed(source, syntax.Pos.Line))
	}
	return stmts, err
}

// Compile compiles a file with all corrections. The error is a problem.Problem.
func Compile(name, source string) (*Chunk, error) {
	chunk, err := compile(name, source, true)
	if err != nil && strings.Contains(err.Error(), tooManyLocals) {
		return compile(name, source, false) // a reused record needs a register for each field
	}
	return chunk, err
}

const tooManyLocals = "too many local variables"

func compile(name, source string, reuseRecords bool) (chunk *Chunk, err error) {
	stmts, err := Parse(name, source)
	if err != nil {
		return nil, err
	}
	// A bad edit to a script must not take down a running gateway.
	defer func() {
		if failure := recover(); failure != nil {
			chunk = nil
			err = problem.At(name, 0, "the Lua compiler failed: %v", failure)
		}
	}()
	f := &fixer{name: name, marker: rand.Text(), helpers: map[string]*lua.LFunction{}, weights: map[ast.Expr]int{}, reuseRecords: reuseRecords}
	lastLocal := lastLocalLine(stmts)
	scopes := luaast.Resolve(stmts)
	footprint := measureFootprint(stmts, scopes)
	f.markSites(stmts, scopes)
	if reuseRecords {
		f.passLiterals(stmts, scopes)
		announceFunctions(stmts, scopes)
	}
	luaast.Visitor{Stmt: f.stmt, Expr: f.expr}.Block(stmts)
	f.fixGotos(stmts)
	if f.err != nil {
		return nil, f.err
	}
	proto, err := lua.Compile(stmts, name)
	if refusal, ok := errors.AsType[*lua.CompileError](err); ok {
		return nil, problem.At(name, cmp.Or(f.lineOf(refusal.Line), lastLocal), "%s", restoreGotoLines(refusal.Message))
	}
	// A main chunk cannot name the old "arg" table, yet gopher-lua would build one on every run.
	proto.IsVarArg &^= lua.VarArgNeedsArg
	globals := map[string]bool{}
	f.link(proto, true, globals)
	return &Chunk{proto, slices.Sorted(maps.Keys(globals)), footprint}, nil
}

// lastLocalLine is where to report too many locals at a file's top level, for which the compiler gives no line.
func lastLocalLine(stmts []ast.Stmt) int {
	for _, stmt := range slices.Backward(stmts) {
		if _, ok := stmt.(*ast.LocalAssignStmt); ok {
			return stmt.Line()
		}
	}
	return 0
}

// fixer rewrites the syntax tree of one file.
type fixer struct {
	name    string
	marker  string // starts the string constants that stand for helpers; no script can guess it
	helpers map[string]*lua.LFunction
	serial  int
	err     error

	sites        []site
	weights      map[ast.Expr]int // how many fields a constructor has, with those of the constructors in it
	reuseRecords bool
}

func (f *fixer) stmt(stmt ast.Stmt) ast.Stmt {
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		return f.fixAssignment(s)
	case *ast.LocalAssignStmt:
		fixLocalFunction(s)
	case *ast.IfStmt:
		s.Condition = f.fixLeadingConstant(s.Condition)
	case *ast.WhileStmt:
		if _, forever := s.Condition.(*ast.TrueExpr); !forever {
			s.Condition = f.fixLeadingConstant(s.Condition)
		}
		return f.fixBreaks(s)
	case *ast.RepeatStmt:
		s.Condition = f.fixLeadingConstant(s.Condition)
		return f.fixBreaks(s)
	case *ast.NumberForStmt:
		f.fixForBounds(s)
		return f.fixBreaks(s)
	case *ast.GenericForStmt:
		return f.fixIterator(s, f.fixBreaks(s))
	}
	return stmt
}

func (f *fixer) expr(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.NumberExpr:
		f.fixNumeral(e)
	case *ast.StringConcatOpExpr:
		return f.fixConcat(e)
	case *ast.UnaryLenOpExpr:
		return f.callHelper(e, "length", length, e.Expr)
	case *ast.LogicalOpExpr:
		e.Lhs = f.fixLeadingConstant(e.Lhs)
	case *ast.TableExpr:
		return f.fixConstructor(e)
	case *ast.ArithmeticOpExpr:
		if e.Operator == "%" {
			return f.callHelper(e, "modulo", vm.Modulo, e.Lhs, e.Rhs)
		}
	case *ast.FunctionExpr:
		f.fixGotos(e.Stmts)
	}
	return expr
}

func (f *fixer) refuse(at ast.PositionHolder, format string, args ...any) {
	if f.err == nil {
		f.err = problem.At(f.name, f.lineOf(at.Line()), format, args...)
	}
}

// temporary returns a name that no script can spell.
func (f *fixer) temporary() string {
	f.serial++
	return fmt.Sprintf("(temporary %d)", f.serial)
}

// callHelper builds a call of a Go function, cut to one result. The function travels as a
// constant of the compiled code, where scripts can neither see nor replace it.
func (f *fixer) callHelper(at ast.PositionHolder, name string, helper lua.LGFunction, args ...ast.Expr) *ast.FuncCallExpr {
	f.helpers[f.marker+name] = luaval.NewFunction(helper)
	for _, arg := range args {
		cutToOne(arg)
	}
	callee := place(at, &ast.StringExpr{Value: f.marker + name})
	return place(at, &ast.FuncCallExpr{Func: callee, Args: args, AdjustRet: true})
}

// The layout of a gopher-lua instruction.
const (
	opcodeShift = 26
	aShift      = 18
	aMask       = 0xFF << aShift
	bxMask      = 1<<aShift - 1
)

// link puts the helpers in place of their markers, finishes the gotos and gathers the globals.
func (f *fixer) link(proto *lua.FunctionProto, main bool, globals map[string]bool) {
	for pc, instruction := range proto.Code {
		if op := int(instruction >> opcodeShift); op == lua.OP_GETGLOBAL || op == lua.OP_SETGLOBAL {
			globals[proto.Constants[instruction&bxMask].String()] = true
		}
		f.nameOperands(proto, pc)
		patchGoto(proto, pc, main)
	}
	for i, constant := range proto.Constants {
		if helper := f.helpers[constant.String()]; helper != nil {
			proto.Constants[i] = helper
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		f.link(inner, false, globals)
	}
}

// place gives a new node the line of the one that it stands for.
func place[T ast.PositionHolder](at ast.PositionHolder, node T) T {
	node.SetLine(at.Line())
	node.SetLastLine(max(at.Line(), at.LastLine()))
	return node
}

func identifier(at ast.PositionHolder, name string) ast.Expr {
	return place(at, &ast.IdentExpr{Value: name})
}

func cutToOne(expr ast.Expr) {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
}

func givesMany(expr ast.Expr) bool {
	switch e := expr.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}
