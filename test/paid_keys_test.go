package test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRetryAfterItsReplyHasExpiredIsToldOfItsPayment(t *testing.T) {
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{
		Files: Example(t), Diameter: Params{"remote_port": port}, Handler: WithJSON,
		Soap: Params{"replay_ttl": "1"}, Logic: Params{"script_timeout": "2"},
	}.Start(t)
	g.Call("ChargeAmount", Payment(Subscriber, "50", "poor")).Want(t, 500, "InsufficientFunds")
	g.Call("ChargeAmount", Payment(Subscriber, "1.50", "paid")).Want(t, 200)
	Eventually(t, "the reply has expired", func() bool { return g.Get(g.AdminURL+"api/replay?operation=ChargeAmount&key=paid&user=").Status == 404 })

	id := PaymentsOf(t, g.Client)[1].ID
	g.Call("ChargeAmount", Payment(Subscriber, "1.50", "paid")).Want(t, 500, "<faultcode>soap:Client.AlreadyPaid<", "Your payment of 1.50 EUR was taken", id)
	told := g.JSON("ChargeAmount", jsonPayment(`"1.50"`, "paid")).Want(t, 400, `"code":"Client.AlreadyPaid"`, id)
	Equal(t, OutcomeIn(t, told), "")
	g.Call("ChargeAmount", Payment(Subscriber, "2", "poor")).Want(t, 200)
	Equal(t, spellLedger(t, ledger), "debit 1.5, debit 2")
}

func TestKeyThatARowCannotHoldIsRefused(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}.Start(t)
	g.Call("ChargeAmount", Payment(Subscriber, "1", strings.Repeat("k", 1025))).Want(t, 500, "soap:Client", "reference is too long; it may have 1024 bytes")
	g.Call("ChargeAmount", Payment(Subscriber, "2", strings.Repeat("k", 1024))).Want(t, 200)
	Equal(t, spellLedger(t, ledger), "debit 2")
}

func TestKeyThatIsANumberKeepsAllItsDigits(t *testing.T) {
	script := Annotated("---@param args { key: number }\n---@return { run: string }", `return { run = tostring(math.random(1e9)) }`)
	g := Setup{Handler: WithJSON, Files: Files{"scripts/Op.lua": strings.Replace(script, "(handler)", `(handler, { replay_key = "key" })`, 1)}}.Start(t)
	run := func(key string) string { return g.Call("Op", "<key>"+key+"</key>").Want(t, 200).Text("run") }
	Equal(t, run("12345678901234567890") == run("12345678901234567891"), false)
	Equal(t, run("1.234567890123456789e19"), run("12345678901234567890"))
	g.JSON("Op", `{"key": 12345678901234567891}`).Want(t, 200, run("12345678901234567891"))
	// Earlier releases stored these under the spelling of a float.
	for key, stored := range map[string]string{"+07.50": "7.5", "1e3": "1000", "-0": "0", ".1": "0.1", "2.": "2"} {
		run(key)
		g.Get(g.AdminURL+"api/replay?operation=Op&user=&key="+stored).Want(t, 200)
	}
}
