package test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const checkArguments = "<msisdn>" + Subscriber + "</msisdn><amount>2.50</amount>"

func TestBalanceCheckThatIsAnsweredWithAGrantIsListed(t *testing.T) {
	peer := NewPlayback(t)
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}}
	setup.Files["scripts/RawPrice.lua"] = RawScript(3, `service("2.50")`)
	g := setup.Start(t)
	ask := func(g *Gateway, operation string, answer []byte) int {
		response, _ := peer.Play(t, func() Response { return g.Call(operation, checkArguments) }, answer)
		response.Want(t, 200)
		return len(g.Outcomes(t))
	}
	Equal(t, ask(g, "CheckBalance", Success()), 0)
	Equal(t, ask(g, "CheckBalance", Success(Grant(0))), 0)
	Equal(t, ask(g, "CheckBalance", Success(Grant(250))), 1)
	id := g.Outcomes(t)[0].ID
	g.Get(g.AdminURL+"api/outcomes/"+id).Want(t, 200, `"state": "unknown"`, `"action": "debit"`, `"amount": "2.50"`, Subscriber, "grants_without_debit")
	g.Settle(id, `{"carried_out": true}`).Want(t, 200)
	Equal(t, spellPayments(PaymentsOf(t, g.Client)), "debit 2.50 2.50 EUR done; ")
	Equal(t, ask(g, "RawPrice", Success(Service(Grant(250)))), 1)

	setup.Diameter["grants_without_debit"] = "yes"
	Equal(t, ask(setup.Start(t), "CheckBalance", Success(Grant(250))), 0)
}

func TestLateGrantToABalanceCheckIsListed(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	g.Call("CheckBalance", checkArguments).Want(t, 500)
	Equal(t, len(g.Outcomes(t)), 0)
	ocs.next(t).answer(Success(Grant(250)))
	g.AwaitOutcome(t, "", "unknown")
}
