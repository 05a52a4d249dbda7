package test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func jsonPayment(amount, reference string) string {
	return fmt.Sprintf(`{"reference": %q, "amount": %s, "msisdn": %q}`, reference, amount, Subscriber)
}

func TestAReferenceIsChargedOnceByJSONAndSOAP(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Handler: WithJSON}.Start(t)
	first := g.JSON("ChargeAmount", jsonPayment("1.50", "a")).Want(t, 200, `"amount":"1.50","balance":"8.50"`)
	Equal(t, first.Header.Get("Content-Type"), "application/json")
	g.Call("ChargeAmount", Payment(Subscriber, "1.5", "a")).Want(t, 200, "<balance>8.50")
	g.Call("ChargeAmount", Payment(Subscriber, "1", "b")).Want(t, 200, "<balance>7.50")
	g.JSON("ChargeAmount", jsonPayment(`"1.00"`, "b")).Want(t, 200, `"balance":"7.50"`)
	Equal(t, g.JSON("ChargeAmount", jsonPayment("15e-1", "a")).Body, first.Body)
	Equal(t, OutcomeIn(t, g.JSON("ChargeAmount", jsonPayment("2", "a")).Want(t, 400, "different arguments")), "")
	Equal(t, len(Ledger(t, ledger.String())), 2)
	Equal(t, g.Metric(`tollbridge_soap_requests_total{operation="ChargeAmount"`), 6)

	for range 2 {
		refusal := g.JSON("ChargeAmount", jsonPayment("99", "c")).Want(t, 400, `"fault":{"ChargingFault":{"code":"InsufficientFunds"`)
		Equal(t, OutcomeIn(t, refusal), "not_carried_out")
	}
}

func TestOutcomeDescribesTheKey(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Handler = WithJSON
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "ChargeAmount", "lost")
	Equal(t, OutcomeIn(t, g.JSON("ChargeAmount", `{"msisdn": "`+Subscriber+`", "amount": "2.50", "reference": "lost"}`).Want(t, 500)), "unknown")
	// This try never ran, but an earlier one may have paid.
	Equal(t, OutcomeIn(t, g.JSON("ChargeAmount", jsonPayment("true", "lost")).Want(t, 400)), "")

	port, _ := Simulate(t, map[string]string{Subscriber: "10"})
	script := func(ending string) string {
		const debit = `require("tollbridge.credit").debit { msisdn = "` + Subscriber + `", amount = "1", currency = "EUR" } `
		return strings.Replace(Annotated("---@param args { key: string }\n---@return {}", debit+ending), "(handler)", `(handler, { replay_key = "key" })`, 1)
	}
	g = Setup{Diameter: Params{"remote_port": port}, Handler: WithJSON, Files: Files{
		"scripts/Raise.lua": script(`require("tollbridge.soap").fault { code = "Client", reason = "no" }`), "scripts/Crash.lua": script("error('typo')"),
	}}.Start(t)
	for range 2 {
		Equal(t, OutcomeIn(t, g.JSON("Raise", `{"key": "k"}`).Want(t, 400)), "")
		Equal(t, OutcomeIn(t, g.JSON("Crash", `{"key": "k"}`).Want(t, 500)), "")
	}
}

func TestWhatJSONDoesNotOffer(t *testing.T) {
	g := Setup{Handler: `path="/api"`, Files: Files{"scripts/Op.lua": Script("")}}.Start(t)
	g.JSON("api/Op", "{}").Want(t, 415, `json=\"yes\"`)
	g.Get(g.URL+"api?openapi").Want(t, 404, `json="yes"`)

	g = Setup{Handler: WithJSON, Files: Files{"scripts/Plain.lua": Script(""), "scripts/Echo.lua": Annotated(EveryKind, "return args")}}.Start(t)
	g.JSON("Plain", "{}").Want(t, 404, "offered only by SOAP")
	Contains(t, g.Log.String(), "Plain is left out of JSON")
	Lacks(t, g.Get(g.URL+"?openapi").Want(t, 200, `"openapi": "3.1.0"`, `"/Echo"`).Body, "Plain")
}

func TestJSONHasTheSameUsersAndLimits(t *testing.T) {
	const users = `<users><user name="a" password="p" operations="Echo" rate="0.001" burst="2"/></users>`
	echo := Annotated(EveryKind, "return { text = request.user }")
	g := Setup{Handler: WithJSON, SoapConfig: users, Files: Files{"scripts/Echo.lua": echo, "scripts/Other.lua": echo}}.Start(t)
	g.JSON("Missing", "{").Want(t, 401)
	g.JSON("Echo", "{}", Basic("a:p")...).Want(t, 200, `"text":"a"`)
	g.JSON("Other", "{}", Basic("a:p")...).Want(t, 400, "may not call")
	g.Call("Echo", "", Basic("a:p")...).Want(t, 429)
	Equal(t, g.JSON("Echo", "{}", Basic("a:p")...).Want(t, 429).Header.Get("Retry-After") != "", true)
}

func TestAJSONRetryGetsItsReceiptAfterTheContractChanged(t *testing.T) {
	script := func(kind string) string {
		return strings.Replace(Annotated("---@param args { key: string, n: "+kind+" }\n---@return { id: string }", "return { id = request.id }"),
			"(handler)", `(handler, { replay_key = "key" })`, 1)
	}
	g := Setup{Handler: WithJSON, Files: Files{"scripts/Op.lua": script("integer")}}.Start(t)
	first := g.JSON("Op", `{"key": "k", "n": 1}`).Want(t, 200)
	Files{"scripts/Op.lua": script("boolean")}.Write(t, g.Dir)
	g.Log.Await(t, "lua file loaded")
	Equal(t, g.JSON("Op", `{"key": "k", "n": 1}`).Body, first.Body)
	g.JSON("Op", `{"key": "new", "n": 1}`).Want(t, 400)
}

func TestOnlyTheDocumentedPathServesAnOperation(t *testing.T) {
	script := Annotated("---@param args {}\n---@return {}", "return {}")
	g := Setup{Handler: WithJSON, Soap: Params{"public_url": "https://pay.example.net/api/"}, Files: Files{"scripts/confirm.lua": script}}.Start(t)
	for path, status := range map[string]int{"confirm": 200, "confirm/": 200, "api/confirm": 200, "payments/A/confirm": 404, "api/A/confirm": 404} {
		g.JSON(path, "{}").Want(t, status)
	}
	g.Get(g.URL+"payments?openapi").Want(t, 404)
}
