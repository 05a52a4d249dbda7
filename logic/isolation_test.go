package logic

import (
	"fmt"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const withLibrary = `local lib = require "library" `

// Each way to reach a table is tried with each way to change one, in the script and in a library.
func TestNoChangeToATopLevelValueReachesTheNextCall(t *testing.T) {
	tops := []string{
		`local t = { n = 0 }`,
		`local t = {} t.n = 0`,
		`local t t = { n = 0 }`,
		`local first = { n = 0 } local t = first`,
		`local outer = { t = { n = 0 } } local t = outer.t`,
		`local inner = { n = 0 } local outer = { inner } local t = outer[1]`,
		`local outer = {} outer.t = { n = 0 } local t = outer.t`,
		`local function make() return { n = 0 } end local t = make()`,
		`local t = require "counter"`,
		`local t = require("holder").t`,
		`local _, t = 0, require "counter"`,
	}
	changes := []string{
		`t.n = t.n + 1`,
		`t["n"], _ = t.n + 1, 0`,
		`rawset(t, "n", t.n + 1)`,
		`local other = t other.n = t.n + 1`,
		`local list = { t } list[1].n = t.n + 1`,
		`(t or 0).n = t.n + 1`,
		`local function get() return t end get().n = t.n + 1`,
		`for _, each in ipairs { t } do each.n = t.n + 1 end`,
		`t = { n = t.n + 1 }`,
		`local n = t.n t.n = nil setmetatable(t, { __index = { n = n + 1 } })`,
	}
	files := Files{"lib/counter.lua": `return { n = 0 }`, "lib/holder.lua": `local t = require "counter" return { t = t }`}
	var cases []string
	for _, top := range tops {
		for _, change := range changes {
			name := fmt.Sprint("Case", len(cases))
			body := `local _ do ` + change + ` end return t.n`
			files["scripts/"+name+".lua"] = top + " " + handler(body)
			files["lib/"+name+".lua"] = top + " local M = {} function M.run() " + body + " end return M"
			files["scripts/Through"+name+".lua"] = `local lib = require "` + name + `" ` + handler(`return lib.run()`)
			cases = append(cases, top+" | "+change)
		}
	}
	f := newFixture(t, files)
	for i, source := range cases {
		for _, name := range []string{fmt.Sprint("Case", i), fmt.Sprint("ThroughCase", i)} {
			Equal(t, source+": "+f.call(name)+f.call(name), source+": 11")
		}
	}
}

func TestATopLevelLocalThatIsAssignedStartsAnew(t *testing.T) {
	for _, source := range []string{
		`local n = 0 ` + handler(`n = n + 1 return n`),
		`local n ` + handler(`n = (n or 0) + 1 return n`),
		`local _, n = 0 ` + handler(`n = (n or 0) + 1 return n`),
		`local function f() return 1 end ` + handler(`local n = f() function f() return 2 end return n`),
	} {
		f := newFixture(t, Files{"scripts/A.lua": source})
		Equal(t, source+f.call("A")+f.call("A"), source+"11")
	}
}

func TestCallsOfOneScriptKeepTheirOwnValues(t *testing.T) {
	f := newFixture(t, Files{
		"lib/library.lua": `local M = { UNIT = "EUR" }
			function M.counter() local own = { n = 0, unit = M.UNIT } return function() own.n = own.n + 1 return own.n .. own.unit end end
			return M`,
		"lib/late.lua":  `local lib = require "library" return { counter = lib.counter }`,
		"scripts/A.lua": withLibrary + handler(`local count = require("late").counter() count() return count() .. SCRIPT_NAME`),
	})
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for range 50 {
				Equal(t, f.call("A"), `"2EURA"`)
			}
		})
	}
	callers.Wait()
}
