package test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// refunding makes a refund whose one request succeeds.
func (o *slowOCS) refunding(t *testing.T, g *Gateway, arguments string) {
	t.Helper()
	told := make(chan Response)
	go func() { told <- g.Call("RefundAmount", arguments) }()
	o.next(t).answer(Success())
	(<-told).Want(t, 200)
}

func TestReversalCountsAgainstTheBoundOfRefunds(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	late := func(reference string) string {
		ocs.timeOut(t, g.Client, "ChargeAmount", reference).answer(Success())
		return g.AwaitOutcome(t, reference, "answered")
	}
	whole := late("whole")
	ocs.refunding(t, g, Payment(Subscriber, "2.50", "a"))
	g.Get(g.AdminURL+"api/outcomes").Want(t, 200, `"refunded": "2.50"`, `"left": "0.00"`)
	g.Get(g.AdminURL+"outcomes").Want(t, 200, "refunded 2.50")
	g.Settle(whole, `{"reversed": true}`).Want(t, 409, "give nothing more")
	g.Settle(whole, `{"carried_out": true}`).Want(t, 200)

	part := late("part")
	g.Settle(part, `{"reversed": true, "given_back": "2.50"}`).Want(t, 409, "only for a payment that has refunds")
	ocs.refunding(t, g, Payment(Subscriber, "1", "b")+named("part"))
	g.Get(g.AdminURL+"outcome?id="+part).Want(t, 200, "Do not give back more than 1.50", "given_back")
	g.Settle(part, `{"reversed": true}`).Want(t, 409, "give back only 1.50")
	g.Settle(part, `{"reversed": true, "given_back": "2.50"}`).Want(t, 409, "give back only 1.50")
	g.Settle(part, `{"reversed": true, "given_back": 1.5}`).Want(t, 200)
	g.Call("RefundAmount", Payment(Subscriber, "0.01", "c")).Want(t, 500, "ExceedsCharge")
}

func TestLateAnswerIsAConflictOnceARefundHasGoneByTheSettlement(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	ocs.answering(t, g.Client, "paid", Success())
	first := ocs.timeOut(t, g.Client, "RefundAmount", "first")
	g.Settle(g.AwaitOutcome(t, "first", "unknown"), `{"carried_out": false}`).Want(t, 200)
	ocs.refunding(t, g, Payment(Subscriber, "2.50", "second"))
	first.answer(Success())
	id := g.AwaitOutcome(t, "first", "conflict")
	g.Call("RefundAmount", Payment(Subscriber, "2.50", "first")).Want(t, 500, "no response to give")
	Equal(t, g.AwaitOutcome(t, "first", "conflict"), id)

	debit := ocs.timeOut(t, g.Client, "ChargeAmount", "debit")
	g.Settle(g.AwaitOutcome(t, "debit", "unknown"), `{"carried_out": true}`).Want(t, 200)
	ocs.refunding(t, g, Payment(Subscriber, "2.50", "third")+named("debit"))
	debit.answer(Result(4012))
	g.AwaitOutcome(t, "debit", "conflict")
}

func TestRefundOfAChargeInDoubtIsToldToComeAgain(t *testing.T) {
	ocs := newSlowOCS(t)
	g := ocs.impatient(t).Start(t)
	ocs.timeOut(t, g.Client, "ChargeAmount", "doubt")
	byName := Payment(Subscriber, "2.50", "r") + named("doubt")
	g.Call("RefundAmount", byName).Want(t, 500, "soap:Server", "AwaitingSettlement", "again later")
	g.Call("RefundAmount", Payment(Subscriber, "2.50", "s")).Want(t, 500, "AwaitingSettlement")
	g.Call("RefundAmount", Payment(Subscriber, "2.51", "s")).Want(t, 500, "ExceedsCharge")
	g.Settle(g.AwaitOutcome(t, "doubt", "unknown"), `{"carried_out": true}`).Want(t, 200)
	ocs.refunding(t, g, byName)
}

func TestReversedChargeLeavesItsReservationsTotal(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "20"})
	setup := Setup{Files: BookingFiles(), Diameter: Params{"remote_port": port}}
	setup.Files["scripts/Fails.lua"] = keyedScript(`require("tollbridge.credit").charge { reservation = args.id, amount = "4" } error("a typo")`)
	g := setup.Start(t)
	id := Book(g.Client, "", "reserve 10").Text("id")
	Book(g.Client, id, "charge 1").Want(t, 200)
	g.Call("Fails", "<id>"+id+"</id><reference>r</reference>").Want(t, 500)
	g.Settle(g.AwaitOutcome(t, "r", "answered"), `{"reversed": true}`).Want(t, 200)
	Equal(t, Book(g.Client, id, "release").Text("said"), "granted - - 0.00 1.00")
}
