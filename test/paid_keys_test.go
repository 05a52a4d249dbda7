package test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRetryAfterItsReplyHasExpiredIsToldOfItsPayment(t *testing.T) {
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := Setup{
		Files: Example(t), Diameter: Params{"remote_port": port}, Handler: withJSON,
		Soap: Params{"replay_ttl": "1"}, Logic: Params{"script_timeout": "2"},
	}.Start(t)
	g.Call("ChargeAmount", Payment(subscriber, "50", "poor")).Want(t, 500, "InsufficientFunds")
	g.Call("ChargeAmount", Payment(subscriber, "1.50", "paid")).Want(t, 200)
	Eventually(t, "the reply has expired", func() bool { return g.Get(g.AdminURL+"api/replay?operation=ChargeAmount&key=paid&user=").Status == 404 })

	id := paymentsOf(t, g.Client)[1].ID
	g.Call("ChargeAmount", Payment(subscriber, "1.50", "paid")).Want(t, 500, "<faultcode>soap:Client.AlreadyPaid<", "Your payment of 1.50 EUR was taken", id)
	told := g.JSON("ChargeAmount", jsonPayment(`"1.50"`, "paid")).Want(t, 400, `"code":"Client.AlreadyPaid"`, id)
	Equal(t, outcomeIn(t, told), "")
	g.Call("ChargeAmount", Payment(subscriber, "2", "poor")).Want(t, 200)
	Equal(t, spellLedger(t, ledger), "debit 1.5, debit 2")
}

func TestKeyThatARowCannotHoldIsRefused(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}.Start(t)
	g.Call("ChargeAmount", Payment(subscriber, "1", strings.Repeat("k", 1025))).Want(t, 500, "soap:Client", "reference is too long; it may have 1024 bytes")
	g.Call("ChargeAmount", Payment(subscriber, "2", strings.Repeat("k", 1024))).Want(t, 200)
	Equal(t, spellLedger(t, ledger), "debit 2")
}
