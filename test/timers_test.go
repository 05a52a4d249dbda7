package test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func timerFiles(tick string) Files {
	return Files{
		"scripts/Set.lua":    StateScript(`timer.set(args.id, tonumber(args.wait or 0), "Tick", { n = args.n })`),
		"scripts/Cancel.lua": StateScript(`return { waiting = timer.cancel(args.id) }`),
		"timers/Tick.lua":    StateScript(tick),
	}
}

const debitOne = `local r = credit.debit { msisdn = "15555550142", amount = 1, currency = "EUR", reference = request.id }
	if r.status == "not_taken" then error(r.message) end `

func TestEachTimerFiresOnce(t *testing.T) {
	RealTime(t)
	files := timerFiles(`n2svcd.write_edr(request.id .. "=" .. args.n)`)
	OnEveryStore(t, func(*testing.T) Setup { return Setup{Files: files} }, func(t *testing.T, a, b *Gateway) {
		a.Call("Set", "<id>replaced</id><n>1</n><wait>3600</wait>").Want(t, 200)
		b.Call("Set", "<id>replaced</id><n>2</n>").Want(t, 200)
		a.Call("Set", "<id>cancelled</id><n>1</n><wait>3600</wait>").Want(t, 200)
		b.Call("Cancel", "<id>cancelled</id>").Want(t, 200, ">true<")
		Parallel(4, 50, func(i int) { a.Call("Set", fmt.Sprintf("<id>t%d</id><n>%[1]d</n><wait>0.1</wait>", i)).Want(t, 200) })
		records := func() string {
			if a == b {
				return a.Records.String()
			}
			return a.Records.String() + b.Records.String()
		}
		Eventually(t, "all have fired", func() bool { return strings.Count(records(), "\n") >= 51 })
		b.Call("Cancel", "<id>cancelled</id>").Want(t, 200, ">false<")
		a.Stop()
		b.Stop()
		Equal(t, strings.Count(records(), "\n"), 51)
		Contains(t, records(), `"replaced=2"`, `"t0=0"`, `"t49=49"`)
	})
}

func TestTimerThatSetsItselfNeverOverlaps(t *testing.T) {
	RealTime(t)
	t.Parallel()
	g := Setup{Logic: Params{"trace_level": "1"}, Files: timerFiles(`assert(store.add("running", true), "overlap")
		local n = args.n + 1
		if n < 3 then timer.set(request.id, 0, "Tick", { n = n }) end
		n2svcd.wait(0.4) store.delete("running")`)}.Start(t)
	g.Call("Set", "<id>t</id><n>0</n>").Want(t, 200)
	Eventually(t, "it has run three times", func() bool { return g.Metric(`tollbridge_timer_firings_total{outcome="ok"`) == 3 })
	Lacks(t, g.Log.String(), "overlap")
	g.Get(g.AdminURL+"?operation=Tick").Want(t, 200, "timer t")
}

func TestTimerWaitsOutAnOutage(t *testing.T) {
	RealTime(t)
	t.Parallel()
	port := FreePort(t)
	g := Setup{Files: timerFiles(debitOne), Diameter: Params{"remote_port": port, "reconnect_interval": "0.1"}}.Launch(t)
	g.Call("Set", "<id>renewal</id>").Want(t, 200)
	g.Log.Await(t, "outcome=postponed")
	ocs, _ := Program.Simulate(t, port)
	Eventually(t, "it has run", func() bool { return g.Metric(`tollbridge_timer_firings_total{outcome="ok"`) == 1 })
	ocs.Await(t, `"reference":"renewal"`)
}

func TestTimerRunsAgainAfterACrashAndNeverDebitsTwice(t *testing.T) {
	RealTime(t)
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	config := Setup{
		Files: timerFiles(`if request.id == "paid" then ` + debitOne + ` end
			if os.time() < request.due + 2 then n2svcd.notice("stalling " .. request.id) n2svcd.wait(5) end n2svcd.write_edr("ended " .. request.id)`),
		Diameter: Params{"remote_port": port}, Logic: Params{"script_timeout": "1.5"}, Applications: StoreApp("sqlite:db"),
	}.Write(t)
	first := Program.Start(t, nil, "--config", config)
	first.AwaitReady(t)
	first.Call("Set", "<id>paid</id>").Want(t, 200)
	first.Call("Set", "<id>free</id>").Want(t, 200)
	first.Await(t, "stalling paid")
	first.Await(t, "stalling free")
	first.Kill()

	second := Program.Start(t, nil, "--config", config)
	second.Await(t, "ended free")
	second.Await(t, "outcome=unknown")
	listed := second.Outcomes(t)
	Equal(t, len(listed), 1)
	Equal(t, listed[0].Operation, "timer:Logic/Tick")
	second.Settle(listed[0].ID, `{"carried_out": true}`).Want(t, 200)
	second.Await(t, "ended paid")
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Equal(t, len(second.Outcomes(t)), 0)
}

func TestToolsKnowTheStoreAndTimers(t *testing.T) {
	files := timerFiles(`store.update("ticks", function(n) return (n or 0) + 1 end) n2svcd.write_edr("tick", { at = os.time() })
		assert(args.n ~= "bad", "a bad tick") timer.set(request.id, 86400, "Tick")`)
	files["tests/timer_test.lua"] = `local test, store = require "tollbridge.test", require "tollbridge.store"
		for i = 1, 2 do test.case("a fresh store " .. i, function()
			local start = os.time()
			assert(store.add("seen", true, 100))
			test.call("Set", { id = "t", wait = 60 })
			test.equal(test.advance(59).records, {})
			local run = test.advance(2 * 86400 + 2)
			test.equal({ #run.records, store.get("ticks"), run.errors }, { 3, 3, {} })
			test.equal(run.records[3].fields.at - start >= 2 * 86400 + 60 and store.get("seen"), nil)
			test.call("Set", { id = "t", n = "bad" })
			assert(test.advance(0).errors[1]:find("a bad tick"))
		end) end`
	config := Setup{Files: files, Applications: StoreApp("postgres://127.0.0.1:1/none")}.Write(t)
	dir := strings.TrimSuffix(config, "n2svcd.xml")
	Contains(t, Tollbridge(t, dir, 0, "test"), "2 passed")
	Files{"scripts/Typo.lua": `local timer = require "tollbridge.timer" ` + Script(`timer.set("t", 1, "Tik")`), "timers/Broken.lua": "return ("}.Write(t, dir)
	Contains(t, Tollbridge(t, dir, 1, "check"), `Typo.lua:1: the timer service has no script "Tik"`, "did you mean Tick", "timers/Broken.lua")
}

func TestOperatorRetriesAFailedTimerWithoutASecondDebit(t *testing.T) {
	RealTime(t)
	files := timerFiles(`if request.id == "paid" then ` + debitOne + ` end
		assert(store.get("mended"), "a bad tick")`)
	files["scripts/Mend.lua"] = StateScript(`store.set("mended", true)`)
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Files: files, Diameter: Params{"remote_port": port}, Applications: StoreApp("sqlite:db")}.Start(t)
	timers := func(status int, args ...string) string {
		return Tollbridge(t, t.TempDir(), status, slices.Concat([]string{"timers"}, g.AdminFlags(), args)...)
	}
	fired := func(outcome string, count float64) {
		Eventually(t, "the timers have fired and are given back", func() bool {
			return g.Metric(`tollbridge_timer_firings_total{outcome="`+outcome+`"`) == count && !strings.Contains(g.Get(g.AdminURL+"api/timers").Body, `"running"`)
		})
	}
	Contains(t, timers(0, "list"), "no timer")
	for _, id := range []string{"paid", "free", "replaced"} {
		g.Call("Set", "<id>"+id+"</id>").Want(t, 200)
	}
	fired("error", 3)
	g.Call("Set", "<id>replaced</id><wait>3600</wait>").Want(t, 200)
	Parallel(8, 600, func(i int) { g.Call("Set", fmt.Sprintf("<id>later%d</id><wait>3600</wait>", i)).Want(t, 200) })
	list := timers(0, "list")
	Equal(t, strings.Count(list, "a bad tick"), 3)
	Equal(t, strings.Count(list, " waiting "), 601)

	g.Call("Mend", "").Want(t, 200)
	Contains(t, timers(1, "retry", "replaced"), "set again")
	Contains(t, timers(1, "retry", "later1"), "not fired yet")
	Contains(t, timers(1, "retry", "nobody"), "no timer with this id")
	timers(0, "retry", "free")
	timers(0, "retry", "paid")
	fired("ok", 1)
	fired("error", 4) // its debit is not settled yet
	g.Settle(g.Outcomes(t)[0].ID, `{"carried_out": true, "resume": true}`).Want(t, 200)
	timers(0, "retry", "paid")
	fired("ok", 2)
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Equal(t, strings.Count(timers(0, "list"), " failed "), 1)
}
