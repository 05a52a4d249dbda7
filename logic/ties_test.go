package logic

import (
	"os"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func calling(function string) string {
	return `local util = require "util" ` + handler(`return util.`+function+`()`)
}

func offering(function, result string) string {
	return `return { ` + function + ` = function() return ` + result + ` end }`
}

var project = Files{"scripts/A.lua": calling("old"), "lib/util.lua": offering("old", "1"), "scripts/Other.lua": handler(`return 1`)}

func TestFilesThatChangeTogetherAreTakenTogether(t *testing.T) {
	renamed := Files{"scripts/A.lua": calling("new"), "lib/util.lua": offering("new", "2")}
	for broken := range renamed {
		watching(t, project, func(t *testing.T, f *fixture) {
			renamed.Write(t, f.dir)
			f.change(Files{broken: "return (", "scripts/Other.lua": handler(`return 2`), "scripts/New.lua": handler(`return 2`)})
			Equal(t, f.call("A")+f.call("Other")+f.call("New"), "11no script")
			Contains(t, f.log.String(), `belongs with one that was refused" file=scripts/Other.lua refused=`+broken)
			Equal(t, f.metric("tollbridge_lua_load_errors"), 1)

			// Edits that leave the mistake in place do not part the script from its library.
			f.change(Files{broken: "return (("})
			for name, source := range renamed {
				if name != broken {
					f.change(Files{name: source + " "})
				}
			}
			Equal(t, f.call("A")+f.call("Other"), "11")

			f.change(Files{broken: renamed[broken]})
			Equal(t, f.call("A")+f.call("Other")+f.call("New"), "222")
			Equal(t, f.metric("tollbridge_lua_load_errors"), 0)
		})
	}
}

func TestAFileThatStaysBrokenBlocksNoUnrelatedEdit(t *testing.T) {
	watching(t, project, func(t *testing.T, f *fixture) {
		f.change(Files{"lib/util.lua": "return (", "scripts/Other.lua": handler(`return 2`)})
		Equal(t, f.call("Other"), "1")
		f.change(Files{"scripts/Other.lua": handler(`return 3`)})
		Equal(t, f.call("Other"), "3")
	})
	watching(t, project, func(t *testing.T, f *fixture) {
		f.change(Files{"scripts/A.lua": `require "util" return (`})
		f.change(Files{"lib/util.lua": offering("old", "2")})
		Equal(t, f.call("A"), "2")
	})
}

func TestAScriptWaitsForTheBrokenLibraryThatCameBeforeIt(t *testing.T) {
	indirect := Files{"scripts/A.lua": calling("old"), "lib/util.lua": `return require 'deep.core'`, "lib/deep/core.lua": offering("old", "1")}
	watching(t, indirect, func(t *testing.T, f *fixture) {
		f.change(Files{"lib/deep/core.lua": "return ("})
		f.change(Files{"scripts/A.lua": calling("new")})
		Equal(t, f.call("A"), "1")
		f.change(Files{"lib/deep/core.lua": offering("new", "2")})
		Equal(t, f.call("A"), "2")
	})
}

func TestARemovalWaitsToo(t *testing.T) {
	watching(t, project, func(t *testing.T, f *fixture) {
		Must(t, os.Remove(f.dir+"/lib/util.lua"))
		f.change(Files{"scripts/A.lua": "return ("})
		Equal(t, f.call("A"), "1")
		f.change(Files{"scripts/A.lua": handler(`return 2`)})
		Equal(t, f.call("A"), "2")
		Equal(t, f.Catalog().Library("util"), nil)
	})
}

func TestADataFileChangesWithItsScript(t *testing.T) {
	reading := func(column string) string {
		return loadData + `local prices = data.load("p.csv", "id") ` + handler(`return prices.a.`+column)
	}
	renamed := Files{"scripts/A.lua": reading("cost"), "lib/p.csv": "id,cost\na,2"}
	for broken, text := range (Files{"scripts/A.lua": "return (", "lib/p.csv": "id,cost\na,2\na,3"}) {
		watching(t, Files{"scripts/A.lua": reading("price"), "lib/p.csv": "id,price\na,1"}, func(t *testing.T, f *fixture) {
			f.change(nil)
			renamed.Write(t, f.dir)
			f.change(Files{broken: text})
			Equal(t, f.call("A"), `"1"`)
			f.change(renamed)
			Equal(t, f.call("A"), `"2"`)
		})
	}
}

func TestFoldersOfOneRevisionWaitForEachOther(t *testing.T) {
	watching(t, project, func(t *testing.T, f *fixture) {
		f.change(Files{"scripts/.revision": "1", "lib/.revision": "1"})
		f.change(Files{"scripts/.revision": "2", "scripts/A.lua": calling("new")})
		Equal(t, f.call("A"), "1")
		f.change(Files{"lib/.revision": "2", "lib/util.lua": offering("new", "2")})
		Equal(t, f.call("A"), "2")
	})
}

func TestTheLogSaysWhenThereIsNoGoodVersion(t *testing.T) {
	watching(t, project, func(t *testing.T, f *fixture) {
		f.change(Files{"scripts/New.lua": "return ("})
		Contains(t, f.log.String(), "it has no good version")
		Lacks(t, f.log.String(), "last good version")
	})
}
