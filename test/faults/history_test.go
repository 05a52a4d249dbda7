package faults

import (
	"slices"
	"strings"
)

type row struct {
	ID, User, Operation, Key, Subscriber, Action, Moved, State string

	Session    string `json:"session_id"`
	Number     uint32 `json:"request_number"`
	ResultCode uint32 `json:"result_code"`
	RefundOf   string `json:"refund_of"`
	SettledBy  string `json:"settled_by"`
}

func (r row) hasMoved() bool { return r.State == "done" || r.State == "reversed" }

func (r row) isAbout(sent *request) bool { return r.Session == sent.session && r.Number == sent.number }

func (r row) is(e entry) bool {
	hasAmount := cents(r.Moved) == e.moved || r.Moved == "" && e.isUnpriced
	return r.hasMoved() && r.isAbout(e.request) && r.Action == e.action() && hasAmount
}

func (w *world) history() (rows []row) {
	if !w.get("/api/payments?limit=1000", &rows) {
		w.t.Fatal("cannot read the history")
	}
	return rows
}

// withRows leaves out the debits that the gateway cannot know as such.
func withRows(payments []entry) []entry {
	return only(payments, func(e entry) bool { return !e.isVendors })
}

// checkHistory: once all is settled, the history has just the ledger's payments, and no payment was refunded beyond what it moved.
func (w *world) checkHistory() {
	rows, payments := w.history(), withRows(w.ledger.payments())
	left := map[string]int64{}
	for _, e := range payments {
		at := slices.IndexFunc(rows, func(r row) bool { return r.is(e) })
		if at < 0 {
			w.breach("Found", "a payment is not in the history: %v", e)
			continue
		}
		w.checkRow(rows[at], e)
		left[rows[at].ID] += e.moved - e.reversal.amount
		if !e.isConflict {
			left[rows[at].RefundOf] -= e.moved - e.reversal.amount
		}
	}
	for _, r := range rows {
		if r.State == "unknown" || r.hasMoved() && !slices.ContainsFunc(payments, r.is) {
			w.breach("Found", "the history has a row that the ledger lacks: %+v", r)
		}
		if left[r.ID] < 0 {
			w.breach("Bounded", "a payment was refunded beyond what it moved: %s too much for %+v", euros(-left[r.ID]), r)
		}
	}
	if count := len(only(rows, row.hasMoved)); count > len(payments) {
		w.breach("Found", "the history has a payment twice: %d rows", count)
	}
	w.checkResultCodes(rows)
}

func (w *world) checkRow(r row, e entry) {
	c := w.callOf(e.reference)
	isTheCalls := !isOfTimer(e.reference) && !strings.HasPrefix(r.Operation, "reservation:")
	if r.User != c.user || r.Subscriber != e.subscriber || isTheCalls && (r.Operation != c.operation || r.Key != c.key) {
		w.breach("Found", "a row names another caller or subscriber: %+v for %v", r, e)
	}
	if (r.State == "reversed") != e.isReversed() {
		w.breach("Found", "the history and the ledger differ on a reversal: %+v for %v", r, e)
	}
}

// checkResultCodes: a row has only a code that was sent for it. It has the code of the answer that its script got.
func (w *world) checkResultCodes(rows []row) {
	answers := w.ocs.allAnswers()
	for _, r := range rows {
		wasSent := func(a sentAnswer) bool { return r.isAbout(a.request) && slices.Contains(a.codes, r.ResultCode) }
		if r.ResultCode != 0 && !slices.ContainsFunc(answers, wasSent) {
			w.breach("True", "a row has a result code that was never sent: %+v", r)
		}
	}
	if w.mayHaveLostAnAnswer() {
		return
	}
	for _, a := range answers {
		hasCode := func(r row) bool { return r.isAbout(a.request) && slices.Contains(a.codes, r.ResultCode) }
		isDecisive := a.purpose.pays() && !a.isVendors && a.codes[0]/1000 != 3
		if isDecisive && !a.isUnheard && !slices.ContainsFunc(rows, hasCode) {
			w.breach("True", "a row lacks its result code: %v for %s", a.codes, a.reference)
		}
	}
}

// mayHaveLostAnAnswer reports whether an answer that was sent may never have reached the store.
func (w *world) mayHaveLostAnAnswer() bool {
	return w.suffered(func(f fault) bool { return f.class == aWrite || f.class == aTry }) ||
		w.sufferedAny(killBefore, killAfter, freezeBefore, freezeAfter, linkCut, answerLate, requestLate)
}
