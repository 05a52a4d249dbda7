package faults

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/test/harness"
)

// streamsFolder is replaced by each run's own.
const streamsFolder = "STREAM"

// checkStream: the files have each payment once, with its corrections, and so add up to the ledger.
func (w *world) checkStream() {
	if !w.hasStream {
		return
	}
	time.Sleep(leases)
	files := harness.Collector{Directory: w.folder}
	files.Collect(w.t)
	billed, isWritten := map[string]int64{}, map[string]bool{}
	for _, r := range files.Records {
		if isWritten[r["id"]] == (r["event"] == "PAYMENT") {
			w.breach("Once", "the stream has a payment twice, or a correction before it: %v", r)
		}
		isWritten[r["id"]] = true
		amount, isGiven := strings.CutPrefix(r["amount"], "-")
		if isGiven {
			billed[r["session_id"]] -= cents(amount)
		} else {
			billed[r["session_id"]] += cents(amount)
		}
	}
	rows := w.history()
	for _, e := range withRows(w.ledger.payments()) {
		if at := slices.IndexFunc(rows, func(r row) bool { return r.is(e) }); at >= 0 && rows[at].Moved == "" {
			delete(billed, e.session) // nobody has told the gateway its amount
		} else if e.purpose == refund {
			billed[e.session] += e.moved - e.reversal.amount
		} else {
			billed[e.session] -= e.moved - e.reversal.amount
		}
	}
	for session, difference := range billed {
		if difference != 0 {
			w.breach("Found", "the stream differs from the ledger: by %d cents for %s, in %v", difference, session, files.Records)
		}
	}
}

// travel stops the replicas until a time.
func (w *world) travel(until string) {
	at, err := time.Parse(time.RFC3339, until)
	Must(w.t, err)
	w.pass(time.Until(at))
}

func TestDaysAndMonthsTurnInTheStoresZone(t *testing.T) {
	s := alone(starter)
	s.zone, s.caps = "Europe/Berlin", caps{perDay: 725, perMonth: 3 * 725, maxAmount: 1000}
	simulate(t, s, func(w *world) {
		for i, step := range [][2]string{
			// The 26th of March has 23 hours, and the 29th of October 25.
			{"2000-03-25T23:59:00+01:00", "200"}, {"2000-03-26T00:00:00+01:00", "200"}, {"2000-03-26T23:59:00+02:00", "limit"},
			{"2000-03-27T00:00:00+02:00", "200"}, {"2000-03-31T23:59:00+02:00", "limit"}, {"2000-04-01T00:00:00+02:00", "200"},
			{"2000-10-29T00:00:00+02:00", "200"}, {"2000-10-29T23:59:00+01:00", "limit"}, {"2000-10-30T00:00:00+01:00", "200"},
		} {
			w.travel(step[0])
			Contains(t, step[0]+" "+w.try(w.firstCall(job{flow: chargeAmount, number: i}), i, patience).String(), " "+step[1])
		}
	})
}

func TestAStatementIsFinalOnlyOnceAllIsSettledAndShowsLaterCorrections(t *testing.T) {
	s := alone(starter, atRequest(2, answerLost))
	s.zone = "Europe/Berlin"
	simulate(t, s, func(w *world) {
		statement := func(query string) string {
			return w.replica(0).manage(http.MethodGet, "/api/payments/statement?format=csv&month="+query, "", patience).body
		}
		for i, at := range []string{"2000-01-31T23:00:00+01:00", "2000-01-31T23:50:00+01:00", "2000-02-01T00:30:00+01:00"} {
			w.travel(at)
			w.try(w.firstCall(job{flow: chargeAmount, number: i}), 0, patience)
		}
		w.travel("2000-02-03T00:00:00Z")
		Contains(t, statement("2000-01"), "2000-01,Europe/Berlin,false,,EUR,1,0,7.25,0.00,0.00,7.25,7.25,0,0.00")
		w.settleLast(`"carried_out": true`)
		Contains(t, statement("2000-01"), "2000-01,Europe/Berlin,true,,EUR,2,0,14.50,0.00,0.00,14.50,0.00,1,7.25")
		Contains(t, statement("2000-01&zone=UTC"), "2000-01,UTC,true,,EUR,3,0,21.75,")
		Contains(t, statement("2000-02"), "2000-02,Europe/Berlin,false,,EUR,1,")
		Contains(t, w.replica(0).manage(http.MethodGet, "/api/payments/totals?from=2000-02-01", "", patience).body, `"2000-02-01"`)
	})
}
