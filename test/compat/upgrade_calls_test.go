//go:build compat

package compat

import (
	"maps"
	"slices"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestCallsSurviveAnUpgrade(t *testing.T) {
	onEachStore(t, scenarios{
		"finished":               finishedCallsAreReplayed,
		"unknown":                unknownCallsCanBeSettled,
		"killed":                 killedCallsCanBeSettled,
		"settled":                settledCallsGoOn,
		"answered late":          lateAnswersReachTheRetry,
		"failed after its debit": failedCallKeepsItsFault,
	})
}

// settlements has each way to settle a charge of 2.50, under the reference that the tests use for it.
var settlements = map[string]struct {
	body string
	// status and told are for the retry. payments is all that the peer has got by then.
	status         int
	told, payments string
}{
	"carried-out":     {carriedOut, 200, "<amount>2.50<", "debit 250"},
	"not-carried-out": {notCarriedOut, 200, "<amount>2.50<", "debit 250; debit 250"},
	// The starter gives a partial grant back.
	"partly-granted": {`{"carried_out": true, "granted": "1.00"}`, 500, "InsufficientFunds", "debit 250; refund 100"},
}

// wantRetryFollowsSettlement retries a settled charge twice. Only the first retry may act.
func wantRetryFollowsSettlement(t *testing.T, d *deployment, g *Instance, reference string) Response {
	t.Helper()
	want := settlements[reference]
	retry := charge(g, "2.50", reference).Want(t, want.status, want.told)
	if want.body == carriedOut {
		Equal(t, retry.Text("sessionId"), d.peer.await(t, reference).sessionID())
	}
	Equal(t, charge(g, "2.50", reference).Body, retry.Body)
	Equal(t, d.peer.payments(reference), want.payments)
	return retry
}

// wantBlockedUntilSettled takes a charge from the list of unknown outcomes to its result.
func wantBlockedUntilSettled(t *testing.T, d *deployment, g *Instance, reference string) {
	t.Helper()
	sent := d.peer.await(t, reference)
	listed := awaitListed(t, g, sent, "unknown")
	wantSameOutcome(t, listed, outcome{
		ID: listed.ID, State: "unknown", User: "a", Operation: "ChargeAmount", Key: reference, SessionID: sent.sessionID(),
		Action: "debit", Subscriber: subscriber, Amount: "2.50", Currency: "EUR",
		Arguments: map[string]string{"msisdn": subscriber, "amount": "2.50", "reference": reference},
	})

	charge(g, "2.50", reference).Want(t, 500, unknownOutcome)
	charge(g, "3", reference).Want(t, 500, "different arguments")
	Equal(t, d.peer.payments(reference), "debit 250")

	g.Settle(listed.ID, settlements[reference].body).Want(t, 200)
	wantRetryFollowsSettlement(t, d, g, reference)
}

func finishedCallsAreReplayed(t *testing.T, d *deployment) {
	old := d.startOld(t)
	d.peer.refuse("refused")
	first := map[string]Response{
		"paid":    charge(old, "2.50", "paid").Want(t, 200, "<amount>2.50<"),
		"refused": charge(old, "2.50", "refused").Want(t, 500, "InsufficientFunds"),
	}

	now := d.upgrade(t, old)
	for reference, reply := range first {
		Equal(t, charge(now, "2.50", reference).Want(t, reply.Status).Body, reply.Body)
		charge(now, "3", reference).Want(t, 500, "different arguments")
		Equal(t, d.peer.payments(reference), "debit 250")
	}
	Equal(t, listedIDs(t, now), "")
}

func unknownCallsCanBeSettled(t *testing.T, d *deployment) {
	old := d.startOld(t)
	before := map[string]outcome{}
	for reference := range settlements {
		before[reference] = awaitListed(t, old, d.timeOut(t, old, reference), "unknown")
	}

	now := d.upgrade(t, old)
	Equal(t, len(list(t, now)), len(before))
	for reference, shown := range before {
		wantSameOutcome(t, awaitListed(t, now, d.peer.await(t, reference), "unknown"), shown)
		wantBlockedUntilSettled(t, d, now, reference)
	}
	Equal(t, listedIDs(t, now), "")
}

func killedCallsCanBeSettled(t *testing.T, d *deployment) {
	references := slices.Collect(maps.Keys(settlements))
	killDuringCharges(t, d.peer, d.startOld(t), "2.50", references...)

	now := d.startNew(t)
	// By the store, this call is still running.
	wantNoVerdict(t, charge(now, "2.50", references[0]))
	for _, reference := range references {
		wantBlockedUntilSettled(t, d, now, reference)
	}
	Equal(t, listedIDs(t, now), "")
}

func settledCallsGoOn(t *testing.T, d *deployment) {
	old := d.startOld(t)
	ids := map[string]string{}
	for reference, settlement := range settlements {
		ids[reference] = awaitListed(t, old, d.timeOut(t, old, reference), "unknown").ID
		old.Settle(ids[reference], settlement.body).Want(t, 200)
	}

	now := d.upgrade(t, old)
	Equal(t, listedIDs(t, now), "")
	// A settlement cannot be undone.
	now.Settle(ids["carried-out"], notCarriedOut).Want(t, 409)
	now.Settle(ids["not-carried-out"], carriedOut).Want(t, 409)
	for reference := range settlements {
		wantRetryFollowsSettlement(t, d, now, reference)
	}
	Equal(t, listedIDs(t, now), "")
}

func lateAnswersReachTheRetry(t *testing.T, d *deployment) {
	const remainingBalance = 2021
	old := d.startOld(t)
	paid := d.timeOut(t, old, "paid")
	paid.answer(Result(2001), Grant(250), VendorAVP(codec.Vendor3GPP, remainingBalance, MoneyAVPs(750, -2, 978)))
	refused := d.timeOut(t, old, "refused")
	refused.answer(Result(4012))
	before := awaitListed(t, old, paid, "answered")
	awaitListed(t, old, refused, "answered")

	now := d.upgrade(t, old)
	wantSameOutcome(t, awaitListed(t, now, paid, "answered"), before)
	now.Settle(before.ID, notCarriedOut).Want(t, 409)
	for range 2 {
		// Only the real answer has the balance.
		charge(now, "2.50", "paid").Want(t, 200, "<amount>2.50</amount><balance>7.50</balance>", paid.sessionID())
		charge(now, "2.50", "refused").Want(t, 500, "InsufficientFunds")
	}
	Equal(t, d.peer.payments("paid"), "debit 250")
	Equal(t, d.peer.payments("refused"), "debit 250")
	Equal(t, listedIDs(t, now), "")
}

func failedCallKeepsItsFault(t *testing.T, d *deployment) {
	pay := func(g *Instance) string {
		return call(g, "PayAndFail", Payment(subscriber, "2.50", "failed")).Want(t, 500).Body
	}
	old := d.startOld(t)
	fault := pay(old)
	sent := d.peer.await(t, "failed")
	before := awaitListed(t, old, sent, "answered")

	now := d.upgrade(t, old)
	Equal(t, pay(now), fault)
	wantSameOutcome(t, awaitListed(t, now, sent, "answered"), before)
	now.Settle(before.ID, notCarriedOut).Want(t, 409)
	now.Settle(before.ID, carriedOut).Want(t, 200)
	Equal(t, pay(now), fault)
	Equal(t, d.peer.payments("failed"), "debit 250")
	Equal(t, listedIDs(t, now), "")
}
