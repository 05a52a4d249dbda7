package storetest

import (
	"fmt"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func (h history) rowsAreBilledOnceAndAgainWhenTheyChange() {
	early, done, open, refused, unpriced := Paid("e", 0), Paid("d", 1), Paid("o", 2), Paid("r", 3), Paid("u", 4)
	open.State, open.Moved = store.PaymentUnknown, ""
	refused.State, refused.Moved = store.PaymentRefused, "0"
	unpriced.Moved = ""
	h.put(early, done, open, refused, unpriced)
	Must(h.t, h.IndexUnbilled(h.t.Context()))
	Must(h.t, h.IndexUnbilled(h.t.Context()))
	unbilled := store.PaymentFilter{Unbilled: true, From: done.Time, OldestFirst: true, Limit: 9}
	mark := func(file int64, p store.Payment) {
		Must(h.t, h.MarkBilled(h.t.Context(), file, []store.Billed{{ID: p.ID, Mark: p.BillingMark()}}))
	}
	Equal(h.t, h.keys(unbilled), "du")
	mark(1, done)
	mark(1, unpriced)
	h.put(done)
	Equal(h.t, h.keys(unbilled), "")

	reversed := done
	reversed.State, reversed.Kept = store.PaymentReversed, "0.50"
	open.State, open.Moved = store.PaymentDone, "1"
	h.put(reversed, open)
	Equal(h.t, h.keys(unbilled), "do")
	mark(2, reversed)
	mark(1, done) // from a replica that is late
	Equal(h.t, h.keys(unbilled), "o")

	_, err := h.SweepPayments(h.t.Context(), noon.Add(time.Hour), &done.Time)
	Must(h.t, err)
	Equal(h.t, h.keys(store.PaymentFilter{Limit: 9}), "o")
}

func (h history) rowsAreAddedUpInGroups() {
	other, corrected := Paid("c", 2), Paid("d", 3)
	other.User = ""
	corrected.NoteCorrection(noon.Add(time.Hour), "0")
	h.put(Paid("a", 0), Paid("b", 1), other, corrected, Paid("beyond", 4))
	groups, err := h.GroupPayments(h.t.Context(), store.PaymentFilter{OldestFirst: true, Limit: 4})
	Must(h.t, err)
	counts := map[string]int{}
	var ids []string
	for _, g := range groups {
		counts[fmt.Sprintf("%s %s from %s", g.User, g.Stands(), g.StoodAt(noon))] += g.Count
		ids = append(ids, g.ID)
	}
	Equal(h.t, fmt.Sprint(counts), "map[ 1.50 from 1.50:1 shop 1.50 from 0:1 shop 1.50 from 1.50:2]")
	Equal(h.t, slices.Max(ids), corrected.ID)
}
