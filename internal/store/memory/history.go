package memory

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// The memory store's history is searched row by row. It counts against the store's limit.

// paymentOverhead is about what a row takes, beside its key.
const paymentOverhead = 700

// count adds a row to the store's size and to its call's payments, or takes it off them with -1.
func (m *Backend) count(p *store.Payment, sign int) {
	m.bytes += sign * (paymentOverhead + len(p.Key))
	if !p.State.MayHaveMoved() {
		return
	}
	m.paid[p.Call()] += sign
	if m.paid[p.Call()] == 0 {
		delete(m.paid, p.Call())
	}
}

func (m *Backend) findPayment(id string) (at int, found bool) {
	return slices.BinarySearchFunc(m.payments, id, func(p store.Payment, id string) int { return strings.Compare(p.ID, id) })
}

func (m *Backend) putPayments(c store.Change) {
	for _, next := range c.Payments {
		at, found := m.findPayment(next.ID)
		if !found {
			m.payments = slices.Insert(m.payments, at, next)
			m.count(&next, 1)
			continue
		}
		p := &m.payments[at]
		m.count(p, -1)
		p.Moved = next.Moved
		p.ResultCode = next.ResultCode
		p.State = next.State
		p.Reply = next.Reply
		p.SettledBy = next.SettledBy
		p.Note = next.Note
		p.Outcome = next.Outcome
		p.Kept = next.Kept
		p.Corrections += next.Corrections
		p.Peer = cmp.Or(next.Peer, p.Peer)
		p.Server = cmp.Or(next.Server, p.Server)
		if p.ErasedBy == "" {
			p.RefundInformation = next.RefundInformation
		}
		m.count(p, 1)
	}
}

func selects(f *store.PaymentFilter, p *store.Payment) bool {
	for _, pair := range [][2]string{
		{f.ID, p.ID}, {f.Subscriber, p.Subscriber}, {f.Operation, p.Operation}, {f.Key, p.Key},
		{f.SessionID, p.SessionID}, {f.RefundOf, p.RefundOf}, {f.App, p.App}, {f.Action, p.Action}, {string(f.State), string(p.State)},
	} {
		if pair[0] != "" && pair[0] != pair[1] {
			return false
		}
	}
	from, before := f.Bounds()
	return p.ID >= from && p.ID < before && (f.User == nil || *f.User == p.User) && (!f.Unbilled || p.IsUnbilled())
}

// Payments implements store.History.
func (m *Backend) Payments(_ context.Context, filter store.PaymentFilter) (all []store.Payment, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	inOrder := slices.Backward(m.payments)
	if filter.OldestFirst {
		inOrder = slices.All(m.payments)
	}
	for _, p := range inOrder {
		if len(all) < filter.Limit && selects(&filter, &p) {
			all = append(all, p)
		}
	}
	return all, nil
}

// CountPayments implements store.History.
func (m *Backend) CountPayments(_ context.Context, from, to time.Time) (map[store.PaymentState]int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	counts, span := map[store.PaymentState]int{}, store.PaymentFilter{From: from, To: to}
	for _, p := range m.payments {
		if selects(&span, &p) {
			counts[p.State]++
		}
	}
	return counts, nil
}

// Erase implements store.History.
func (m *Backend) Erase(_ context.Context, subscriber, by string) (erased int, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	keepsRefunds := slices.ContainsFunc(m.payments, func(p store.Payment) bool { return p.Subscriber == subscriber && p.Outcome != "" && p.IsTaking() })
	for i := range m.payments {
		if p := &m.payments[i]; p.Subscriber == subscriber && p.Outcome == "" && (p.Action != "refund" || !keepsRefunds) {
			p.Subscriber = ""
			p.RefundInformation = nil
			p.ErasedBy = by
			erased++
		}
	}
	return erased, nil
}

// SweepPayments implements store.History.
func (m *Backend) SweepPayments(_ context.Context, before time.Time, billedFrom *time.Time) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	end, _ := m.findPayment(store.PaymentID(before, ""))
	var kept []store.Payment
	for _, p := range m.payments[:end] {
		if p.Outcome == "" && (billedFrom == nil || p.Time.Before(*billedFrom) || !p.IsUnbilled()) {
			m.count(&p, -1)
		} else {
			kept = append(kept, p)
		}
	}
	if len(kept) < end {
		m.payments = slices.Replace(m.payments, 0, end, kept...)
	}
	return false, nil
}

// GroupPayments implements store.History.
func (m *Backend) GroupPayments(ctx context.Context, filter store.PaymentFilter) (all []store.PaymentGroup, _ error) {
	rows, err := m.Payments(ctx, filter)
	for _, p := range rows {
		all = append(all, store.PaymentGroup{Payment: p, Count: 1, IsListed: p.Outcome != ""})
	}
	return all, err
}

// IndexUnbilled implements store.Billing.
func (*Backend) IndexUnbilled(context.Context) error { return nil }

// MarkBilled implements store.Billing.
func (m *Backend) MarkBilled(_ context.Context, file int64, rows []store.Billed) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, row := range rows {
		if at, found := m.findPayment(row.ID); found && m.payments[at].BilledIn < file {
			m.payments[at].Billed, m.payments[at].BilledIn = row.Mark, file
		}
	}
	return nil
}
