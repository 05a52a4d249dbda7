package store_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestStoredValues(t *testing.T) {
	files := Files{
		"scripts/Count.lua": StateScript(`return { n = store.update("n", function(n) return (n or 0) + 1 end), won = store.add("race", request.id) }`),
		"scripts/Write.lua": StateScript(`store.set("v", { 1.5, "\255\0", [true] = false, ["1"] = { 2^53 } }) store.set("brief", 1, 0.05)
			store.set("gone", 1) store.delete("gone") store.set("nil", 1) assert(store.update("nil", function() end) == nil)
			assert(store.add("false", false) and not store.add("false", 1))`),
		"scripts/Read.lua": StateScript(`local v = store.get("v")
			assert(v[1] == 1.5 and v[2] == "\255\0" and v[true] == false and v["1"][1] == 2^53)
			assert(store.get("gone") == nil and store.get("nil") == nil and store.get("false") == false)
			return { brief = store.get("brief") }`),
	}
	OnEveryStore(t, func(*testing.T) Setup { return Setup{Files: files} }, func(t *testing.T, a, b *Gateway) {
		var all Output
		Parallel(16, 100, func(i int) { fmt.Fprint(&all, []*Gateway{a, b}[i%2].Call("Count", "").Want(t, 200).Body) })
		for n := range 100 {
			Equal(t, strings.Count(all.String(), fmt.Sprintf("<n>%d<", n+1)), 1)
		}
		Equal(t, strings.Count(all.String(), "<won>true<"), 1)
		a.Call("Write", "").Want(t, 200)
		Eventually(t, "the value expires", func() bool { return b.Call("Read", "").Want(t, 200).Text("brief") == "" })
	})
}

func TestMistakesWithTheStore(t *testing.T) {
	cases := [][2]string{
		{`store.set("k", print)`, "a function cannot be stored"},
		{`local t = {} t.t = t store.set("k", t)`, "contains itself"},
		{`store.set("k", { ("x"):rep(40000), ("x"):rep(40000) })`, "larger than 64 KiB"},
		{`store.set("k", 1, 0)`, "the ttl must be above 0"},
		{`store.get(nil)`, "expected a string"},
		{`store.update("k", function() return store.get("other") end)`, "may not reach outside"},
		{`store.update("k", function() n2svcd.write_edr("E") return 1 end)`, "may not reach outside"},
		{`store.update("k", function() n2svcd.notice("fine") error("mine") end)`, "mine"},
		{`timer.set("t", 1, "Tick")`, "StoreApp::TimerLuaService"},
	}
	files := Files{}
	for i, c := range cases {
		files[fmt.Sprintf("scripts/S%d.lua", i)] = StateScript(`local _, e = pcall(function() ` + c[0] + ` end)
			return { e = e, free = store.update("k", function(v) return v == nil or nil end), gone = store.delete("k") }`)
	}
	g := Setup{Files: files}.Start(t)
	for i, c := range cases {
		g.Call(fmt.Sprint("S", i), "").Want(t, 200, c[1], "<free>true<")
	}
}

func TestStoredValuesBelongToOneLogicApp(t *testing.T) {
	setup := Setup{
		Files:      Files{"scripts/Add.lua": StateScript(`return { added = store.add("k", 1) }`)},
		SoapConfig: `<handlers><handler application="Other" path="/other"/></handlers>`,
		Applications: `<application name="Other" module="LogicApp"><config><services>
			<service module="SoapServerApp::SoapLuaService" script_dir="scripts"/></services></config></application>`,
	}
	g := setup.Start(t)
	g.Call("Add", "").Want(t, 200, ">true<")
	g.Call("Add", "").Want(t, 200, ">false<")
	g.URL += "other"
	g.Call("Add", "").Want(t, 200, ">true<")
}
