package luatest_test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
)

const sellCase = `local test = require "tollbridge.test"
local OK = { result_code = 2001 }
test.case("sells", function() test.call("Sell", { reference = "r" }, { answers = { ANSWERS } }) end)`

func TestFaultsFindWhereAScriptLosesMoney(t *testing.T) {
	const paid = `if r.status ~= "granted" then soap.fault { code = "Client", reason = "no", after_payment = r.status == "partial" } end `
	for name, c := range map[string]struct{ body, options, answers, want string }{
		"debits again": {`local ok, r = pcall(credit.debit, order) if not ok then r = credit.debit(order) end ` + paid, WithKey, "OK",
			"Sell pays twice if the answer to request 1 (debit of 2.50 EUR) is lost.\n        Carried out: debit of 2.50 EUR, debit of 2.50 EUR.\n"},
		"debits again, as its case expects": {`local ok, r = pcall(credit.debit, order) if not ok then r = credit.debit(order) end ` + paid, WithKey, `{ error = "timeout" }, OK`,
			"Sell pays twice if the answer to request 1"},
		"tops up again": {`if not pcall(credit.topup, order) then credit.topup(order) end`, WithKey, "OK", "refund of 2.50 EUR, refund of 2.50 EUR"},
		"no key":        {`local r = credit.debit(order) ` + paid, WithoutKey, "OK", "The operation has no replay key."},
		"second is refused": {`credit.debit(order) order.amount = "1" local r = credit.debit(order) ` + paid, WithKey, "OK, OK",
			"Sell keeps money behind a fault if request 2 (debit of 1.00 EUR) cannot be sent"},
		"keeps a part": {`order.partial = "keep" if credit.debit(order).status ~= "granted" then soap.fault { reason = "no" } end`, WithKey, "OK",
			"is granted in part.\n        Carried out: debit of 1.25 EUR. The caller gets: no"},
		"cannot resume": {`order.reference = tostring({}) local r = credit.debit(order) ` + paid, WithKey, "OK", "has no response to give"},
		"always":        {`credit.debit(order) soap.fault { reason = "no" }`, WithKey, "OK", "even if nothing goes wrong"},

		"plain":          {`local r = credit.debit(order) ` + paid, WithKey, "OK", ""},
		"two on purpose": {`local said = {} for i = 1, 2 do said[i] = credit.debit(order).status end return { said = said }`, WithKey, "OK, OK", ""},
		"another price":  {`local r = credit.debit(order) if r.status == "refused" then order.amount = "9" r = credit.debit(order) end ` + paid, WithKey, "OK", ""},
		"pays the rest": {`order.partial = "keep" local r = credit.debit(order)
			if r.status == "partial" then order.amount = require("tollbridge.money").subtract(r.requested, r.granted) r = credit.debit(order) end ` + paid, WithKey, "OK", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := Starter(t, Files{"scripts/Sell.lua": Selling(c.body, c.options), "sell_test.lua": strings.Replace(sellCase, "ANSWERS", c.answers, 1)})
			Tollbridge(t, dir, 0, "test", "sell_test.lua")
			if c.want == "" {
				Contains(t, Tollbridge(t, dir, 0, "test", "--faults", "sell_test.lua"), " faults)\n1 passed")
			} else {
				Contains(t, Tollbridge(t, dir, 1, "test", "--faults", "sell_test.lua"), c.want)
			}
		})
	}
}

const timerCases = `local test, timer = require "tollbridge.test", require "tollbridge.timer"
local WEEK, TIMEOUT = 7 * 86400, { answers = { { error = "timeout" } } }
test.case("waits", function()
    timer.set("t", 1, "Pay", {})
    test.settle(test.advance(WEEK, TIMEOUT).outcomes[1], { carried_out = true })
    test.equal(test.advance(60).errors, {})
end)
test.case("crashes", function() timer.set("t", 1, "Crash", {}) test.advance(WEEK) end)
test.case("expected", function() timer.set("t", 1, "Crash", {}) test.advance(WEEK, { expect_errors = true }) end)
test.case("reservation", function()
    local id = test.call("ReserveAmount", { msisdn = "1", amount = "1", reference = "r" }, { answers = { { result_code = 2001 } } }).response.reservation
    test.call("ChargeReservation", { reservation = id, amount = "0.5", reference = "c" }, TIMEOUT)
    test.advance(WEEK)
end)
test.case("lacks an answer", function() timer.set("t", 1, "Pay", {}) test.advance(WEEK) end)`

func timerProject(t *testing.T, pay, cases string) string {
	dir := Starter(t, Files{"timers/Pay.lua": Selling(pay, ""), "timers/Crash.lua": Selling("error('a typo')", ""), "timer_test.lua": cases})
	ReplaceIn(t, dir+"/n2svcd.xml", "</services>", `<service module="StoreApp::TimerLuaService" script_dir="timers"/></services>`)
	return dir
}

func TestTroubleInATimerGetsAShortMessage(t *testing.T) {
	said := Tollbridge(t, timerProject(t, `assert(credit.debit(order).status == "granted")`, timerCases), 1, "test", "timer_test.lua")
	Contains(t, said, "ok    timer_test.lua: waits\n", "warning: a timer waits until its unknown outcome is settled",
		"ok    timer_test.lua: crashes\n      warning: a timer's script failed: timers/Crash.lua:4: a typo\nok    timer_test.lua: expected\n"+
			"FAIL  timer_test.lua: reservation", "Diameter requests made: 1; answers in the test: 0")
	if lines := strings.Count(said, "\n"); lines > 30 || strings.Contains(said, "10,000") {
		t.Errorf("%d lines:\n%s", lines, said)
	}
}

func TestFaultsStrikeTimersToo(t *testing.T) {
	const cases = `local test = require "tollbridge.test"
test.case("pays", function() require("tollbridge.timer").set("t", 1, "Pay", {}) test.advance(1, { answers = { { result_code = 2001 } } }) end)`
	dir := timerProject(t, `if not pcall(credit.debit, order) then require("tollbridge.timer").set("again", 1, "Pay", {}) end`, cases)
	Contains(t, Tollbridge(t, dir, 1, "test", "--faults", "timer_test.lua"), "A timer pays twice if the answer to request 1")
	dir = timerProject(t, `order.partial = "keep" assert(credit.debit(order).status ~= "partial")`, cases)
	Contains(t, Tollbridge(t, dir, 1, "test", "--faults", "timer_test.lua"), "A timer leaves a payment on the operator's list if request 1 (debit of 2.50 EUR) is granted in part")
}
