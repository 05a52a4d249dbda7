//go:build compat

package compat

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var callStories = []story{
	{name: "finished", write: writeFinished, check: finishedCallsAreReplayed},
	{name: "in doubt with no list", span: span{until: release010}, write: writeUnlisted, check: unlistedCallsCanBeSettled},
	{name: "unknown", span: span{since: release020}, write: writeUnknown, check: unknownCallsCanBeSettled},
	{name: "killed", span: span{since: release020}, write: writeKilled, check: killedCallsCanBeSettled},
	{name: "settled", span: span{since: release020}, write: writeSettled, check: settledCallsGoOn},
	{name: "answered late", span: span{since: release020}, write: writeLate, check: lateAnswersReachTheRetry},
	{name: "failed after its debit", span: span{since: release020}, write: writeFailed, check: failedCallKeepsItsFault},
	{name: "alias", span: span{since: release020}, write: writeAlias, check: aliasLeadsToItsCall},
}

// settlement is a way to settle a charge of 2.50.
type settlement struct {
	body string
	// status and told are for the retry. payments is what the peer gets for it.
	status         int
	told, payments string
}

var settlements = map[string]settlement{
	"carried-out":     {carriedOut, 200, "<amount>2.50<", ""},
	"not-carried-out": {notCarriedOut, 200, "<amount>2.50<", "debit 250"},
	// The starter gives a partial grant back.
	"partly-granted": {`{"carried_out": true, "granted": "1.00"}`, 500, "InsufficientFunds", "refund 100"},
}

// settled gives a reference for each settlement.
func settled(prefix string) map[string]settlement {
	all := map[string]settlement{}
	for name, how := range settlements {
		all[prefix+"/"+name] = how
	}
	return all
}

// wantRetryFollows retries a settled charge twice. Only the first retry may act.
func (s *site) wantRetryFollows(t *testing.T, reference string, how settlement) {
	t.Helper()
	retry := charge(s.g, "2.50", reference).Want(t, how.status, how.told)
	if how.body == carriedOut {
		Equal(t, retry.Text("sessionId"), s.told.Sessions[reference])
	}
	Equal(t, charge(s.g, "2.50", reference).Body, retry.Body)
	Equal(t, s.peer.payments(reference), how.payments)
}

// wantListedAsBefore gives the outcome's id.
func (s *site) wantListedAsBefore(t *testing.T, reference string) string {
	t.Helper()
	before := s.told.Outcomes[reference]
	wantSameOutcome(t, awaitListed(t, s.g, before.SessionID, before.State), before)
	return before.ID
}

// wantBlockedUntilSettled takes a charge from the list of unknown outcomes to its result.
func (s *site) wantBlockedUntilSettled(t *testing.T, reference string, how settlement) {
	t.Helper()
	listed := awaitListed(t, s.g, s.told.Sessions[reference], "unknown")
	wantSameOutcome(t, listed, outcome{
		ID: listed.ID, State: "unknown", User: "a", Operation: "ChargeAmount", Key: reference, SessionID: s.told.Sessions[reference],
		Action: "debit", Subscriber: subscriber, Amount: "2.50", Currency: "EUR",
		Arguments: map[string]string{"msisdn": subscriber, "amount": "2.50", "reference": reference},
	})

	charge(s.g, "2.50", reference).Want(t, 500, unknownOutcome)
	charge(s.g, "3", reference).Want(t, 500, "different arguments")
	Equal(t, s.peer.count(reference), 0)

	s.g.Settle(listed.ID, how.body).Want(t, 200)
	s.wantRetryFollows(t, reference, how)
}

func writeFinished(t *testing.T, w *writing) {
	w.peer.refuse("refused")
	w.told.Replies["paid"] = charge(w.g, "2.50", "paid").Want(t, 200, "<amount>2.50<").Body
	w.told.Replies["refused"] = charge(w.g, "2.50", "refused").Want(t, 500, "InsufficientFunds").Body
}

func finishedCallsAreReplayed(t *testing.T, s *site) {
	for reference, status := range map[string]int{"paid": 200, "refused": 500} {
		for _, amount := range []string{"2.50", "02.5"} {
			Equal(t, charge(s.g, amount, reference).Want(t, status).Body, s.told.Replies[reference])
		}
		charge(s.g, "3", reference).Want(t, 500, "different arguments")
		Equal(t, s.peer.count(reference), 0)
	}
}

func writeUnlisted(t *testing.T, w *writing) {
	w.timeOut(t, "unanswered")
	w.timeOut(t, "never-retried")
	w.kill(t, "killed")
}

// kill ends the gateway while a charge is out for each reference, and starts another.
func (w *writing) kill(t *testing.T, references ...string) {
	for _, reference := range references {
		w.peer.withhold(reference)
		go charge(w.g, "2.50", reference)
	}
	for _, reference := range references {
		w.sent(t, reference)
	}
	w.g.Kill()
	w.start()
}

// Such a record has only the Session-Id. So it gets a caller from the first retry, and the call cannot resume.
func unlistedCallsCanBeSettled(t *testing.T, s *site) {
	s.g.Settle(awaitListed(t, s.g, s.told.Sessions["never-retried"], "unknown").ID, carriedOut).Want(t, 200)
	charge(s.g, "2.50", "never-retried").Want(t, 500, "was carried out")

	for reference, fault := range map[string]string{"unanswered": unknownOutcome, "killed": "was cut off"} {
		charge(s.g, "2.50", reference).Want(t, 500, fault)
		listed := awaitListed(t, s.g, s.told.Sessions[reference], "unknown")
		Equal(t, listed.User+" "+listed.Key, "a "+reference)
		s.g.Settle(listed.ID, carriedOut).Want(t, 200)
		charge(s.g, "2.50", reference).Want(t, 500, "was carried out")
	}

	// Each retry got a fault for money that was taken, and that is listed too.
	for _, reference := range []string{"never-retried", "unanswered", "killed"} {
		s.g.Settle(awaitListed(t, s.g, s.told.Sessions[reference], "answered").ID, carriedOut).Want(t, 200)
		charge(s.g, "2.50", reference).Want(t, 500, "was carried out")
		Equal(t, s.peer.count(reference), 0)
	}
}

func writeUnknown(t *testing.T, w *writing) {
	for reference := range settled("unknown") {
		w.timeOut(t, reference)
		w.listed(t, reference, "unknown")
	}
}

func unknownCallsCanBeSettled(t *testing.T, s *site) {
	for reference, how := range settled("unknown") {
		s.wantListedAsBefore(t, reference)
		s.wantBlockedUntilSettled(t, reference, how)
	}
}

func writeKilled(t *testing.T, w *writing) {
	w.kill(t, slices.Collect(maps.Keys(settled("killed")))...)
}

func killedCallsCanBeSettled(t *testing.T, s *site) {
	for reference, how := range settled("killed") {
		s.wantBlockedUntilSettled(t, reference, how)
	}
}

func writeSettled(t *testing.T, w *writing) {
	for reference, how := range settled("settled") {
		w.timeOut(t, reference)
		w.g.Settle(w.listed(t, reference, "unknown").ID, how.body).Want(t, 200)
	}
}

func settledCallsGoOn(t *testing.T, s *site) {
	for reference, how := range settled("settled") {
		s.wantRetryFollows(t, reference, how)
	}
	// The stored settlement is there to be contradicted, and that pays nothing more.
	for reference, isCarriedOut := range map[string]bool{"settled/carried-out": true, "settled/not-carried-out": false} {
		id := s.told.Outcomes[reference].ID
		s.g.Settle(id, fmt.Sprintf(`{"carried_out": %v}`, !isCarriedOut)).Want(t, 409, "two settlements disagree")
		Equal(t, awaitListed(t, s.g, s.told.Sessions[reference], "conflict").ID, id)
		s.g.Settle(id, fmt.Sprintf(`{"carried_out": %v, "resolve": true}`, isCarriedOut)).Want(t, 200)
		s.wantRetryFollows(t, reference, settled("settled")[reference])
	}
}

func writeLate(t *testing.T, w *writing) {
	const remainingBalance = 2021
	w.timeOut(t, "late/paid").answer(Result(2001), Grant(250), VendorAVP(codec.Vendor3GPP, remainingBalance, MoneyAVPs(750, -2, 978)))
	w.timeOut(t, "late/refused").answer(Result(4012))
	w.listed(t, "late/paid", "answered")
	w.listed(t, "late/refused", "answered")
}

func lateAnswersReachTheRetry(t *testing.T, s *site) {
	s.g.Settle(s.wantListedAsBefore(t, "late/paid"), notCarriedOut).Want(t, 409)
	s.wantListedAsBefore(t, "late/refused")
	for range 2 {
		// Only the real answer has the balance.
		charge(s.g, "2.50", "late/paid").Want(t, 200, "<amount>2.50</amount><balance>7.50</balance>", s.told.Sessions["late/paid"])
		charge(s.g, "2.50", "late/refused").Want(t, 500, "InsufficientFunds")
	}
	Equal(t, s.peer.count("late/paid")+s.peer.count("late/refused"), 0)
}

func payAndFail(t *testing.T, g *Instance) string {
	return call(g, "PayAndFail", Payment(subscriber, "2.50", "failed")).Want(t, 500).Body
}

func writeFailed(t *testing.T, w *writing) {
	w.told.Replies["failed"] = payAndFail(t, w.g)
	w.listed(t, "failed", "answered")
}

func failedCallKeepsItsFault(t *testing.T, s *site) {
	Equal(t, payAndFail(t, s.g), s.told.Replies["failed"])
	id := s.wantListedAsBefore(t, "failed")
	s.g.Settle(id, notCarriedOut).Want(t, 409)
	s.g.Settle(id, carriedOut).Want(t, 200)
	Equal(t, payAndFail(t, s.g), s.told.Replies["failed"])
	Equal(t, s.peer.count("failed"), 0)
}

func placeOrder(t *testing.T, g *Instance) string {
	return call(g, "Order", strings.ReplaceAll(Payment(subscriber, "2.50", "007"), "reference>", "number>")).Want(t, 200, "<sessionId>").Body
}

// The release's contract reads the key 007 as the number 7.
func writeAlias(t *testing.T, w *writing) { w.told.Replies["order"] = placeOrder(t, w.g) }

// Today's contract reads it as text.
func aliasLeadsToItsCall(t *testing.T, s *site) {
	Equal(t, placeOrder(t, s.g), s.told.Replies["order"])
	Equal(t, s.peer.count("order"), 0)
}
