package test

import (
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
)

func TestServerAsksAboutAReservation(t *testing.T) {
	t.Parallel()
	peer := NewSessionPeer(t)
	g := peer.Setup().Start(t)
	reserved := Book(g.Client, "", "reserve 10")
	id, session := reserved.Text("id"), reserved.Text("session")
	Lacks(t, session, id)

	peer.Will(Success(Grant(600)))
	Equal(t, ResultOf(peer.Ask(t, diam.ReAuth, session)), 2002)
	Equal(t, Book(g.Client, id, "charge 7").Text("said"), "not_taken exceeds_reservation 0.00 6.00 0.00")
	Equal(t, peer.Seen.String(), "request 272\nanswer 258\nrequest 272\n")

	// Section 5.5: an update that is out serves for both.
	peer.Will(nil)
	charged := make(chan string)
	go func() { charged <- Book(g.Client, id, "charge 1 timeout=9").Text("said") }()
	peer.Requests.Await(t, "U/2")
	Equal(t, ResultOf(peer.Ask(t, diam.ReAuth, session)), 2001)
	Equal(t, ResultOf(peer.Ask(t, diam.AbortSession, session)), 2001)
	peer.AnswerLate()
	Contains(t, <-charged, "granted - 1.00")
	peer.Requests.Await(t, "T/3")
	Equal(t, Book(g.Client, id, "charge 1").Text("said"), "not_taken reservation_closed 0.00 0.00 1.00")
	Equal(t, peer.Requests.String(), "I/0 asks 1000; U/1 used 0 asks 1000; U/2 used 100 asks 500; T/3 used 0 cause 4; ")
	for _, other := range []string{session, "x" + session, "x;r" + strings.Repeat("0", 32)} {
		Equal(t, ResultOf(peer.Ask(t, diam.ReAuth, other)), 5002)
	}
	Equal(t, ResultOf(peer.Ask(t, diam.ReAuth, "not ours")), 3001)
}

func TestReservationIsRenewedAndThenAbandoned(t *testing.T) {
	RealTime(t)
	dir := Starter(t, Files{"tests/clock_test.lua": `local test, avp = require "tollbridge.test", require "tollbridge.avp"
		test.case("time passes", function()
			local valid = { result_code = 2001, avps = { { name = "Validity-Time", value = 400 } } }
			local id = test.call("ReserveAmount", { msisdn = "1", amount = "10", reference = "r" }, { answers = { valid } }).response.reservation
			test.advance(359)
			local run, seen = test.advance(1000, { answers = { { error = "unavailable" }, valid, valid, { error = "timeout" }, valid } }), {}
			for i, r in ipairs(run.requests) do seen[i] = avp.get(r, "CC-Request-Type") .. "/" .. avp.get(r, "CC-Request-Number") end
			test.equal(seen, { "2/1", "2/1", "2/2", "3/3", "3/4" })
			test.equal(avp.get(run.requests[4], "Termination-Cause"), 8) -- DIAMETER_SESSION_TIMEOUT
			test.equal(test.call("ChargeReservation", { reservation = id, amount = 1, reference = "c" }).fault.reason, "The reservation has ended")
		end)`})
	Contains(t, Tollbridge(t, dir, 0, "test", "tests/clock_test.lua"), "1 passed")
}
