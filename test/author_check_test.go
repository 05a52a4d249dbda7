package test

import (
	"os"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// selling is a script whose body starts on line 4.
func selling(body, options string) string {
	return `local n2svcd, credit, soap = require "n2.n2svcd", require "tollbridge.credit", require "tollbridge.soap"
local order = { msisdn = "15555550142", amount = "2.50", currency = "EUR" }
return n2svcd.handler(function(args)
` + body + "\nend" + options + ")"
}

const (
	withKey    = `, { replay_key = "reference" }`
	withoutKey = `, { replay_key = false }`
)

const tillLibrary = `local credit = require "tollbridge.credit"
local till = {}
function till.take(order) return credit.debit(order) end
function till:run(action, order)
    if action == "check" then return credit.check(order) else return credit.refund(order) end
end
till.describe = function(result) return result.paid end
return till`

func TestCheckWarnsOfMoneyMistakes(t *testing.T) {
	for name, c := range map[string]struct{ body, options, want string }{
		"NoKey":     {`return { s = credit.debit(order).status }`, "", "NoKey.lua:4: credit.debit moves money, and this operation has no replay key"},
		"Library":   {"\n" + `return require("charging").pay("DIRECT_DEBITING", order)`, "", "Library.lua:5: credit.debit in charging.lua:"},
		"Method":    {`return require("till"):run("refund", order)`, "", "Method.lua:4: credit.refund in till.lua:5 moves money"},
		"Raw":       {`local avps = { { name = "Requested-Action", value = 0 } } return avps`, "", "Raw.lua:4: warning: Requested-Action moves money"},
		"Dropped":   {`credit.debit(order)`, withKey, "Dropped.lua:4: warning: the result of credit.debit is dropped"},
		"Unread":    {`local result = credit.refund(order)`, withKey, "Unread.lua:4: warning: the result of credit.refund is dropped"},
		"Protected": {`local ok = pcall(credit.debit, order) return { ok = ok }`, withKey, "Protected.lua:4: warning: the result of credit.debit is dropped"},
		"Wrapped":   {`require("till").take(order)`, withKey, "Wrapped.lua:4: warning: the result of credit.debit is dropped"},
		"Field":     {`local result = credit.debit(order) return { s = result.state }`, withKey, `Field.lua:4: warning: a result of tollbridge.credit has no field state; see its status`},
		"Passed":    {`return { s = require("till").describe(credit.debit(order)) }`, withKey, "till.lua:7: warning: a result of tollbridge.credit has no field paid"},
		"Status":    {`local s = credit.debit(order).status return { ok = s == "Granted" }`, withKey, `Status.lua:4: warning: a result's status is never "Granted" (did you mean granted?)`},
		"Reason":    {`local r = credit.debit(order) return { ok = "broke" ~= r.reason }`, withKey, `never "broke"; it is one of insufficient_funds,`},
		"PriceList": {`local prices = { ` + strings.Repeat(`{ "1" }, `, 5000) + `} ` + strings.Repeat(`print(prices[args.n][1]) `, 50) + `credit.debit(order)`,
			withKey, "PriceList.lua:4: warning: the result of credit.debit is dropped"},
		"Waived":     {`return { s = credit.topup(order).status }`, withoutKey, ""},
		"OnlyChecks": {`return require("till"):run("check", order), require("charging").event("CHECK_BALANCE", "1")`, "", ""},
		"Handled":    {`require("charging").event("DIRECT_DEBITING", "1", "2")`, withKey, ""},
		"OwnField":   {`local r = credit.debit(order) r.mine = 1 return { s = r.mine, t = args.state }`, withKey, ""},
		"Recursive":  {`local function f(n) return n and f(f(n)) or credit.check(order) end return { s = f(1).status }`, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := starter(t, Files{"scripts/" + name + ".lua": selling(c.body, c.options), "lib/till.lua": tillLibrary})
			replaceIn(t, dir+"/n2svcd.xml", ` json="yes"`, "")
			if c.want != "" && !strings.Contains(c.want, "warning") && c.options == "" {
				Contains(t, tollbridge(t, dir, 1, "check"), c.want)
				return
			}
			said := tollbridge(t, dir, 0, "check")
			if c.want == "" {
				Equal(t, said, "n2svcd.xml: ok\n")
				return
			}
			Contains(t, said, c.want)
			Equal(t, strings.Count(said, "warning"), 1)
			Contains(t, tollbridge(t, dir, 1, "check", "--strict"), c.want)
		})
	}
}

func replaceIn(t *testing.T, path, old, fresh string) {
	Contains(t, ReadFile(t, path), old)
	Must(t, os.WriteFile(path, []byte(strings.Replace(ReadFile(t, path), old, fresh, 1)), 0o644))
}

func TestAFaultOfTheScriptsOwnAfterAPaymentTellsOfItAndListsIt(t *testing.T) {
	port, _ := Simulate(t, map[string]string{subscriber: "100.00"})
	const debit, fault = `assert(credit.debit(order).status == "granted") `, `soap.fault { reason = "no" }`
	g := Setup{Diameter: Params{"remote_port": port}, Files: Files{
		"scripts/Mistake.lua":  selling(debit+fault, withoutKey),
		"scripts/Keyed.lua":    selling(debit+fault, withKey),
		"scripts/Meant.lua":    selling(debit+`soap.fault { reason = "no", after_payment = true }`, withKey),
		"scripts/Undone.lua":   selling(debit+`credit.refund(order) `+fault, withKey),
		"scripts/Declined.lua": selling(`order.amount = "500" credit.debit(order) `+fault, withKey),
	}}.Start(t)
	for _, operation := range []string{"Meant", "Undone", "Declined"} {
		g.Call(operation, "<reference>r</reference>").Want(t, 500, ">no<")
	}
	Equal(t, len(g.Outcomes(t)), 0)
	for _, operation := range []string{"Mistake", "Keyed", "Keyed"} {
		g.Call(operation, "<reference>r</reference>").Want(t, 500, ">no. Your payment of 2.50 EUR was taken.<")
	}
	Equal(t, len(g.Outcomes(t)), 2)
	Equal(t, strings.Count(g.Log.String(), "script raised a fault after a payment"), 2)
	Contains(t, g.Log.String(), "debit of 2.50 EUR")
	Equal(t, g.Metric(`tollbridge_soap_faults_after_payment_total{operation="Mistake"}`), 1)
}

func TestOneSpellingOfANumber(t *testing.T) {
	dir := starter(t, Files{"tests/number_test.lua": `local test, credit = require "tollbridge.test", require "tollbridge.credit"
test.case("spellings", function()
    for _, given in ipairs { "15555550146", "+15555550146", " tel:+15555550146 ", 15555550146 } do test.equal(credit.msisdn(given), "15555550146") end
    for _, given in ipairs { "", "+", "1 555", "1234567890123456", 1.5, {} } do test.equal(credit.msisdn(given), nil) end
end)`})
	tollbridge(t, dir, 0, "test", "tests/number_test.lua")
}

func TestANilWhereNoneIsAllowedIsNamed(t *testing.T) {
	dir := starter(t, nil)
	g := serveProject(t, dir)
	g.Call("CheckBalance", `<msisdn xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/>`).Want(t, 500, "msisdn", "does not allow it to be nil")
}
