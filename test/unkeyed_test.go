package test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestPaymentWithoutAKeyIsRefusedBeforeItIsSent(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	body := `local order = { msisdn = "` + Subscriber + `", amount = "1", currency = "EUR" }
		if args.verb == "charge" then order = { reservation = credit.reserve(order).reservation, amount = "1" } end
		return { said = credit[args.verb](order).status }`
	g := Setup{Diameter: Params{"remote_port": port}, Files: Files{"scripts/Plain.lua": StateScript(body), "scripts/Waived.lua": Unkeyed(StateScript(body))}}.Start(t)
	verbs := []string{"debit", "refund", "topup", "charge"}
	for _, verb := range verbs {
		g.Call("Plain", "<verb>"+verb+"</verb>").Want(t, 500, "diameter: invalid")
		Contains(t, g.Log.String(), "credit."+verb+" needs a replay key")
	}
	g.Call("Plain", "<verb>check</verb>").Want(t, 200, "granted")
	Equal(t, ledger.String(), "")
	for _, verb := range verbs {
		g.Call("Waived", "<verb>"+verb+"</verb>").Want(t, 200, "granted")
	}
	Equal(t, len(PaymentsOf(t, g.Client)), len(verbs))
}

func TestRawDebitNeedsNothingOfOursAndHasItsRow(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Diameter: Params{"remote_port": port}, Files: Files{"scripts/Pay.lua": RawScript(0, `asking("1.50")`)}}.Start(t)
	g.Call("Pay", "").Want(t, 200, "2001")
	Equal(t, spellLedger(t, ledger), "debit 1.5")
	Equal(t, spellPayments(PaymentsOf(t, g.Client)), "debit 1.50 1.50 EUR done result; ")
}

func TestRawRequestThatMayMoveMoneyIsInDoubtAfter5012(t *testing.T) {
	peer := NewPlayback(t)
	request := func(avps string) string {
		return DiameterScript(`local answer = diameter.request("Credit-Control-Request", { ` + avps + ` }, true)
			return { said = answer.outcome_unknown and "unknown" or answer.result_code }`)
	}
	const units = `value = { { name = "CC-Time", value = 60 } } }`
	cases := map[string]struct{ script, want string }{
		"Debit":   {RawScript(0, `asking("1")`), "unknown"},
		"Vendors": {request(`{ name = "CC-Request-Type", value = 4 }, { name = "3GPP-Charging-Id", value = 1 }`), "unknown"},
		"Used":    {request(`{ name = "CC-Request-Type", value = 3 }, { name = "Used-Service-Unit", ` + units), "unknown"},
		"Hold":    {request(`{ name = "CC-Request-Type", value = 1 }, { name = "Requested-Service-Unit", ` + units), "5012"},
		"Check":   {RawScript(2, ""), "5012"},
	}
	setup := Setup{Diameter: Params{"remote_port": peer.Port}, Files: Files{}}
	for name, c := range cases {
		setup.Files["scripts/"+name+".lua"] = c.script
	}
	g := setup.Start(t)
	for name, c := range cases {
		listed := len(g.Outcomes(t))
		response, _ := peer.Play(t, func() Response { return g.Call(name, "") }, Result(5012))
		Equal(t, name+" "+response.Text("said"), name+" "+c.want)
		Equal(t, len(g.Outcomes(t)) > listed, c.want == "unknown")
	}
}

func TestCallWithoutAKeyThatFailsAfterAChargeListsIt(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Diameter: Params{"remote_port": port}, Files: Files{"scripts/Op.lua": Unkeyed(StateScript(`
		local held = credit.reserve { msisdn = "` + Subscriber + `", amount = "2", currency = "EUR" }
		credit.charge { reservation = held.reservation, amount = "1" }
		error("a typo")`))}}.Start(t)
	g.Call("Op", "").Want(t, 500, "Your payment of 1.00 EUR was taken.")
	Equal(t, len(g.Outcomes(t)), 1)
}
