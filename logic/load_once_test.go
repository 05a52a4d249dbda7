package logic

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func (f *fixture) isLoadedOnce(name string) bool {
	shared := f.sharedEnvOf(&Call{Catalog: f.Catalog(), Script: f.Catalog().Script(name)})
	return shared != nil && shared.handler != nil
}

const withLibrary = `local lib = require "library" `

func TestOnlyFilesThatJustDefineAreLoadedOnce(t *testing.T) {
	for library, want := range map[string]bool{
		`local M = { n = 1 } function M.f() return M.n end return M`:                               true,
		`local M = {} M.n, M["m"] = 1, SITE M.f = function() local t = {} t.x = 1 end return M`:    true,
		`local rep, by = string.rep, { [4012] = "low", "first" } return { f = rep, g = by[4012] }`: true,
		`local json = require "tollbridge.json" local function f() end return { json.encode, f }`:  true,

		`return { at = os.time() }`:                          false,
		`return { at = math.random() }`:                      false,
		`print "loading" return {}`:                          false,
		`local id = require("tollbridge.crypto").uuid()`:     false,
		`if SITE then return {} end`:                         false,
		`local M = {} function M:f() end return M`:           false,
		`return { [os.time()] = 1 }`:                         false,
		`local M = {} M[os.time()] = 1 return M`:             false,
		`return { first = ({ 1 })[1], name = ... }`:          false,
		`return require "tollbridge.json".decode("{}")`:      false,
		`return { f = function() return require(SITE) end }`: false,
	} {
		f := newFixture(t, Files{"lib/library.lua": library, "scripts/A.lua": withLibrary + handler(`return lib.n`)})
		Equal(t, fmt.Sprint(library, f.isLoadedOnce("A")), fmt.Sprint(library, want))
	}
}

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

func TestCallsThatShareALoadedScriptKeepTheirOwnValues(t *testing.T) {
	f := newFixture(t, Files{
		"lib/library.lua": `local M = { UNIT = "EUR" }
			function M.counter() local own = { n = 0, unit = M.UNIT } return function() own.n = own.n + 1 return own.n .. own.unit end end
			return M`,
		"lib/late.lua":  `local lib = require "library" return { counter = lib.counter }`,
		"scripts/A.lua": withLibrary + handler(`local count = require("late").counter() count() return count() .. SCRIPT_NAME`),
	})
	Equal(t, f.isLoadedOnce("A"), true)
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

func TestAnEditedLibraryIsLoadedAgain(t *testing.T) {
	files := Files{"scripts/A.lua": withLibrary + handler(`return lib.n`), "lib/library.lua": `return { n = 1 }`}
	watching(t, files, func(t *testing.T, f *fixture) {
		Equal(t, f.call("A"), "1")
		f.change(Files{"lib/library.lua": `return { n = 22 }`})
		Equal(t, fmt.Sprint(f.call("A"), f.isLoadedOnce("A")), "22true")
	})
}

func TestEveryCallMeetsTheErrorOfADefinition(t *testing.T) {
	script, err := Compile("Op", "Op.lua", "local t = {}\nlocal n = t.a.b\n"+handler(`return n`))
	Must(t, err)
	f := newFixture(t, Files{})
	for range 2 {
		shown, _ := f.execute(script)
		Equal(t, strings.HasPrefix(shown, "error: Op.lua:2:"), true)
	}
}
