package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func spellPayments(rows []store.Payment) (text string) {
	for _, p := range rows {
		text += strings.Join(strings.Fields(fmt.Sprintln(p.Key, p.Action, p.Requested, p.Moved, p.Currency, p.State, p.Reply)), " ") + "; "
	}
	return text
}

const refundByName = `local r = credit.refund { payment = args.payment, amount = args.amount, units = args.units }
	return { said = table.concat({ r.status, r.reason or "-", r.granted or "-" }, " ") }`

func TestEveryPaymentHasOneRow(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Files["scripts/Unkeyed.lua"] = Unkeyed(StateScript(`credit.debit { msisdn = "+1", units = 60, unit = "seconds" } error("a typo")`))
	g := setup.Start(t)

	ocs.answering(t, g.Client, "paid", Success(Grant(250)))
	ocs.answering(t, g.Client, "poor", Result(4012))
	ocs.answering(t, g.Client, "busy", Result(3004))
	ocs.timeOut(t, g.Client, "ChargeAmount", "silent")
	told := make(chan Response)
	go func() { told <- g.Call("Unkeyed", "") }()
	ocs.next(t).answer(Success())
	(<-told).Want(t, 500, "Your payment of 60 seconds was taken.")
	const others = "paid debit 2.50 2.50 EUR done result; poor debit 2.50 0 EUR refused fault; busy debit 2.50 0 EUR not_carried_out; "
	Equal(t, spellPayments(PaymentsOf(t, g.Client)), others+"silent debit 2.50 EUR unknown fault; debit 60 60 seconds done fault; ")
	Equal(t, len(g.Outcomes(t)), 2)

	g.Settle(PaymentsOf(t, g.Client)[3].Outcome, `{"carried_out": true, "note": "seen"}`).Want(t, 200)
	g.Call("ChargeAmount", Payment(Subscriber, "2.50", "silent")).Want(t, 200)
	g.Settle(PaymentsOf(t, g.Client)[4].Outcome, `{"reversed": true}`).Want(t, 200)
	rows := PaymentsOf(t, g.Client)
	Equal(t, spellPayments(rows), others+"silent debit 2.50 2.50 EUR done result; debit 60 60 seconds reversed fault; ")
	Equal(t, fmt.Sprint(rows[3].Note, rows[3].Outcome, rows[4].Subscriber), "seen1")
}

func TestRefundRepeatsWhatItsPaymentSays(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Files["scripts/Refund.lua"] = Unkeyed(StateScript(refundByName))
	g := setup.Start(t)
	ocs.answering(t, g.Client, "paid", Success(TGPP(2022, []byte("token"))))
	named := "<payment>" + PaymentsOf(t, g.Client)[0].ID + "</payment>"
	refund := func(arguments string) string { return g.Call("Refund", arguments).Text("said") }

	Equal(t, refund("<payment>guess</payment>"), "not_taken unknown_payment -")
	Equal(t, refund(named+"<units>1</units>"), "not_taken invalid -")
	Equal(t, refund(named+"<amount>2.51</amount>"), "not_taken exceeds_payment -")
	g.Call("Refund", named+"<amount>1</amount>").Want(t, 500, UnknownOutcome)
	ocs.next(t)

	// The one in doubt counts, so what is left is 1.50.
	told := make(chan string)
	go func() { told <- refund(named) }()
	request := ocs.next(t)
	request.answer(Success())
	Equal(t, <-told, "granted - 1.50")
	WantAVPs(t, request.Message, diam.CreditControl, 4, TextAVP(avp.SubscriptionIDData, Subscriber), MoneyAVPs(150, -2, 978), TGPP(2022, []byte("token")))
	Equal(t, refund(named), "not_taken exceeds_payment -")
	Equal(t, refund("<payment>"+PaymentsOf(t, g.Client)[2].ID+"</payment>"), "not_taken unknown_payment -")
}

func TestRacingRefundsStopAtWhatWasPaid(t *testing.T) {
	for name, url := range map[string]func(*testing.T) string{
		"sqlite":   func(t *testing.T) string { return "sqlite:" + t.TempDir() + "/db" },
		"postgres": func(t *testing.T) string { return StartPostgres(t).URL },
	} {
		t.Run(name, func(t *testing.T) {
			port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
			setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Applications: StoreApp(url(t))}
			setup.SoapConfig = `<users><user name="a" password="p"/><user name="b" password="p"/></users>`
			replicas := []*Gateway{setup.Start(t), setup.Start(t)}
			replicas[0].Call("ChargeAmount", Payment(Subscriber, "5", "order"), Basic("a:p")...).Want(t, 200)
			refund := func(i int, user string) Response {
				return replicas[i%2].Call("RefundAmount", Payment(Subscriber, "1", fmt.Sprint(i))+"<chargeReference>order</chargeReference>", Basic(user+":p")...)
			}
			refund(0, "b").Want(t, 500, "UnknownCharge")
			var told Output
			Parallel(8, 16, func(i int) { fmt.Fprintln(&told, refund(i, "a").Body) })
			Equal(t, strings.Count(told.String(), "ExceedsCharge"), 11)
			Equal(t, strings.Count(ledger.String(), `"refund"`), 5)
		})
	}
}
