//go:build compat

package compat

import (
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var stateStories = []story{
	{name: "unknown firings", span: span{since: release020}, write: writeUnknownFirings, check: unknownFiringsCanBeSettled},
	{name: "failed timer", span: span{since: release030}, write: writeFailedTimer, check: failedTimerIsListed},
	{name: "deliveries", span: span{since: release030}, write: writeDeliveries, check: deliveriesArrive},
	{name: "nonce", span: span{since: release020}, write: writeNonce, check: nonceStaysSpent},
	{name: "values", span: span{since: release020}, write: writeValues, check: valuesAreKept},
}

// closingStories are written last, and so checked first.
var closingStories = []story{
	{name: "waiting timers", span: span{since: release020}, write: writeWaitingTimers, check: waitingTimersFireOnce},
	{name: "alarm", span: span{since: release030}, write: writeAlarm, check: alarmWasThereToClear},
	{name: "rows", span: span{since: release030}, needsHistory: true, write: writeRows, check: rowsAreKept},
}

func writeValues(t *testing.T, w *writing) {
	call(w.g, "SetSample", "").Want(t, 200)
	call(w.g, "Count", "").Want(t, 200, "<value>1<")
	call(w.g, "Set", "<key>for-ever</key><value>a</value>").Want(t, 200)
	call(w.g, "Set", "<key>for-an-hour</key><value>b</value><ttl>3600</ttl>").Want(t, 200)
	call(w.g, "Set", fmt.Sprintf("<key>brief</key><value>c</value><ttl>%v</ttl>", downtime.Seconds()-1)).Want(t, 200)
	Equal(t, stored(t, w.g, "brief"), "c")
}

func valuesAreKept(t *testing.T, s *site) {
	call(s.g, "Add", "<key>brief</key><value>x</value>").Want(t, 200, "<added>true<")
	call(s.g, "Add", "<key>for-ever</key><value>x</value>").Want(t, 200, "<added>false<")
	Equal(t, stored(t, s.g, "for-ever"), "a")
	Equal(t, stored(t, s.g, "for-an-hour"), "b")
	call(s.g, "GetSample", "").Want(t, 200)
	call(s.g, "Count", "").Want(t, 200, "<value>2<")
}

// callWithNonce authenticates with a password digest that is made now.
func callWithNonce(g *Instance, nonce string) Response {
	created := time.Now().UTC().Format(time.RFC3339)
	digest := sha1.Sum([]byte(nonce + created + "p"))
	header := fmt.Sprintf(`<Security xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"><UsernameToken>`+
		`<Username>a</Username><Password Type="x#PasswordDigest">%s</Password><Nonce>%s</Nonce><Created>%s</Created></UsernameToken></Security>`,
		base64.StdEncoding.EncodeToString(digest[:]), base64.StdEncoding.EncodeToString([]byte(nonce)), created)
	return g.Post(Envelope(SOAP11, header, Operation("Get", "<key>any</key>")))
}

func writeNonce(t *testing.T, w *writing) { callWithNonce(w.g, "spent").Want(t, 200) }

func nonceStaysSpent(t *testing.T, s *site) {
	callWithNonce(s.g, "spent").Want(t, 500, "Nonce has been used")
	callWithNonce(s.g, "fresh").Want(t, 200)
}

// One timer comes due after the release has stopped.
func writeWaitingTimers(t *testing.T, w *writing) {
	const ninetyYears = 90 * 365 * 86400
	setTimer(t, w.g, "far-off", ninetyYears, "9")
	setTimer(t, w.g, "due", 15, "1.25")
}

func waitingTimersFireOnce(t *testing.T, s *site) {
	awaitFiring(t, s.g, "due")
	wantFiredOnce(t, s.g, "due")
	Equal(t, s.peer.payments("due"), "debit 125")
	Equal(t, awaitTimer(t, s.g, "far-off", "waiting").Script, "Renew")
	Equal(t, cancelTimer(t, s.g, "far-off"), true)
	Equal(t, s.peer.count("far-off"), 0)
}

var firings = map[string]settlement{"firing/carried-out": settlements["carried-out"], "firing/not-carried-out": settlements["not-carried-out"]}

func writeUnknownFirings(t *testing.T, w *writing) {
	for id := range firings {
		w.peer.withhold(id)
		setTimer(t, w.g, id, 0, "2.50")
		listed := w.listed(t, id, "unknown")
		Equal(t, listed.User+" "+listed.Operation, "a timer:Logic/Renew")
	}
}

func unknownFiringsCanBeSettled(t *testing.T, s *site) {
	for id, how := range firings {
		listed := s.wantListedAsBefore(t, id)
		Equal(t, stored(t, s.g, "fired/"+id), "")
		Equal(t, s.peer.count(id), 0)

		s.g.Settle(listed, how.body).Want(t, 200)
		awaitFiring(t, s.g, id)
		wantFiredOnce(t, s.g, id)
		Equal(t, s.peer.payments(id), how.payments)
	}
}

func writeFailedTimer(t *testing.T, w *writing) {
	call(w.g, "SetFailingTimer", "<id>failing</id>").Want(t, 200)
	w.told.Timers["failing"] = awaitTimer(t, w.g, "failing", "failed")
}

func failedTimerIsListed(t *testing.T, s *site) {
	Equal(t, awaitTimer(t, s.g, "failing", "failed"), s.told.Timers["failing"])
}

func writeDeliveries(t *testing.T, w *writing) {
	deliver := func(content string) string {
		return call(w.g, "Deliver", "<content>"+content+"</content>").Want(t, 200).Text("id")
	}
	givenUp := deliver("given up")
	// A delivery is given up after three days. This one is made a century older, and the release does the rest.
	w.restart(t, func() { w.stores["store"].editDeliveries(t, `"since":"20`, `"since":"19`) })
	w.told.Timers["given up"] = awaitTimer(t, w.g, givenUp, "failed")
	w.told.Timers["waiting"] = timerEntry{ID: deliver("waiting")}
}

func deliveriesArrive(t *testing.T, s *site) {
	givenUp := s.told.Timers["given up"]
	s.partner.taken.Await(t, s.told.Timers["waiting"].ID+" waiting\n")
	Equal(t, awaitTimer(t, s.g, givenUp.ID, "failed").Error, givenUp.Error)
	Lacks(t, s.partner.taken.String(), "given up")

	retryTimer(s.g, givenUp.ID).Want(t, 200)
	s.partner.taken.Await(t, givenUp.ID+" given up\n")
}

const alarm = `tollbridge_store_risk{risk="rolled_back"`

// With a replay_store, that is the store that loses records. Its alarm must then pass to the one that is left.
func writeAlarm(t *testing.T, w *writing) {
	loser, hasOwn := w.stores["replay_store"]
	if !hasOwn {
		loser = w.stores["store"]
	}
	loser.loseHeartbeats(t)
	Eventually(t, "the alarm is stored", func() bool { return strings.Contains(loser.dump(t), `"risk":"rolled_back"`) })
}

func alarmWasThereToClear(t *testing.T, s *site) {
	Contains(t, s.cleared, "cleared: the store went back in time")
	Equal(t, s.g.Metric(alarm), 0)
}
