package store

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

type history struct {
	Backend
	t *testing.T
}

func onEveryHistory(t *testing.T, test func(history)) {
	openAt := func(t *testing.T, url string) Backend {
		backend, err := Location{URL: url, MemoryBytes: 1 << 20}.Open()
		Must(t, err)
		t.Cleanup(func() { Must(t, backend.Close()) })
		return backend
	}
	run := func(t *testing.T, url string) { test(history{openAt(t, url), t}) }
	t.Run("postgres, in batches", func(t *testing.T) {
		t.Parallel()
		test(history{inCompany{openAt(t, StartPostgres(t).URL).(*postgresStore)}, t})
	})
	t.Run("memory", func(t *testing.T) { run(t, Memory) })
	onBothEngines(t, run)
	t.Run("pgbouncer", func(t *testing.T) { t.Parallel(); run(t, pooled(t)) })
}

// paid is a debit that was made so many minutes after noon.
func paid(name string, minute int) Payment {
	at := noon.Add(time.Duration(minute) * time.Minute)
	return Payment{
		ID: PaymentID(at, name), Time: at, User: "shop", Operation: "Charge", Key: name, Action: "debit", Subscriber: "15555550142",
		Requested: "92233720368547758.07", Moved: "1.50", Currency: "EUR", SessionID: "s;" + name, State: PaymentDone, RefundInformation: []byte{0, 255},
	}
}

func (h history) put(rows ...Payment) bool {
	swapped, _, err := h.Swap(h.t.Context(), Change{Key: newKey(), New: []byte("record"), Payments: rows})
	Must(h.t, err)
	return swapped
}

func (h history) rows(filter PaymentFilter) []Payment {
	filter.Limit = max(filter.Limit, 2)
	rows, err := h.Payments(h.t.Context(), filter)
	Must(h.t, err)
	return rows
}

func (h history) keys(filter PaymentFilter) (keys string) {
	for _, row := range h.rows(filter) {
		keys += row.Key
	}
	return keys
}

func TestPaymentsAreFoundAsTheyWereWritten(t *testing.T) {
	onEveryHistory(t, func(h history) {
		a, b, c := paid("a", 0), paid("b", 1), paid("c", 2)
		b.User, b.Subscriber, b.State, b.Moved, b.Outcome = "", "1", PaymentUnknown, "", "listed"
		c.Action, c.SetAgainst = "refund", "x=1 y=0.5"
		h.put(c, a, b)
		Equal(h.t, fmt.Sprint(h.rows(PaymentFilter{Limit: 9})), fmt.Sprint([]Payment{c, b, a}))
		for want, filter := range map[string]PaymentFilter{
			"cb": {}, "ba": {Before: c.ID}, "ca": {Subscriber: a.Subscriber}, "b": {User: new("")}, "a": {SessionID: "s;a"}, "c": {From: c.Time},
			"": {Key: "a", State: PaymentUnknown}, "ab": {OldestFirst: true}, "bc": {OldestFirst: true, After: a.ID}, "ac": {OldestFirst: true, Subscriber: a.Subscriber},
		} {
			Equal(h.t, h.keys(filter), want)
		}
		Equal(h.t, h.keys(PaymentFilter{State: PaymentUnknown, To: c.Time}), "b")
		Equal(h.t, h.keys(PaymentFilter{Action: "refund"}), "c")
		counts, err := h.CountPayments(h.t.Context(), noon, c.Time)
		Equal(h.t, fmt.Sprint(counts, err), "map[done:1 unknown:1] <nil>")

		odd := paid("d", 3)
		odd.Key = "\x00\xff" + strings.Repeat("k", 9000)
		Equal(h.t, h.put(odd), true)
		Equal(h.t, len(h.rows(PaymentFilter{Key: odd.Key})), 1)
		Equal(h.t, len(h.rows(PaymentFilter{Key: odd.Key + "k"})), 0)
	})
}

func TestPaymentKeepsItsPeerAndServerOnceTheyAreKnown(t *testing.T) {
	onEveryHistory(t, func(h history) {
		answered := paid("a", 0)
		answered.Peer, answered.Server = "relay.example.net", "ocs.example.net"
		key, values := newKey(), [][]byte{nil, []byte("sent"), []byte("answered"), []byte("settled")}
		for i, row := range []Payment{paid("a", 0), answered, paid("a", 0)} {
			_, _, err := h.Swap(h.t.Context(), Change{Key: key, Old: values[i], New: values[i+1], Payments: []Payment{row}})
			Must(h.t, err)
		}
		Equal(h.t, fmt.Sprint(h.rows(PaymentFilter{})), fmt.Sprint([]Payment{answered}))
	})
}

func TestPaymentGetsItsResultInTheRowThatItHas(t *testing.T) {
	onEveryHistory(t, func(h history) {
		settled := paid("a", 0)
		settled.ResultCode, settled.Reply, settled.SettledBy, settled.Note = 2001, "result", "support", "seen"
		sent := paid("a", 0)
		sent.State, sent.Moved, sent.Outcome, sent.RefundInformation = PaymentUnknown, "", "listed", nil
		reversed := settled
		reversed.State = PaymentReversed
		// The record is made, changed and deleted with them.
		key, values := newKey(), [][]byte{nil, []byte("open"), []byte("done"), nil}
		for i, row := range []Payment{sent, settled, reversed} {
			swapped, _, err := h.Swap(h.t.Context(), Change{Key: key, Old: values[i], New: values[i+1], Payments: []Payment{row}})
			Equal(h.t, fmt.Sprint(swapped, err), "true <nil>")
			Equal(h.t, fmt.Sprint(h.rows(PaymentFilter{})), fmt.Sprint([]Payment{row}))
		}
	})
}

func TestPaymentIsWrittenOnlyWithItsRecord(t *testing.T) {
	onEveryHistory(t, func(h history) {
		debit := paid("a", 0)
		swapped, _, err := h.Swap(h.t.Context(), Change{Key: newKey(), Old: []byte("stale"), New: []byte("record"), Payments: []Payment{debit}})
		Equal(h.t, fmt.Sprint(swapped, err, h.keys(PaymentFilter{})), "false <nil>")
	})
}

func TestListedPaymentIsNeitherErasedNorSwept(t *testing.T) {
	onEveryHistory(t, func(h history) {
		closed, listed := paid("a", 0), paid("b", 1)
		listed.Outcome = "listed"
		h.put(closed, listed, paid("c", 60))
		erased, err := h.Erase(h.t.Context(), closed.Subscriber, "support")
		Equal(h.t, fmt.Sprint(erased, err), "2 <nil>")
		h.put(closed)
		row := h.rows(PaymentFilter{ID: closed.ID})[0]
		Equal(h.t, fmt.Sprint(row.Subscriber, len(row.RefundInformation), row.ErasedBy, row.Moved), "0support1.50")

		_, err = h.SweepPayments(h.t.Context(), noon.Add(time.Hour))
		Must(h.t, err)
		Equal(h.t, h.keys(PaymentFilter{Limit: 9}), "cb")
	})
}

func TestReadOfACallSaysWhetherItHasPaid(t *testing.T) {
	onEveryHistory(t, func(h history) {
		hasPaid := func(key Key, call CallName) bool {
			_, hasPaid, err := h.GetCall(h.t.Context(), key, call)
			Must(h.t, err)
			return hasPaid
		}
		for _, state := range PaymentStates() {
			row := paid(string(state), 0)
			row.State = state
			h.put(row)
			Equal(h.t, hasPaid(newKey(), row.Call()), state != PaymentRefused && state != PaymentNotCarriedOut)
		}
		for _, other := range []CallName{{"", "Charge", "done"}, {"shop", "Refund", "done"}, {"shop", "Charge", "don"}, {}} {
			Equal(h.t, hasPaid(newKey(), other), false)
		}
		anonymous := paid("a", 0)
		anonymous.User = ""
		h.put(anonymous)
		Equal(h.t, hasPaid(newKey(), anonymous.Call()), true)
		anonymous.State = PaymentNotCarriedOut
		h.put(anonymous)
		Equal(h.t, hasPaid(newKey(), anonymous.Call()), false)
	})
}

func TestRefundsAreNotErasedWhileTheirPaymentIsListed(t *testing.T) {
	onEveryHistory(t, func(h history) {
		debit, refund := paid("a", 0), paid("r", 1)
		debit.Outcome, refund.Action = "listed", "refund"
		h.put(debit, refund, paid("b", 2))
		for _, left := range []string{"ra", ""} {
			_, err := h.Erase(h.t.Context(), debit.Subscriber, "support")
			Must(h.t, err)
			Equal(h.t, h.keys(PaymentFilter{Subscriber: debit.Subscriber}), left)
			debit.Outcome = ""
			h.put(debit)
		}
	})
}

func TestKeysThatPostgreSQLCannotHoldStayApart(t *testing.T) {
	long := strings.Repeat("k", MaxKeyBytes)
	stored := map[string]bool{}
	keys := []string{"a\x00", "a\xff", "a\uFFFD", long, long + "a", long + "b"}
	for _, key := range keys {
		text := shortText(key)
		Equal(t, text == plainText(text) && len(text) <= MaxKeyBytes, true)
		stored[text] = true
	}
	Equal(t, len(stored), len(keys))
}
