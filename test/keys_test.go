package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// counting answers with its request's id, so that a second run shows.
func counting(fields, options string) string {
	return "---@param args { " + fields + " }\nlocal function handler(args, request) return { id = request.id } end\n" +
		"return require('n2.n2svcd').handler(handler" + options + ")"
}

const ownKey = `, { replay_key = "ref" }`

func TestRetryFindsItsFirstResultAfterAnEdit(t *testing.T) {
	RealTime(t)
	const fields, arguments = "ref: integer, amount: xsd.decimal", "<ref>007</ref><amount>1.50</amount>"
	for name, c := range map[string]struct {
		script     string
		configured bool
		logicName  string
		want       int
	}{
		"an optional list is added":     {counting(fields+", tag?: string[]", ownKey), false, "Logic", 200},
		"a required field is added":     {counting(fields+", shop: string", ownKey), false, "Logic", 200},
		"the amount becomes a string":   {counting("ref: integer, amount: string", ownKey), false, "Logic", 200},
		"the key becomes a string":      {counting("ref: string, amount: xsd.decimal", ownKey), false, "Logic", 200},
		"the LogicApp is renamed":       {counting(fields, ownKey), false, "Renamed", 200},
		"broken, with a configured key": {"broken (", true, "Logic", 200},
		"broken, with its own key":      {"broken (", false, "Logic", 503},
	} {
		t.Run(name, func(t *testing.T) {
			setup := Setup{Files: Files{"scripts/Op.lua": counting(fields, ownKey)}, Applications: StoreApp("sqlite:" + filepath.Join(t.TempDir(), "db"))}
			if c.configured {
				setup.SoapConfig = Keyed("Op", "ref")
			}
			before := setup.Start(t)
			first := before.Call("Op", arguments).Want(t, 200)
			before.Stop()

			setup.Files["scripts/Op.lua"] = c.script
			setup.Files["n2svcd.xml"] = strings.ReplaceAll(setup.XML(), `"Logic"`, `"`+c.logicName+`"`)
			g := setup.Launch(t) // with a broken script it never gets ready
			if retry := g.Call("Op", arguments).Want(t, c.want); c.want == 200 {
				Equal(t, retry.Body, first.Body)
			} else {
				Lacks(t, retry.Body, "nothing was sent")
			}
			Equal(t, g.Call("Op", "<ref>007</ref><amount>2</amount>").Status == 200, false)
			Equal(t, g.Metric("tollbridge_lua_executions_total"), 0)
		})
	}
}

func TestKeyThatBecomesANumberStillFindsItsRecord(t *testing.T) {
	setup := Setup{Files: Files{"scripts/Op.lua": counting("ref: string", ownKey)}, Applications: StoreApp("sqlite:" + filepath.Join(t.TempDir(), "db"))}
	first := setup.Start(t).Call("Op", "<ref>007</ref>").Want(t, 200)
	setup.Files["scripts/Op.lua"] = counting("ref: integer", ownKey)
	Equal(t, setup.Start(t).Call("Op", "<ref>007</ref>").Body, first.Body)
}

func TestScriptsOwnKey(t *testing.T) {
	g := Setup{SoapConfig: Keyed("Overruled", "other"), Files: Files{
		"scripts/Pair.lua":      "print('loading')\n" + counting("a: string, b: string", `, { replay_key = "a, b" }`),
		"scripts/Overruled.lua": counting("ref: string, other: string", ownKey),
	}}.Start(t)
	id := func(operation, arguments string) string { return g.Call(operation, arguments).Want(t, 200).Text("id") }
	first := id("Pair", "<a>x</a><b>yz</b>")
	Equal(t, id("Pair", "<a>x</a><b>yz</b>"), first)
	Equal(t, id("Pair", "<a>xy</a><b>z</b>") == first, false)
	g.Call("Pair", "<a>x</a><b/>").Want(t, 500, "a, b is missing")
	g.Get(g.AdminURL+"api/replay?operation=Pair&key=x&key=yz").Want(t, 200, first)
	Equal(t, id("Overruled", "<ref>1</ref><other>1</other>") == id("Overruled", "<ref>1</ref><other>2</other>"), false)

	for script, want := range map[string]string{
		counting("ref: string", `, { replaykey = "ref" }`):                 "did you mean replay_key?",
		counting("ref: string", `, { replay_key = true }`):                 "as a string",
		counting("reference: string", ownKey):                              "has no element ref",
		counting("ref: string", `, { replay_key = "a b" }`):                "dotted path",
		"require('n2.n2svcd').wait(0)\n" + counting("ref: string", ownKey): "must reach n2svcd.handler",
	} {
		Contains(t, Tollbridge(t, "", 1, "check", "--config", Setup{Files: Files{"scripts/Op.lua": script}}.Write(t)), want)
	}
}

func TestReloadLeavesNoOperationUnguarded(t *testing.T) {
	RealTime(t)
	g := Setup{SoapConfig: Keyed("Charge", "ref"), Files: Files{"scripts/Charge.lua": counting("ref: string", "")}}.Start(t)
	reload := func(change func()) {
		before := g.Metric("tollbridge_lua_reloads_total")
		change()
		Eventually(t, "the change is seen", func() bool { return g.Metric("tollbridge_lua_reloads_total") > before })
	}
	guarded := func(operation string) {
		t.Helper()
		Equal(t, g.Call(operation, "<ref>1</ref>").Want(t, 200).Body, g.Call(operation, "<ref>1</ref>").Body)
	}
	reload(func() { Files{"scripts/New.lua": counting("ref: string", ownKey)}.Write(t, g.Dir) })
	guarded("New")

	reload(func() { Files{"scripts/Charge.lua": counting("reference: string", "")}.Write(t, g.Dir) })
	g.Log.Await(t, "replay_key: the request of Charge has no element ref")
	guarded("Charge")

	rename := func(from, to string) func() {
		return func() { Must(t, os.Rename(filepath.Join(g.Dir, "scripts", from), filepath.Join(g.Dir, "scripts", to))) }
	}
	reload(rename("Charge.lua", "charge.lua"))
	g.Log.Await(t, "has a replay key for Charge, but this script is charge")
	reload(rename("New.lua", "new.lua"))
	guarded("new")
	g.Call("charge", "<reference>1</reference>").Want(t, 503, "script cannot be loaded")
}
