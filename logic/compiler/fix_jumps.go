package compiler

import (
	"regexp"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/tollbridge/tollbridge/logic/luaast"
)

// A jump out of a block must detach that block's locals from their closures, and no others.
// gopher-lua detaches every local of the function at a goto, and often none at a break.
// So breaks become gotos, and each goto's CLOSE instruction is corrected after compiling.
// The number of locals that survive the jump gets there encoded in the goto's line number.

// lineFactor exceeds the 200 locals that a function can have.
const lineFactor = 256

var encodedLine = regexp.MustCompile(`line -\d+`)

// fixBreaks turns a loop with breaks into "do LOOP ::label:: end".
func (f *fixer) fixBreaks(loop ast.Stmt) ast.Stmt {
	label := f.temporary()
	if !replaceBreaks(loop, label) {
		return loop
	}
	return place(loop, &ast.DoBlockStmt{Stmts: []ast.Stmt{loop, place(loop, &ast.LabelStmt{Name: label})}})
}

// replaceBreaks can ignore nesting, because inner loops were rewritten first.
func replaceBreaks(outer ast.Stmt, label string) (found bool) {
	for _, block := range luaast.Blocks(outer) {
		for i, stmt := range block {
			if _, ok := stmt.(*ast.BreakStmt); ok {
				block[i] = place(stmt, &ast.GotoStmt{Label: label})
				found = true
			} else if replaceBreaks(stmt, label) {
				found = true
			}
		}
	}
	return found
}

// fixGotos marks the gotos of one function's body.
func (f *fixer) fixGotos(body []ast.Stmt) { f.markGotos([]scope{{stmts: body}}) }

// scope is an open block, and the statement in it that is being looked at.
type scope struct {
	stmts   []ast.Stmt
	current int
	outer   int // the locals that exist at the block's first statement, parameters aside
}

func (s scope) localsBefore(index int) int {
	count := s.outer
	for _, stmt := range s.stmts[:index] {
		if local, ok := stmt.(*ast.LocalAssignStmt); ok {
			count += len(local.Names)
		}
	}
	return count
}

func (f *fixer) markGotos(open []scope) {
	innermost := len(open) - 1
	for i, stmt := range open[innermost].stmts {
		open[innermost].current = i
		if jump, ok := stmt.(*ast.GotoStmt); ok {
			f.markGoto(jump, open)
		}
		for _, block := range luaast.Blocks(stmt) {
			f.markGotos(append(open, scope{stmts: block, outer: open[innermost].localsBefore(i) + loopLocals(stmt)}))
		}
	}
}

// loopLocals counts a for loop's variables and its three hidden ones.
func loopLocals(stmt ast.Stmt) int {
	switch s := stmt.(type) {
	case *ast.NumberForStmt:
		return 3 + 1
	case *ast.GenericForStmt:
		return 3 + len(s.Names)
	}
	return 0
}

func (f *fixer) markGoto(jump *ast.GotoStmt, open []scope) {
	for _, s := range slices.Backward(open) {
		target := slices.IndexFunc(s.stmts, func(stmt ast.Stmt) bool {
			label, ok := stmt.(*ast.LabelStmt)
			return ok && label.Name == jump.Label
		})
		if target >= 0 {
			jump.SetLine(-(jump.Line()*lineFactor + s.localsBefore(min(target, s.current))))
			return
		}
	}
	f.refuse(jump, "no visible label '%s' for goto", jump.Label)
}

func patchGoto(proto *lua.FunctionProto, pc int, main bool) {
	encoded := -proto.DbgSourcePositions[pc]
	if encoded <= 0 {
		return
	}
	proto.DbgSourcePositions[pc] = encoded / lineFactor
	if int(proto.Code[pc]>>opcodeShift) != lua.OP_CLOSE {
		return
	}
	surviving := encoded%lineFactor + int(proto.NumParameters)
	if proto.IsVarArg != 0 && !main {
		surviving++ // the hidden local "arg"
	}
	proto.Code[pc] = proto.Code[pc]&^aMask | uint32(surviving)<<aShift
}

func restoreGotoLines(message string) string {
	return encodedLine.ReplaceAllStringFunc(message, func(match string) string {
		encoded, _ := strconv.Atoi(match[len("line -"):])
		return "line " + strconv.Itoa(encoded/lineFactor)
	})
}

// fixLeadingConstant hides a constant that decides a branch, as in "if false then". The compiler
// makes it a bare jump, and then sends any backward jump that lands on it to the wrong place.
func (f *fixer) fixLeadingConstant(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.UnaryNotOpExpr:
		e.Expr = f.fixLeadingConstant(e.Expr)
	case *ast.NilExpr, *ast.FalseExpr, *ast.TrueExpr, *ast.NumberExpr, *ast.StringExpr:
		return f.callHelper(expr, "same", func(*lua.LState) int { return 1 }, expr)
	}
	return expr
}
