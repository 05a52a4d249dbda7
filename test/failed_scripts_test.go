package test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func orderScript(body string) string {
	return keyedScript(`local credit, order = require "tollbridge.credit", require("charging").order(args) ` + body)
}

func TestDebitIsListedIfItsScriptFailsAfterTheAnswer(t *testing.T) {
	RealTime(t)
	const debit, check = `credit.debit(order) `, `credit.check(order) `
	cases := map[string]struct {
		body   string
		listed int
	}{
		"Error":       {debit + `n2svcd.write_edr("PAID") error("typo")`, 1},
		"Timeout":     {debit + `n2svcd.wait(60)`, 1},
		"BadResult":   {debit + `return { f = print }`, 1},
		"Refund":      {`credit.refund(order) error("typo")`, 1},
		"Earlier":     {check + debit + check + `error("typo")`, 1},
		"Twice":       {debit + debit + `error("typo")`, 2},
		"Reservation": {`credit.charge { reservation = credit.reserve(order).reservation, amount = "1" } error("typo")`, 1},

		"OnlyAsked": {check + `error("typo")`, 0},
		"OnlyHeld":  {`credit.reserve(order) error("typo")`, 0},
		"Refused":   {`order.amount = "5000" ` + debit + `error("typo")`, 0},
		"OwnFault":  {debit + `require("tollbridge.soap").fault { reason = "paid, but not delivered", after_payment = true }`, 0},
	}
	port, ledger := Simulate(t, map[string]string{Subscriber: "100"})
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Logic: Params{"script_timeout": "1.5"}, Applications: StoreApp("sqlite:db")}
	for name, c := range cases {
		setup.Files["scripts/"+name+".lua"] = orderScript(c.body)
	}
	g := setup.Start(t)
	// The cases run in any order, and a refund needs a payment before it.
	g.Call("ChargeAmount", Payment(Subscriber, "2.50", "first")).Want(t, 200)
	for name, c := range cases {
		call := func() string { return g.Call(name, Payment(Subscriber, "2.50", name)).Want(t, 500).Body }
		first, open := call(), g.Outcomes(t)
		Equal(t, fmt.Sprint(name, len(open)), fmt.Sprint(name, c.listed))
		moved := ledger.String()
		Equal(t, call(), first)
		for _, o := range open {
			Equal(t, o.Key+" "+o.State, name+" answered")
			Contains(t, moved, o.SessionID)
			g.Get(g.AdminURL+"api/outcomes/"+o.ID).Want(t, 200, "the call failed after this answer", Subscriber)
			g.Settle(o.ID, `{"carried_out": false}`).Want(t, 409)
			g.Settle(o.ID, `{"carried_out": true}`).Want(t, 200)
		}
		Equal(t, call(), first)
		Equal(t, ledger.String(), moved)
	}
}

func TestResumedCallThatFailsStaysListed(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Files["scripts/Pay.lua"] = orderScript(`credit.debit(order) n2svcd.write_edr("PAID") error("typo")`)
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "Pay", "r").answer(Success())
	id := g.AwaitOutcome(t, "r", "answered")
	for range 2 {
		g.Call("Pay", Payment(Subscriber, "2.50", "r")).Want(t, 500, "internal error: the request may have been carried out")
		Equal(t, g.AwaitOutcome(t, "r", "answered"), id)
	}
	Equal(t, strings.Count(g.Records.String(), "\n"), 1)
	Equal(t, len(ocs.held), 0)
}

func TestScriptMayFinishAfterTheProcessWasFrozenPastItsTimeout(t *testing.T) {
	setup := Setup{Logic: Params{"script_timeout": "1"}, Files: Files{
		"scripts/Pay.lua": Script(`n2svcd.notice("paid") n2svcd.wait(0.3) for _ = 1, 200000 do end return { receipt = 1 }`),
	}}
	g := Program.Start(t, nil, "--config", setup.Write(t))
	response := make(chan Response)
	go func() { response <- g.Call("Pay", "") }()
	g.Await(t, "paid")
	g.Stall(2 * time.Second)
	(<-response).Want(t, 200, "<receipt>1</receipt>")
}
