package logic

import (
	"context"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// watching runs a test on a simulated clock, with the engine following its files.
func watching(t *testing.T, files Files, test func(*testing.T, *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, files)
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		defer running.Wait()
		defer stop()
		running.Go(func() { f.Run(ctx) })
		test(t, f)
	})
}

// change writes files, and waits the two seconds in which they must take effect.
func (f *fixture) change(files Files) {
	files.Write(f.t, f.dir)
	time.Sleep(2 * time.Second)
	synctest.Wait()
}

func (f *fixture) remove(name string) {
	Must(f.t, os.RemoveAll(filepath.Join(f.dir, name)))
	f.change(nil)
}

func TestChangedNewAndRemovedFilesTakeEffect(t *testing.T) {
	watching(t, Files{"scripts/A.lua": handler(`return 1`)}, func(t *testing.T, f *fixture) {
		path := filepath.Join(f.dir, "scripts/A.lua")
		before, err := os.Stat(path)
		Must(t, err)
		Files{"scripts/A.lua": handler(`return 2`)}.Write(t, f.dir)
		Must(t, os.Chtimes(path, before.ModTime(), before.ModTime()))
		f.change(nil)
		Equal(t, f.call("A"), "2")

		f.change(Files{"scripts/B.lua": `local v = require "util" ` + handler(`return v`), "lib/util.lua": `return "u1"`})
		Equal(t, f.call("B"), `"u1"`)
		f.change(Files{"lib/util.lua": `return "u2"`})
		Equal(t, f.call("B"), `"u2"`)
		f.remove("lib/util.lua")
		Contains(t, f.call("B"), "module 'util' is neither")
		f.remove("scripts/A.lua")
		Equal(t, f.call("A"), "no script")
		Equal(t, f.metric(`tollbridge_lua_reloads_total{outcome="ok"}`), 5)
	})
}

func TestBrokenEditKeepsTheLastGoodVersion(t *testing.T) {
	good := Files{"scripts/A.lua": `local v = require "util" ` + handler(`return v`), "lib/util.lua": `return 1`}
	for _, c := range []struct{ file, source, logged string }{
		{"scripts/A.lua", "\nreturn = 1", "scripts/A.lua:2: syntax error"},
		{"scripts/A.lua", "", "scripts/A.lua:1: the script must end with"},
		{"scripts/A.lua", "\n\nrequire 'utl' " + handler(""), "scripts/A.lua:3: module 'utl'"},
		{"lib/util.lua", "return (", "lib/util.lua:1: syntax error"},
		{"lib/util.lua", "local t\nreturn t.x", "lib/util.lua:2: attempt to index"},
	} {
		watching(t, good, func(t *testing.T, f *fixture) {
			f.change(Files{c.file: c.source})
			f.change(Files{"scripts/B.lua": handler(`return "b"`)})
			Equal(t, f.call("A")+f.call("B"), `1"b"`)
			Contains(t, f.log.String(), "level=ERROR", "last good version stays", c.logged)
			Equal(t, f.metric(`tollbridge_lua_reloads_total{outcome="error"}`), 2)
			Equal(t, f.metric(`tollbridge_lua_load_errors`), 1)
			f.change(good)
			Equal(t, f.metric(`tollbridge_lua_load_errors`), 0)
		})
	}
}

func TestScriptThatNeverWorkedFailsAloneUntilItIsMended(t *testing.T) {
	watching(t, Files{"scripts/A.lua": `require "late" ` + handler(`return 1`), "scripts/B.lua": handler(`return 2`)}, func(t *testing.T, f *fixture) {
		Contains(t, f.call("A"), "error: scripts/A.lua:1: module 'late'")
		Equal(t, f.call("B"), "2")
		f.change(Files{"lib/late.lua": ""})
		Equal(t, f.call("A"), "1")
	})
}

func TestMissingFolderKeepsEverything(t *testing.T) {
	watching(t, Files{"scripts/A.lua": handler(`return 1`)}, func(t *testing.T, f *fixture) {
		f.remove("scripts")
		Equal(t, f.call("A"), "1")
		Equal(t, f.metric(`tollbridge_lua_load_errors`), 1)
		f.change(Files{"scripts/A.lua": handler(`return 1`)})
		Equal(t, f.metric(`tollbridge_lua_load_errors`), 0)
	})
}

func TestLoadingAFileHasNoSideEffects(t *testing.T) {
	f := newFixture(t, Files{"scripts/A.lua": `require("n2.n2svcd").write_edr("E") ` + handler(`return 1`)})
	Equal(t, f.records.String(), "")
	Equal(t, f.call("A"), "1")
}

func TestRunningRequestFinishesOnItsVersion(t *testing.T) {
	watching(t, Files{"scripts/A.lua": handler(`n2svcd.wait(5) return "old " .. require "util"`), "lib/util.lua": `return "old"`}, func(t *testing.T, f *fixture) {
		result := make(chan string)
		go func() { result <- f.call("A") }()
		synctest.Wait()
		f.change(Files{"scripts/A.lua": handler(`return "new " .. require "util"`), "lib/util.lua": `return "new"`})
		Equal(t, f.call("A"), `"new new"`)
		Equal(t, <-result, `"old old"`)
	})
}

// Kubernetes writes each version to a hidden folder, and renames a link to it into place.
func TestConfigMapSwap(t *testing.T) {
	watching(t, nil, func(t *testing.T, f *fixture) {
		scripts := filepath.Join(f.dir, "scripts")
		Must(t, os.Symlink("..data/A.lua", filepath.Join(scripts, "A.lua")))
		for _, version := range []string{"1", "2"} {
			Files{"..v" + version + "/A.lua": handler("return " + version)}.Write(t, scripts)
			Must(t, os.Symlink("..v"+version, filepath.Join(scripts, "..data_tmp")))
			Must(t, os.Rename(filepath.Join(scripts, "..data_tmp"), filepath.Join(scripts, "..data")))
			f.change(nil)
			Equal(t, f.call("A"), version)
		}
		Equal(t, len(f.Catalog().Files()), 1)
	})
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	source := "-- note\r\n" + handler("return [[a\r\nb]]\r\n")
	wide := "\xFF\xFE"
	for _, c := range []byte(source) {
		wide += string([]byte{c, 0})
	}
	f := newFixture(t, Files{"scripts/Mark.lua": "\xEF\xBB\xBF" + source, "scripts/Wide.lua": wide})
	Equal(t, f.call("Mark"), `"a\nb"`)
	Equal(t, f.call("Wide"), `"a\nb"`)
}
