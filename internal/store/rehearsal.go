package store

import (
	"maps"
	"slices"
)

// This file has what handler tests do to their store, which is always in memory.

// Clear empties the store.
func (s *Store) Clear() { s.backend.(*memory).restore(nil, nil) }

// AfterWrite names a function, or nil, that runs after each commit.
func (s *Store) AfterWrite(observe func()) { s.backend.(*memory).afterWrite = observe }

// Snapshot gives the function that undoes all later writes.
func (s *Store) Snapshot() (restore func()) {
	m := s.backend.(*memory)
	m.mu.Lock()
	defer m.mu.Unlock()
	entries, payments := maps.Clone(m.entries), slices.Clone(m.payments)
	return func() { m.restore(entries, payments) }
}

func (m *memory) restore(entries map[Key]entry, payments []Payment) {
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
		change := Change{Key: key, New: e.value}
		if !e.expires.IsZero() {
			change.TTL = e.expires.Sub(now)
		}
		if e.listing != nil {
			change.Due = e.listing.Due
		}
		m.put(change, now)
	}
}
