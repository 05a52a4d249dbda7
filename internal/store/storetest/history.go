package storetest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

type history struct {
	store.Backend
	t *testing.T
}

var historyTests = map[string]func(history){
	"payments are found as they were written":               history.paymentsAreFoundAsTheyWereWritten,
	"payment keeps its peer and server once they are known": history.paymentKeepsItsPeerAndServerOnceTheyAreKnown,
	"payment gets its result in the row that it has":        history.paymentGetsItsResultInTheRowThatItHas,
	"payment is written only with its record":               history.paymentIsWrittenOnlyWithItsRecord,
	"listed payment is neither erased nor swept":            history.listedPaymentIsNeitherErasedNorSwept,
	"rows are billed once, and again when they change":      history.rowsAreBilledOnceAndAgainWhenTheyChange,
	"rows are added up in groups":                           history.rowsAreAddedUpInGroups,
	"many rows are erased":                                  history.manyRowsAreErased,
	"read of a call says whether it has paid":               history.readOfACallSaysWhetherItHasPaid,
	"refunds are not erased while their payment is listed":  history.refundsAreNotErasedWhileTheirPaymentIsListed,
}

// Paid is a debit that was made so many minutes after noon.
func Paid(name string, minute int) store.Payment {
	at := noon.Add(time.Duration(minute) * time.Minute)
	return store.Payment{
		ID: store.PaymentID(at, name), Time: at, User: "shop", Operation: "Charge", Key: name, Action: "debit", Subscriber: "15555550142",
		Requested: "92233720368547758.07", Moved: "1.50", Currency: "EUR", SessionID: "s;" + name, State: store.PaymentDone, RefundInformation: []byte{0, 255},
	}
}

func (h history) put(rows ...store.Payment) bool {
	swapped, _, err := h.Swap(h.t.Context(), store.Change{Key: NewKey(), New: []byte("record"), Payments: rows})
	Must(h.t, err)
	return swapped
}

func (h history) rows(filter store.PaymentFilter) []store.Payment {
	filter.Limit = max(filter.Limit, 2)
	rows, err := h.Payments(h.t.Context(), filter)
	Must(h.t, err)
	return rows
}

func (h history) keys(filter store.PaymentFilter) (keys string) {
	for _, row := range h.rows(filter) {
		keys += row.Key
	}
	return keys
}

func (h history) paymentsAreFoundAsTheyWereWritten() {
	a, b, c := Paid("a", 0), Paid("b", 1), Paid("c", 2)
	b.User, b.Subscriber, b.State, b.Moved, b.Outcome = "", "1", store.PaymentUnknown, "", "listed"
	c.Action, c.SetAgainst = "refund", "x=1 y=0.5"
	h.put(c, a, b)
	Equal(h.t, fmt.Sprint(h.rows(store.PaymentFilter{Limit: 9})), fmt.Sprint([]store.Payment{c, b, a}))
	for want, filter := range map[string]store.PaymentFilter{
		"cb": {}, "ba": {Before: c.ID}, "ca": {Subscriber: a.Subscriber}, "b": {User: new("")}, "a": {SessionID: "s;a"}, "c": {From: c.Time},
		"": {Key: "a", State: store.PaymentUnknown}, "ab": {OldestFirst: true}, "bc": {OldestFirst: true, After: a.ID}, "ac": {OldestFirst: true, Subscriber: a.Subscriber},
	} {
		Equal(h.t, h.keys(filter), want)
	}
	Equal(h.t, h.keys(store.PaymentFilter{State: store.PaymentUnknown, To: c.Time}), "b")
	Equal(h.t, h.keys(store.PaymentFilter{Action: "refund"}), "c")
	counts, err := h.CountPayments(h.t.Context(), noon, c.Time)
	Equal(h.t, fmt.Sprint(counts, err), "map[done:1 unknown:1] <nil>")

	odd := Paid("d", 3)
	odd.Key = "\x00\xff" + strings.Repeat("k", 9000)
	Equal(h.t, h.put(odd), true)
	Equal(h.t, len(h.rows(store.PaymentFilter{Key: odd.Key})), 1)
	Equal(h.t, len(h.rows(store.PaymentFilter{Key: odd.Key + "k"})), 0)
}

func (h history) paymentKeepsItsPeerAndServerOnceTheyAreKnown() {
	answered := Paid("a", 0)
	answered.Peer, answered.Server = "relay.example.net", "ocs.example.net"
	key, values := NewKey(), [][]byte{nil, []byte("sent"), []byte("answered"), []byte("settled")}
	for i, row := range []store.Payment{Paid("a", 0), answered, Paid("a", 0)} {
		_, _, err := h.Swap(h.t.Context(), store.Change{Key: key, Old: values[i], New: values[i+1], Payments: []store.Payment{row}})
		Must(h.t, err)
	}
	Equal(h.t, fmt.Sprint(h.rows(store.PaymentFilter{})), fmt.Sprint([]store.Payment{answered}))
}

func (h history) paymentGetsItsResultInTheRowThatItHas() {
	settled := Paid("a", 0)
	settled.ResultCode, settled.Reply, settled.SettledBy, settled.Note = 2001, "result", "support", "seen"
	sent := Paid("a", 0)
	sent.State, sent.Moved, sent.Outcome, sent.RefundInformation = store.PaymentUnknown, "", "listed", nil
	reversed := settled
	reversed.State = store.PaymentReversed
	// The record is made, changed and deleted with them.
	key, values := NewKey(), [][]byte{nil, []byte("open"), []byte("done"), nil}
	for i, row := range []store.Payment{sent, settled, reversed} {
		swapped, _, err := h.Swap(h.t.Context(), store.Change{Key: key, Old: values[i], New: values[i+1], Payments: []store.Payment{row}})
		Equal(h.t, fmt.Sprint(swapped, err), "true <nil>")
		Equal(h.t, fmt.Sprint(h.rows(store.PaymentFilter{})), fmt.Sprint([]store.Payment{row}))
	}
}

func (h history) paymentIsWrittenOnlyWithItsRecord() {
	debit := Paid("a", 0)
	swapped, _, err := h.Swap(h.t.Context(), store.Change{Key: NewKey(), Old: []byte("stale"), New: []byte("record"), Payments: []store.Payment{debit}})
	Equal(h.t, fmt.Sprint(swapped, err, h.keys(store.PaymentFilter{})), "false <nil>")
}

func (h history) listedPaymentIsNeitherErasedNorSwept() {
	closed, listed := Paid("a", 0), Paid("b", 1)
	listed.Outcome = "listed"
	h.put(closed, listed, Paid("c", 60))
	erased, err := h.Erase(h.t.Context(), closed.Subscriber, "support")
	Equal(h.t, fmt.Sprint(erased, err), "2 <nil>")
	h.put(closed)
	row := h.rows(store.PaymentFilter{ID: closed.ID})[0]
	Equal(h.t, fmt.Sprint(row.Subscriber, len(row.RefundInformation), row.ErasedBy, row.Moved), "0support1.50")

	_, err = h.SweepPayments(h.t.Context(), noon.Add(time.Hour), nil)
	Must(h.t, err)
	Equal(h.t, h.keys(store.PaymentFilter{Limit: 9}), "cb")
}

func (h history) readOfACallSaysWhetherItHasPaid() {
	hasPaid := func(key store.Key, call store.CallName) bool {
		_, hasPaid, err := h.GetCall(h.t.Context(), key, call)
		Must(h.t, err)
		return hasPaid
	}
	for _, state := range store.PaymentStates() {
		row := Paid(string(state), 0)
		row.State = state
		h.put(row)
		Equal(h.t, hasPaid(NewKey(), row.Call()), state != store.PaymentRefused && state != store.PaymentNotCarriedOut)
	}
	for _, other := range []store.CallName{{Operation: "Charge", Key: "done"}, {User: "shop", Operation: "Refund", Key: "done"}, {User: "shop", Operation: "Charge", Key: "don"}, {}} {
		Equal(h.t, hasPaid(NewKey(), other), false)
	}
	anonymous := Paid("a", 0)
	anonymous.User = ""
	h.put(anonymous)
	Equal(h.t, hasPaid(NewKey(), anonymous.Call()), true)
	anonymous.State = store.PaymentNotCarriedOut
	h.put(anonymous)
	Equal(h.t, hasPaid(NewKey(), anonymous.Call()), false)
}

func (h history) refundsAreNotErasedWhileTheirPaymentIsListed() {
	debit, refund := Paid("a", 0), Paid("r", 1)
	debit.Outcome, refund.Action = "listed", "refund"
	h.put(debit, refund, Paid("b", 2))
	for _, left := range []string{"ra", ""} {
		_, err := h.Erase(h.t.Context(), debit.Subscriber, "support")
		Must(h.t, err)
		Equal(h.t, h.keys(store.PaymentFilter{Subscriber: debit.Subscriber}), left)
		debit.Outcome = ""
		h.put(debit)
	}
}

func (h history) manyRowsAreErased() {
	var rows []store.Payment
	for minute := range 450 {
		row := Paid("a", minute)
		row.Action = []string{"debit", "refund", "topup"}[minute%3]
		rows = append(rows, row)
	}
	other := Paid("other", 7)
	other.Subscriber = "15555550199"
	h.put(append(rows, other)...)

	erased, err := h.Erase(h.t.Context(), rows[0].Subscriber, "support")
	Equal(h.t, fmt.Sprint(erased, err), "450 <nil>")
	Equal(h.t, h.keys(store.PaymentFilter{Subscriber: rows[0].Subscriber}), "")
	Equal(h.t, h.keys(store.PaymentFilter{Subscriber: other.Subscriber}), "other")
}
