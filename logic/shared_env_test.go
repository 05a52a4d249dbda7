package logic

import (
	"fmt"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/reuse"
)

func TestOnlyScriptsThatCannotWriteShareTheirGlobals(t *testing.T) {
	f := newFixture(t, Files{
		"lib/reader.lua":  `local money = require "tollbridge.money" local M = {} function M.f() return money.add(1, 2), string.rep("a", 2) end return M`,
		"lib/writer.lua":  `function string.leak() end`,
		"lib/through.lua": `return function() require "writer" end`,
		"lib/passer.lua":  `return require "tollbridge.avp"`,
	})
	const avp = `local avp = require "tollbridge.avp" `
	for body, want := range map[string]bool{
		`return math.pi, SITE, n2svcd.time(), require("reader").f(), require("tollbridge.avp").get`: true,
		`require("reader").x = 1 local string = {} string.x = 1 args = 1`:                           true,

		`x = 1`: false, `function f() end`: false, `local g = _G`: false, `return _G.x`: false, `a, math.x = 1, 2`: false,
		`math["x"] = 1`: false, `function os.f() end`: false, `function os:f() end`: false, `table:insert(1)`: false,
		`rawset(math, "x", 1)`: false, `local m = math`: false, `return { bit32 }`: false, `(math or 1).x = 1`: false,
		`for _ in pairs(os) do end`: false, `local r = require`: false, `require(SITE)`: false, `pcall(require, "writer")`: false,
		`require "through"`: false, `require "passer"`: false, `require("tollbridge/avp").x = 1`: false, `require("string").x = 1`: false,
		`local m m = require "tollbridge.avp"`: false, `n2svcd.x = 1`: false,
		avp + `local function f() avp.x = 1 end`: false, avp + `local other = avp`: false, avp + `avp:get()`: false,
	} {
		script, err := Compile("Op", "Op.lua", handler(body))
		Must(t, err)
		Equal(t, fmt.Sprint(body, f.sharedEnvOf(&Call{Catalog: f.Catalog(), Script: script}) != nil), fmt.Sprint(body, want))
	}
}

func TestAnEditedLibraryEndsTheSharing(t *testing.T) {
	watching(t, Files{"scripts/A.lua": handler(`require "util" return COUNT or 0`), "lib/util.lua": ``}, func(t *testing.T, f *fixture) {
		Equal(t, f.call("A"), "0")
		f.change(Files{"lib/util.lua": `COUNT = (COUNT or 0) + 1`})
		Equal(t, f.call("A")+f.call("A"), "11")
	})
}

func TestResultCodesAsKeysTakeNoListRoom(t *testing.T) {
	f := newFixture(t, Files{"scripts/A.lua": handler(`local t = { [4010] = "a" } t[5030] = "b" return t`)})
	f.Execute(&Call{Catalog: f.Catalog(), Script: f.Catalog().Script("A"), Args: lua.LNil}, func(result lua.LValue, err error) {
		Must(t, err)
		items, fields := reuse.Extent(result.(*lua.LTable))
		Equal(t, fmt.Sprint(items, fields, Inspect(result)), `0 2{[4010] = "a", [5030] = "b"}`)
	})
	const backwards = `local t, json = {}, require "tollbridge.json" for i = 1500, 1, -1 do t[i] = i end n2svcd.write_edr("E", { t }) `
	Equal(t, f.run(backwards+`return #t .. json.encode(t):sub(-11)`), `"1500,1499,1500]"`)
	Contains(t, f.records.String(), "999,1000,1001,")
}

func BenchmarkTableKeys(b *testing.B) {
	for name, table := range map[string]string{"codes": `{ [4010] = 1, [4012] = 2, [5030] = 3 }`, "strings": `{ [SITE] = 1, b = 2, c = 3 }`} {
		f := newFixture(b, Files{"scripts/A.lua": handler(`local t = ` + table + ` return true`)})
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f.call("A")
			}
		})
	}
}
