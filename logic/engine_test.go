package logic

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

type fixture struct {
	*Engine
	t            testing.TB
	dir          string
	log, records Output
	registry     *prometheus.Registry
}

func newFixture(t testing.TB, files Files, adjust ...func(*Options)) *fixture {
	f := &fixture{t: t, dir: t.TempDir(), registry: prometheus.NewRegistry()}
	Files{"scripts/.keep": ""}.Write(t, files.Write(t, f.dir))
	folder := func(name string) Folder { return Folder{os.DirFS(filepath.Join(f.dir, name)), name} }
	options := Options{
		Name: "Logic", Scripts: folder("scripts"), Libraries: []Folder{folder("lib"), folder("lib2")}, Globals: map[string]string{"SITE": "north"},
		Timeout: Patience, MaxConcurrent: 1000, Records: &f.records, Logger: f.log.Logger(), Registerer: f.registry,
	}
	for _, change := range adjust {
		change(&options)
	}
	var err error
	f.Engine, err = New(options)
	Must(t, err)
	return f
}

func handler(body string) string {
	return `local n2svcd = require "n2.n2svcd" return n2svcd.handler(function(args) ` + body + "\nend)"
}

func (f *fixture) execute(script *File) (shown string, err error) {
	f.Execute(&Call{ID: "id-1", Catalog: f.Catalog(), Script: script, Args: lua.LNil}, func(result lua.LValue, failure error) {
		if shown, err = fmt.Sprint("error: ", failure), failure; err == nil {
			shown = Inspect(result)
		}
	})
	return shown, err
}

func (f *fixture) try(body string) (string, error) {
	script, err := Compile("Op", "Op.lua", handler(body))
	Must(f.t, err)
	return f.execute(script)
}

// run gives a handler's result or error as text.
func (f *fixture) run(body string) string {
	result, _ := f.try(body)
	return result
}

// call does the same for a script in the catalog.
func (f *fixture) call(name string) string {
	script := f.Catalog().Script(name)
	if script == nil {
		return "no script"
	}
	result, _ := f.execute(script)
	return result
}

func (f *fixture) metric(prefix string) float64 { return Sum(Scrape(f.registry), prefix) }

func TestNothingARequestWritesReachesTheNext(t *testing.T) {
	f := newFixture(t, Files{
		"lib/store.lua":   `local kept local M = {} function M.swap(v) local old = kept kept = v return old end return M`,
		"lib/patcher.lua": `function string.leak() end LEAK = 1`,
	})
	for _, c := range []struct{ write, read string }{
		{`leak = 1`, `leak`},
		{`_G.leak = 1`, `_G.leak`},
		{`rawset(_G, "leak", 1)`, `leak`},
		{`setmetatable(_G, { __index = { leak = 1 } })`, `leak`},
		{`type = 1`, `type == 1`},
		{`SITE = "south"`, `SITE == "south"`},
		{`string.leak = 1`, `string.leak`},
		{`string.leak = 1`, `("").leak`},
		{`string.upper = string.lower`, `("a"):upper() == "a"`},
		{`rawset(table, "leak", 1)`, `table.leak`},
		{`math.pi = 3`, `math.pi == 3`},
		{`setmetatable(os, { __index = { leak = 1 } })`, `os.leak`},
		{`for _, v in pairs(_G) do if type(v) == "table" then v.leak = 1 end end`, `bit32.leak`},
		{`require("string").leak = 1`, `("").leak`},
		{`n2svcd.leak = 1`, `n2svcd.leak`},
		{`require("tollbridge.money").leak = 1`, `require("tollbridge.money").leak`},
		{`require("store").leak = 1`, `require("store").leak`},
		{`require("store").swap(1)`, `require("store").swap()`},
		{`require "patcher"`, `LEAK and ("").leak`},
		{`pcall(function() leak = 1 error("e") end)`, `leak`},
	} {
		Equal(t, c.write+f.run(c.write+` return not not (`+c.read+`)`), c.write+"true")
		Equal(t, c.write+f.run(`return not not (`+c.read+`)`), c.write+"false")
		f.run(c.write + ` error("failed")`)
		Equal(t, c.write+f.run(`return not not (`+c.read+`)`), c.write+"false")
	}
	Equal(t, f.metric(`tollbridge_lua_states{state="idle"}`), 1) // so all of them did share one state
}

func TestScriptUpvaluesStartAfresh(t *testing.T) {
	f := newFixture(t, Files{"scripts/Count.lua": "local seen = {} " + handler(`seen[#seen + 1] = 1 return #seen`)})
	Equal(t, f.call("Count")+f.call("Count"), "11")
}

func TestSharedThingsAreOutOfReach(t *testing.T) {
	f := newFixture(t, Files{"secret.lua": "return 1", "scripts/Other.lua": handler(""), "lib/a_test.lua": "return 1"})
	Equal(t, f.run(`local names = {} for name in pairs(_G) do names[#names + 1] = name end table.sort(names) return table.concat(names, " ")`),
		`"APPLICATION_NAME INSTANCE_IDX SCRIPT_NAME SCRIPT_VERSION SERVICE_MODULE SITE TRACE_LEVEL _G _VERSION assert bit32 error getmetatable ipairs math next os pairs `+
			`pcall print rawequal rawget rawset require select setmetatable string table tonumber tostring type unpack xpcall"`)
	Equal(t, f.run(`local names = {} for name in pairs(os) do names[#names + 1] = name end return names`), `{"clock", "date", "difftime", "time"}`)
	for _, attempt := range []string{
		`getmetatable("").__index.leak = 1`, `setmetatable("", {})`, `setmetatable(1, {})`, `setmetatable(print, {})`, `setmetatable(nil, {})`,
		`local s = "" s.leak = 1`, `print.leak = 1`,
		`require "io"`, `require "debug"`, `require "coroutine"`, `require "Other"`, `require "a_test"`, `require "../secret"`,
		fmt.Sprintf("require %q", filepath.Join(f.dir, "secret")),
	} {
		Contains(t, attempt+": "+f.run(attempt), ": error: ")
	}
}

func TestRequire(t *testing.T) {
	f := newFixture(t, Files{
		"lib/a/b.lua": `return { name = ... }`, "lib/pack/init.lua": `return "init"`, "lib/both.lua": `return 1`, "lib2/both.lua": `return 2`,
		"lib2/quiet.lua": `LOADS = (LOADS or 0) + 1`, "lib/loop.lua": `return require "loop"`, "lib/n2/n2svcd.lua": `return "impostor"`,
	})
	Equal(t, f.run(`return { require("a.b").name, require "a.b" == require "a/b", require "pack", require "both", require "quiet", require "quiet", LOADS }`),
		`{"a.b", true, "init", 1, true, true, 1}`)
	Contains(t, f.run(`require "loop"`), "loop")
	Contains(t, f.run(`require "tollbridge.mony"`), "did you mean tollbridge.money?")
}

func allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestRunawaysEndAndTheNextRequestWorks(t *testing.T) {
	RealTime(t)
	short := newFixture(t, nil, func(o *Options) { o.Timeout = 200 * time.Millisecond })
	for _, body := range []string{
		`while true do end`,
		`::again:: goto again`,
		`return pcall(function() while true do end end)`,
		`while true do pcall(function() while true do end end) end`,
		`return xpcall(error, function() while true do end end)`,
		`local function f() return f() end return f()`,
		`local function f() return f() end return pcall(f)`,
		`local function f() pcall(f) pcall(f) end f()`,
		`table.sort({ 1, 2 }, function() while true do end end)`,
		`return tostring(setmetatable({}, { __tostring = function() while true do end end }))`,
		`n2svcd.notice("%s", setmetatable({}, { __tostring = function() while true do end end }))`,
		`return pcall(n2svcd.wait, math.huge)`,
		`return ("x" .. (" "):rep(1e6) .. "x"):match("^%s*(.-)%s*$")`,
		`return pcall(string.find, ("a"):rep(60), ("a*"):rep(30) .. "b")`,
		`return ("("):rep(1e6):gsub("%b()", "")`,
		`for _ in ("a"):rep(1e6):gmatch(".-b") do end`,
	} {
		if _, err := short.try(body); !errors.Is(err, ErrTimeout) {
			t.Errorf("%s: got %v", body, err)
		}
		Equal(t, short.run(`return 1`), "1")
	}

	f := newFixture(t, nil)
	for body, want := range map[string]string{
		`local function f() return 1 + f() end f()`:                                       "overflow",
		`local function f(...) return f(` + strings.Repeat("1, ", 150) + `...) end f()`:   "overflow",
		`return setmetatable({}, { __index = function(t, k) return t[k] end }).x`:         "overflow",
		`local function f() return ("a"):gsub(".", f) end f()`:                            "overflow",
		`local function f() error(select(2, pcall(f)), 0) end f()`:                        "overflow",
		`return ("x"):rep(1e12)`:                                                          "longer than the limit",
		`return (""):rep(1e12, "x")`:                                                      "longer than the limit",
		`local s = "x" while true do s = s .. s end`:                                      "longer than the limit",
		`local s = ("x"):rep(1e6) return s:gsub(".", s)`:                                  "longer than the limit",
		`local s, t = ("x"):rep(1e6), {} for i = 1, 1e4 do t[i] = s end table.concat(t)`:  "longer than the limit",
		`return ("x"):rep(1e6):byte(1, -1)`:                                               "too long",
		`return ("x"):rep(1000):match(("x?"):rep(1000))`:                                  "too complex",
		`local t = {} t.t = t error(t)`:                                                   "raised a table",
		`local t = {} for _ = 1, 30 do t = { t, t } end n2svcd.write_edr("E", { t = t })`: "larger than",
	} {
		Contains(t, body+": "+f.run(body), ": error: ", want)
		Equal(t, f.run(`return 1`), "1")
	}
}

func TestOrdinaryWorkStaysSmall(t *testing.T) {
	f := newFixture(t, nil)
	for body, limit := range map[string]uint64{
		`local t = {} t[5000000] = 1 t[2^40] = 2 assert(t[5000000] + t[2^40] == 3)`:                       1 << 20,
		`assert(select(2, ("a "):rep(30000):gsub(" ", "_")) == 30000)`:                                    1 << 20,
		`assert(#("x" .. (" "):rep(2000) .. "x"):match("^%s*(.-)%s*$") == 2002)`:                          1 << 20,
		`for _ in ("a "):rep(30000):gmatch("%a") do end`:                                                  4 << 20,
		`local function f(n) if n == 0 then error("e") end return f(n - 1) end assert(not pcall(f, 2e5))`: 4 << 20,
	} {
		if size := allocated(func() { Equal(t, f.run(body), "nil") }); size > limit {
			t.Errorf("%s allocated %d bytes", body, size)
		}
	}
}

func TestPoolRefusesBeyondItsLimitAndShrinksAfterABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, nil, func(o *Options) { o.MaxConcurrent = 50 })
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		defer running.Wait()
		defer stop()
		running.Go(func() { f.Run(ctx) })
		for range 50 {
			running.Go(func() { Equal(t, f.run(`n2svcd.wait(1) return 1`), "1") })
		}
		synctest.Wait()
		_, err := f.try("")
		Equal(t, err, ErrBusy)
		Equal(t, f.metric(`tollbridge_lua_states{state="busy"}`), 50)
		time.Sleep(2 * time.Second)
		Equal(t, f.metric(`tollbridge_lua_states{state="idle"}`), 50)
		for range 12 {
			Equal(t, f.run(`n2svcd.wait(1) return 1`), "1")
		}
		Equal(t, f.metric(`tollbridge_lua_states`), 1)
	})
}

func TestTimeFunctionsAndGlobals(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, nil, func(o *Options) { o.TraceLevel = 2 })
		Equal(t, f.run(`local from, named = n2svcd.gettimeofday(), n2svcd.get_time_of_day() n2svcd.wait(1.25)
			return { n2svcd.time(), n2svcd.gettimeofday(), n2svcd.get_time_of_day(), n2svcd.tv_interval(from), n2svcd.tv_interval(named, { 946684802, 5 }) }`),
			`{946684801, {946684801, 250000}, {seconds = 946684801, microseconds = 250000}, 1.25, 2.000005}`)
		Equal(t, f.run(`return { SCRIPT_NAME, APPLICATION_NAME, TRACE_LEVEL, INSTANCE_IDX, SITE }`), `{"Op", "Logic", 2, 0, "north"}`)
		Contains(t, f.run(`n2svcd.wait(-1)`), "0 or more")
		Contains(t, f.run(`n2svcd.tv_interval({})`), "gettimeofday")
	})
}

func TestLogging(t *testing.T) {
	const body = `n2svcd.debug("d %d", 1) n2svcd.debug_var({ a = { 1, "x" } }) n2svcd.notice("n %.1f", 2) print("p", nil, 1234567.5)
		n2svcd.warning("AB-CD-12345", "w %s", "x") n2svcd.notice("100% plain") n2svcd.notice("bad %d", "x") return 1`
	f := newFixture(t, nil)
	Equal(t, f.run(body), "1")
	Contains(t, f.log.String(), `level=INFO msg="n 2.0" request_id=id-1 script=Op`, `msg="p\tnil\t1234567.5"`,
		`level=WARN msg="w x" event_id=AB-CD-12345`, `msg="100% plain" request_id`, `msg="bad %d" format_error=`)
	Lacks(t, f.log.String(), "DEBUG")

	var debug Output
	newFixture(t, nil, func(o *Options) {
		o.Logger = slog.New(slog.NewTextHandler(&debug, &slog.HandlerOptions{Level: slog.LevelDebug}))
	}).run(body)
	Contains(t, debug.String(), `level=DEBUG msg="d 1"`, `msg="{a = {1, \"x\"}}"`)
}

func TestStatisticsAreBounded(t *testing.T) {
	f := newFixture(t, nil)
	Equal(t, f.run(`n2svcd.stat_increment("a") n2svcd.stat_increment("a") for i = 1, 1000 do n2svcd.stat_increment("\255" .. i) end`), "nil")
	Equal(t, f.metric(`tollbridge_lua_stat_total{name="a"}`), 2)
	Equal(t, strings.Count(Scrape(f.registry), "\ntollbridge_lua_stat_total"), maxStatNames+1)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestEventRecords(t *testing.T) {
	const body = `n2svcd.write_edr("E", { z = "a\n\"", n = 15555550142, list = { 1.5, true }, bytes = "\255", none = {} }, "billing") return 1`
	f := newFixture(t, nil)
	Equal(t, f.run(body), "1")
	Contains(t, f.records.String(), `{"version":1,"time":"`, `"application":"Logic","script":"Op","request_id":"id-1","event":"E","stream":"billing",`+
		`"fields":{"z":"a\n\"","n":15555550142,"list":[1.5,true],"bytes":{"base64":"/w=="},"none":{}}}`+"\n")
	Contains(t, f.run(`local t = {} t.t = t n2svcd.write_edr("E", t)`), "contain themselves")
	Contains(t, f.run(`n2svcd.write_edr("E", { f = print })`), "a function")
	Equal(t, strings.Count(f.records.String(), "\n"), 1)

	Equal(t, newFixture(t, nil, func(o *Options) { o.Records = nil }).run(body), "1")

	failing := newFixture(t, nil, func(o *Options) { o.Records = fullDisk{} })
	Equal(t, failing.run(body), "1")
	Contains(t, failing.log.String(), "disk full", "15555550142")
	Equal(t, failing.metric("tollbridge_lua_edr_errors_total"), 1)
}

// The records of one constructor go from call to call, so callers that overlap must never find each other's values in them.
func TestReusedRecordsCarryNothingOver(t *testing.T) {
	f := newFixture(t, nil)
	script, err := Compile("Op", "Op.lua", handler(`
		local n, all = tonumber(args), {}
		for i = 1, 200 do all[i] = { own = n, odd = n % 2 == 1 and n or nil } end
		if n % 3 == 0 then all[1].extra, all[2][1] = n, n setmetatable(all[3], { __index = { extra = n } }) end
		n2svcd.wait(0.001)
		for i, r in ipairs(all) do
			assert(r.own == n and r.odd == (n % 2 == 1 and n or nil))
			assert(n % 3 == 0 and i <= 3 or r.extra == nil and r[1] == nil)
		end
		return all[200]`))
	Must(t, err)
	var callers sync.WaitGroup
	for caller := range 16 {
		callers.Go(func() {
			for n := caller * 100; n < caller*100+20; n++ {
				f.Execute(&Call{Catalog: f.Catalog(), Script: script, Args: lua.LNumber(n)}, func(result lua.LValue, err error) {
					runtime.Gosched()
					if err != nil || result.(*lua.LTable).RawGetString("own") != lua.LNumber(n) {
						t.Errorf("call %d: %v", n, err)
					}
				})
			}
		})
	}
	callers.Wait()
}

func BenchmarkLuaLeg(b *testing.B) {
	f := newFixture(b, nil)
	script, err := Compile("Op", "Op.lua", handler(`return { reference = ("order-%d"):format(7), items = { { n = 1 }, { n = 2 } } }`))
	Must(b, err)
	b.ReportAllocs()
	for b.Loop() {
		f.Execute(&Call{Catalog: f.Catalog(), Script: script, Args: lua.LNil}, func(_ lua.LValue, err error) { Must(b, err) })
	}
}
