package luatest

import (
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

const maxDifferences = 20

// comparison collects the places where two values differ.
type comparison struct {
	// partial passes over the named fields that the wanted value lacks. Lists must still be as long.
	partial     bool
	differences []string
	open        [][2]*lua.LTable // the pairs being compared, so that tables may contain themselves
}

func (c *comparison) compare(path string, got, want lua.LValue) {
	gotTable, gotIsTable := got.(*lua.LTable)
	wantTable, wantIsTable := want.(*lua.LTable)
	switch {
	case got == want, len(c.differences) >= maxDifferences:
	case !gotIsTable || !wantIsTable:
		c.note(path, fmt.Sprintf("got %s, want %s", logic.Inspect(got), logic.Inspect(want)))
	case !slices.Contains(c.open, [2]*lua.LTable{gotTable, wantTable}):
		c.open = append(c.open, [2]*lua.LTable{gotTable, wantTable})
		defer func() { c.open = c.open[:len(c.open)-1] }()
		for key, value := range luaval.Pairs(wantTable) {
			c.compare(path+step(key), gotTable.RawGet(key), value)
		}
		for key, value := range luaval.Pairs(gotTable) {
			if wantTable.RawGet(key) == lua.LNil && (!c.partial || key.Type() == lua.LTNumber) {
				c.compare(path+step(key), value, lua.LNil)
			}
		}
	}
}

func (c *comparison) note(path, difference string) {
	if path != "" {
		difference = strings.TrimPrefix(path, ".") + ": " + difference
	}
	c.differences = append(c.differences, difference)
}

func step(key lua.LValue) string {
	if key.Type() == lua.LTString {
		return "." + key.String()
	}
	return "[" + logic.Inspect(key) + "]"
}
