package test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// spellLedger gives each entry's action and amount.
func spellLedger(t *testing.T, ledger *Output) string {
	var entries []string
	for _, entry := range Ledger(t, ledger.String()) {
		entries = append(entries, fmt.Sprint(entry.Action, " ", entry.Amount))
	}
	return strings.Join(entries, ", ")
}

func named(charge string) string { return "<chargeReference>" + charge + "</chargeReference>" }

func TestStarterRefundsOnlyWhatWasCharged(t *testing.T) {
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "100", "2": "100"})
	g := serveExample(t, "charging", port)
	refund := func(amount, reference, charge string) Response {
		return g.Call("RefundAmount", Payment(Subscriber, amount, reference)+named(charge))
	}
	g.Call("ChargeAmount", Payment("2", "50", "another's")).Want(t, 200)
	refund("99999.00", "never charged", "").Want(t, 500, "ExceedsCharge")
	refund("0.01", "never charged", "").Want(t, 500, "ExceedsCharge")

	g.Call("ChargeAmount", Payment(Subscriber, "7.25", "a")).Want(t, 200)
	refund("7.25", "unnamed", "").Want(t, 200)
	refund("7.25", "named", "a").Want(t, 500, "ExceedsCharge")

	// One that names no charge takes from the oldest first.
	g.Call("ChargeAmount", Payment(Subscriber, "2", "b")).Want(t, 200)
	g.Call("ChargeAmount", Payment(Subscriber, "3", "c")).Want(t, 200)
	refund("2.50", "across two", "").Want(t, 200)
	refund("0.01", "of b", "b").Want(t, 500, "ExceedsCharge")
	refund("2.51", "of c", "c").Want(t, 500, "ExceedsCharge")
	refund("2.50", "of c", "c").Want(t, 200)
	refund("0.01", "more", "").Want(t, 500, "ExceedsCharge")
	Equal(t, spellLedger(t, ledger), "debit 50, debit 7.25, refund 7.25, debit 2, debit 3, refund 2.5, refund 2.5")
}

func TestParlayXRefundsOnlyWhatWasCharged(t *testing.T) {
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "100"})
	g := serveExample(t, "parlayx", port)
	g.Call("chargeAmount", ParlayPayment(Subscriber, "2", "a")).Want(t, 200)
	g.Call("refundAmount", ParlayPayment(Subscriber, "2.01", "b")).Want(t, 500, "SVC0270")
	g.Call("refundAmount", ParlayPayment(Subscriber, "2", "c")).Want(t, 200)
	Equal(t, spellLedger(t, ledger), "debit 2, refund 2")
}

// moveScript calls the function of tollbridge.credit that "verb" names.
var moveScript = Unkeyed(StateScript(`local r = credit[args.verb] { msisdn = "` + Subscriber + `", amount = args.amount, units = args.units,
	currency = args.amount and (args.currency or "EUR") }
	return { said = r.reason or r.status }`))

func TestEveryWayToRefundHasTheBound(t *testing.T) {
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "100"})
	g := Setup{
		Diameter: Params{"remote_port": port},
		SoapConfig: `<users><user name="shop" password="p"/><user name="other" password="p"/>
			<user name="support" password="p" refunds="unbounded"/></users>`,
		Files: Files{
			"scripts/Move.lua": moveScript, "scripts/Raw.lua": RawScript(1, "asking(args.amount)"),
			"scripts/NoAmount.lua": RawScript(1, ""), "scripts/TwoServices.lua": RawScript(1, `service("0.01"), service("50")`),
		},
	}.Start(t)
	move := func(user, verb, rest string) string {
		return g.Call("Move", "<verb>"+verb+"</verb>"+rest, Basic(user+":p")...).Want(t, 200).Text("said")
	}
	shop := Basic("shop:p")
	Equal(t, move("shop", "debit", "<amount>5</amount>"), "granted")
	Equal(t, move("shop", "debit", "<units>3</units>"), "granted")
	Equal(t, move("shop", "topup", "<amount>20</amount>"), "granted")

	Equal(t, move("other", "refund", "<amount>1</amount>"), "exceeds_payment")
	Equal(t, move("shop", "refund", "<amount>1</amount><currency>USD</currency>"), "exceeds_payment")
	Equal(t, move("shop", "refund", "<units>4</units>"), "exceeds_payment")
	Equal(t, move("shop", "refund", "<units>3</units>"), "granted")
	for _, c := range [][2]string{{"Raw", "5.01"}, {"Raw", "-1"}, {"NoAmount", ""}, {"TwoServices", ""}} {
		g.Call(c[0], "<amount>"+c[1]+"</amount>", shop...).Want(t, 500, "diameter: exceeds_payment: nothing was sent")
	}
	g.Call("Raw", "<amount>4</amount>", shop...).Want(t, 200, "2001")
	Equal(t, move("shop", "refund", "<amount>1.01</amount>"), "exceeds_payment")

	Equal(t, move("support", "refund", "<amount>30</amount>"), "granted")
	Equal(t, spellLedger(t, ledger), "debit 5, debit 0.03, refund 20, refund 0.03, refund 4, refund 30")
	Contains(t, spellPayments(PaymentsOf(t, g.Client)), "topup 20.00 20.00 EUR done")
}

func TestRefundsThatNameNoPaymentStopAtWhatWasPaidWhenTheyRace(t *testing.T) {
	OnEveryStore(t, func(t *testing.T) Setup {
		port, _ := Simulate(t, map[string]string{Subscriber: "10"})
		return Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Logic: Params{"script_timeout": "60"}}
	}, func(t *testing.T, a, b *Gateway) {
		for _, reference := range []string{"a", "b"} {
			a.Call("ChargeAmount", Payment(Subscriber, "3", reference)).Want(t, 200)
		}
		var told Output
		Parallel(8, 24, func(i int) {
			charge := []string{"", "", "a"}[i%3]
			fmt.Fprintln(&told, []*Gateway{a, b}[i%2].Call("RefundAmount", Payment(Subscriber, "1", fmt.Sprint(i))+named(charge)).Body)
		})
		Equal(t, strings.Count(told.String(), "ExceedsCharge"), 18)
		b.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200, "<balance>10.00<")
	})
}

func TestResumedCallIsRefusedTheSameRefundAgain(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Files["scripts/Pay.lua"] = orderScript(`local back = credit.refund(order) return { said = back.reason .. " " .. credit.debit(order).status }`)
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "Pay", "r").answer(Success())
	g.AwaitOutcome(t, "r", "answered")
	g.Call("Pay", Payment(Subscriber, "2.50", "r")).Want(t, 200, "exceeds_payment granted")
	Equal(t, len(ocs.held), 0)
}

func TestRefundOfANamedPaymentSaysWhatIsLeft(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Diameter: Params{"remote_port": port}, Files: Files{"scripts/Op.lua": Unkeyed(StateScript(`
		local id = credit.debit({ msisdn = "` + Subscriber + `", amount = "2", currency = "EUR" }).payment
		local more = credit.refund { payment = id, amount = "3" }
		credit.refund { payment = id }
		return { more = more.message, again = credit.refund({ payment = id }).message }`))}}.Start(t)
	g.Call("Op", "").Want(t, 200, "<more>only 2.00 EUR of the payment is left", "<again>only 0.00 EUR of the payment is left")
}
