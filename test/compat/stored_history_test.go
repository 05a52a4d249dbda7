//go:build compat

package compat

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var refundStories = []story{
	{name: "expired reply", span: span{since: release030}, needsHistory: true, write: writeExpiredReply, check: rowStopsASecondDebit},
	{name: "refunds", span: span{since: release030}, needsHistory: true, write: writeRefunds, check: earlierRefundsCount},
	{name: "erased", span: span{since: release030}, needsHistory: true, write: writeErased, check: erasedSubscriberStaysErased},
}

// payment is a row as the management API gives it, with whatever fields the release has.
type payment map[string]json.RawMessage

func paymentsOf(t *testing.T, g *Instance, query string) (all []payment) {
	t.Helper()
	getJSON(t, g, "api/payments?limit=1000&"+query, &all)
	return all
}

func writeRows(t *testing.T, w *writing) { w.told.Payments = paymentsOf(t, w.g, "") }

func rowsAreKept(t *testing.T, s *site) {
	now := paymentsOf(t, s.g, "")
	Equal(t, len(s.told.Payments) > 0, true)
	for _, then := range s.told.Payments {
		index := slices.IndexFunc(now, func(row payment) bool { return string(row["id"]) == string(then["id"]) })
		if index < 0 {
			t.Fatalf("the row %s is gone", then["id"])
		}
		for field, value := range then {
			if got := now[index][field]; plain(t, got) != plain(t, value) {
				t.Errorf("the %s of %s was %s, and is %s", field, then["id"], value, got)
			}
		}
	}
}

// plain undoes the escapes, in which two encoders may differ.
func plain(t *testing.T, value json.RawMessage) string {
	if !strings.HasPrefix(string(value), `"`) {
		return string(value)
	}
	var text string
	Must(t, json.Unmarshal(value, &text))
	return `"` + text
}

func writeExpiredReply(t *testing.T, w *writing) {
	w.restart(t, func() { w.setup.Soap["replay_ttl"] = "1" })
	charge(w.g, "2.50", "expired").Want(t, 200)
	// By the time of the dump, the other stories have taken many times that second.
	w.restart(t, func() { delete(w.setup.Soap, "replay_ttl") })
}

func rowStopsASecondDebit(t *testing.T, s *site) {
	rows := paymentsOf(t, s.g, "key=expired")
	Equal(t, len(rows), 1)
	charge(s.g, "2.50", "expired").Want(t, 500, "AlreadyPaid", strings.Trim(string(rows[0]["id"]), `"`))
	Equal(t, s.peer.count("expired"), 0)
}

const buyer = "15555550143"

// refund names the charge, unless that is "".
func refund(g *Instance, amount, reference, charge string) Response {
	return call(g, "RefundAmount", Payment(buyer, amount, reference)+"<chargeReference>"+charge+"</chargeReference>")
}

func writeRefunds(t *testing.T, w *writing) {
	call(w.g, "ChargeAmount", Payment(buyer, "10", "bought")).Want(t, 200)
	w.told.Replies["named"] = refund(w.g, "3", "named", "bought").Want(t, 200).Body
	w.told.Replies["unnamed"] = refund(w.g, "2", "unnamed", "").Want(t, 200).Body
}

func earlierRefundsCount(t *testing.T, s *site) {
	Equal(t, refund(s.g, "3", "named", "bought").Body, s.told.Replies["named"])
	Equal(t, refund(s.g, "2", "unnamed", "").Body, s.told.Replies["unnamed"])
	refund(s.g, "5.01", "too-much/named", "bought").Want(t, 500, "ExceedsCharge")
	refund(s.g, "5.01", "too-much/unnamed", "").Want(t, 500)
	refund(s.g, "4", "rest/named", "bought").Want(t, 200)
	refund(s.g, "1", "rest/unnamed", "").Want(t, 200)
	refund(s.g, "0.01", "more/named", "bought").Want(t, 500, "ExceedsCharge")
	refund(s.g, "0.01", "more/unnamed", "").Want(t, 500)
	for _, reference := range []string{"named", "unnamed", "too-much/named", "too-much/unnamed", "more/named", "more/unnamed"} {
		Equal(t, s.peer.payments(reference), "")
	}
	Equal(t, s.peer.payments("rest/named")+"; "+s.peer.payments("rest/unnamed"), "refund 400; refund 100")
}

const forgotten = "15555550144"

func writeErased(t *testing.T, w *writing) {
	call(w.g, "ChargeAmount", Payment(forgotten, "1", "erased")).Want(t, 200)
	w.g.Do(http.MethodPost, w.g.AdminURL+"api/payments/erase", strings.NewReader(`{"subscriber": "`+forgotten+`"}`)).Want(t, 200)
}

func erasedSubscriberStaysErased(t *testing.T, s *site) {
	Equal(t, len(paymentsOf(t, s.g, "key=erased")), 1)
	Equal(t, len(paymentsOf(t, s.g, "subscriber="+forgotten)), 0)
}
