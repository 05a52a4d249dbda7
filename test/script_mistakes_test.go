package test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAFaultOfTheScriptsOwnAfterAPaymentTellsOfItAndListsIt(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "100.00"})
	const debit, fault = `assert(credit.debit(order).status == "granted") `, `soap.fault { reason = "no" }`
	g := Setup{Diameter: Params{"remote_port": port}, Files: Files{
		"scripts/Mistake.lua":  Selling(debit+fault, WithoutKey),
		"scripts/Keyed.lua":    Selling(debit+fault, WithKey),
		"scripts/Meant.lua":    Selling(debit+`soap.fault { reason = "no", after_payment = true }`, WithKey),
		"scripts/Undone.lua":   Selling(debit+`credit.refund(order) `+fault, WithKey),
		"scripts/Declined.lua": Selling(`order.amount = "500" credit.debit(order) `+fault, WithKey),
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
	dir := Starter(t, Files{"tests/number_test.lua": `local test, credit = require "tollbridge.test", require "tollbridge.credit"
test.case("spellings", function()
    for _, given in ipairs { "15555550146", "+15555550146", " tel:+15555550146 ", 15555550146 } do test.equal(credit.msisdn(given), "15555550146") end
    for _, given in ipairs { "", "+", "1 555", "1234567890123456", 1.5, {} } do test.equal(credit.msisdn(given), nil) end
end)`})
	Tollbridge(t, dir, 0, "test", "tests/number_test.lua")
}

func TestANilWhereNoneIsAllowedIsNamed(t *testing.T) {
	dir := Starter(t, nil)
	g := serveProject(t, dir)
	g.Call("CheckBalance", `<msisdn xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/>`).Want(t, 500, "msisdn", "does not allow it to be nil")
}
