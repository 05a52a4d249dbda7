package memory

import (
	"maps"
	"slices"

	"github.com/tollbridge/tollbridge/internal/store"
)

// This file has what handler tests do to their store, which is always in memory.

// Clear empties the store.
func (m *Backend) Clear() { m.restore(nil, nil) }

// AfterWrite names a function, or nil, that runs after each commit.
func (m *Backend) AfterWrite(observe func()) { m.afterWrite = observe }

// Snapshot gives the function that undoes all later writes.
func (m *Backend) Snapshot() (restore func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	entries, payments := maps.Clone(m.entries), slices.Clone(m.payments)
	return func() { m.restore(entries, payments) }
}

func (m *Backend) restore(entries map[store.Key]entry, payments []store.Payment) {
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.entries)
	clear(m.due)
	m.payments = payments
	m.bytes = 0
	clear(m.paid)
	for i := range payments {
		m.count(&payments[i], 1)
	}
	now := m.clock.Now()
	for key, e := range entries {
		if e.isExpired(now) {
			continue
		}
		change := store.Change{Key: key, New: e.value}
		if !e.expires.IsZero() {
			change.TTL = e.expires.Sub(now)
		}
		if e.listing != nil {
			change.Due = e.listing.Due
		}
		m.put(change, now)
	}
}
