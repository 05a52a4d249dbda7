package faults

import (
	"slices"
)

type row struct {
	ID, Action, Moved, State string
	Session                  string `json:"session_id"`
	Number                   uint32 `json:"request_number"`
	RefundOf                 string `json:"refund_of"`
}

func (r row) hasMoved() bool { return r.State == "done" || r.State == "reversed" }

func (r row) is(e entry) bool {
	return r.hasMoved() && r.Session == e.session && r.Number == e.number && r.Action == e.action() && r.Moved == euros(e.moved)
}

func (w *world) history() (rows []row) {
	if !w.get("/api/payments?limit=1000", &rows) {
		w.t.Fatal("cannot read the history")
	}
	return rows
}

// checkHistory: once all is settled, the history has just the ledger's payments, and no payment was refunded beyond what it moved.
func (w *world) checkHistory() {
	rows, payments := w.history(), w.ledger.payments()
	for _, e := range payments {
		at := slices.IndexFunc(rows, func(r row) bool { return r.is(e) })
		switch {
		case at < 0:
			w.breach("Found", "a payment is not in the history: %v", e)
		case rows[at].State == "reversed" && e.reversedAt.IsZero():
			w.breach("Found", "the history has a reversal that the ledger lacks: %v", e)
		}
	}
	moved, refunded := map[string]int64{}, map[string]int64{}
	for _, r := range rows {
		if r.State == "unknown" || r.hasMoved() && !slices.ContainsFunc(payments, r.is) {
			w.breach("Found", "the history has a row that the ledger lacks: %+v", r)
		}
		if r.State == "done" {
			refunded[r.RefundOf] += cents(r.Moved)
		}
		moved[r.ID] = cents(r.Moved)
	}
	if count := len(slices.DeleteFunc(rows, func(r row) bool { return !r.hasMoved() })); count > len(payments) {
		w.breach("Found", "the history has a payment twice: %d rows", count)
	}
	for id, sum := range refunded {
		if id != "" && sum > moved[id] {
			w.breach("Bounded", "a payment was refunded beyond what it moved: %s of %s", euros(sum), euros(moved[id]))
		}
	}
}
