package compiler

import (
	"fmt"
	"strings"
	"testing"

	"github.com/yuin/gopher-lua/ast"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/luaast"
)

func TestALibrarysFunctionsAreAnnouncedOnlyWhereTheirOrderIsCertain(t *testing.T) {
	const listKeys = "\nlocal keys = '' for key in pairs(m) do keys = keys .. key end return keys"
	var many string
	for i := range maxRecordFields + 1 {
		many += fmt.Sprintf("function m.%c() end ", 'a'+i)
	}
	for _, c := range []struct{ source, announced, order string }{
		{"local m = {} function m.b() end function m:a() end", "b a", "ba"},
		{"local m = { z = 1 } function m.b() return m end local x = tostring(1) function m.a() end", "z b a", "zba"},
		{"local m = {} function m.b() end m.x = 1 function m.a() end", "b", "bxa"},
		{"local m = {} function m.b() m.x = 1 end local x = m.b() function m.a() end", "b", "bxa"},
		{"local m = {} local function add() m.x = 1 end local x = add() function m.a() end", "", "xa"},
		{"local m = {} local same = m local x = rawset(same, 'x', 1) function m.a() end", "", "xa"},
		{"local m = {} goto on function m.b() end ::on:: m.x = 1 m.b = 1", "", "xb"},
		{"local m = {} local m = { x = 1 } function m.a() end", "", "xa"},
		{"local m = { x = {} } function m.x.a() end function m.b() end", "x", "xb"},
		{"local m = { a = 1 } function m.b() end function m.a() end", "a", "ab"},
		{"local m = { tostring(1):byte(1, 1) } function m.a() end", "?", "1a"},
		{"local m = {} function m.b() end m = { x = 1 } function m.a() end", "", "xa"},
		{"local m = {} " + many, "", "abcdefghijklmnopq"},
	} {
		t.Run(c.source, func(t *testing.T) {
			stmts, err := Parse("t", c.source)
			Must(t, err)
			announceFunctions(stmts, luaast.Resolve(stmts))
			var keys []string
			for _, field := range stmts[0].(*ast.LocalAssignStmt).Exprs[0].(*ast.TableExpr).Fields {
				if key, isNamed := field.Key.(*ast.StringExpr); isNamed {
					keys = append(keys, key.Value)
				} else {
					keys = append(keys, "?")
				}
			}
			Equal(t, strings.Join(keys, " "), c.announced)
			Equal(t, evaluate(t, c.source+listKeys), `"`+c.order+`"`)
		})
	}
}
