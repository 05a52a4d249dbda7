// Package memory is the store for one process, which a restart forgets.
package memory

import (
	"bytes"
	"container/heap"
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// entryOverhead is about what the map takes for one record.
	entryOverhead = 256
	// sweepWhenFull keeps a full store from scanning itself for every request.
	sweepWhenFull = time.Second
	sweepEvery    = time.Minute
	// sweepStride is how many records a sweep looks at before it lets calls in.
	sweepStride = 1000
)

type entry struct {
	value   []byte
	expires time.Time // zero for never
	listing *listing  // nil if it is never due
}

func (e entry) isExpired(now time.Time) bool { return !e.expires.IsZero() && !now.Before(e.expires) }

// Backend is a store for one process that takes no new key once it holds limit bytes.
type Backend struct {
	limit int
	clock *clock.Clock
	// afterWrite is nil except in a handler test.
	afterWrite func()

	mu      sync.Mutex
	entries map[store.Key]entry
	due     map[store.Space]*dueHeap
	// payments are in the order of their ids.
	payments []store.Payment
	// paid counts each call's payments that may have moved money.
	paid  map[store.CallName]int
	bytes int
	swept time.Time
}

// New takes a nil clock for the real one.
func New(limit int, c *clock.Clock) *Backend {
	return &Backend{limit: limit, clock: c, entries: map[store.Key]entry{}, due: map[store.Space]*dueHeap{}, paid: map[store.CallName]int{}}
}

func (m *Backend) dueIn(space store.Space) *dueHeap {
	if m.due[space] == nil {
		m.due[space] = &dueHeap{}
	}
	return m.due[space]
}

func (m *Backend) live(key store.Key, now time.Time) []byte {
	e := m.entries[key]
	if e.isExpired(now) {
		return nil
	}
	return e.value
}

// Get implements store.Backend.
func (m *Backend) Get(_ context.Context, key store.Key) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.live(key, m.clock.Now()), nil
}

// GetCall implements store.Backend.
func (m *Backend) GetCall(_ context.Context, key store.Key, call store.CallName) ([]byte, bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	value := m.live(key, m.clock.Now())
	return value, value == nil && m.paid[call] > 0, nil
}

// Swap implements store.Backend.
func (m *Backend) Swap(_ context.Context, c store.Change) (bool, []byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	swapped, err := m.swap(c)
	if swapped || err != nil {
		return swapped, nil, err
	}
	return false, m.live(c.Key, m.clock.Now()), nil
}

// SwapAll implements store.Backend.
func (m *Backend) SwapAll(_ context.Context, changes ...store.Change) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, c := range changes {
		if c.New == nil && m.live(c.Key, m.clock.Now()) == nil {
			return false, nil
		}
	}
	return m.swap(changes...)
}

// swap goes over the limit for a record that exists: a result has to be kept once its request has run.
func (m *Backend) swap(changes ...store.Change) (bool, error) {
	if m.bytes >= m.limit {
		m.sweep(sweepWhenFull)
	}
	now := m.clock.Now()
	for _, c := range changes {
		current := m.live(c.Key, now)
		if !bytes.Equal(current, c.Old) && !bytes.Equal(current, c.New) {
			return false, nil
		}
		if current == nil && c.New != nil && m.bytes >= m.limit {
			return false, store.ErrFull
		}
	}
	for _, c := range changes {
		m.remove(c.Key)
		m.putPayments(c)
		if c.New != nil {
			m.put(c, now)
		}
	}
	if m.afterWrite != nil {
		m.mu.Unlock()
		m.afterWrite()
		m.mu.Lock()
	}
	return true, nil
}

func (m *Backend) put(c store.Change, now time.Time) {
	e := entry{value: c.New}
	if c.TTL > 0 {
		e.expires = now.Add(c.TTL)
	}
	if !c.Due.IsZero() {
		e.listing = &listing{Position: store.Position{Due: time.UnixMilli(c.Due.UnixMilli()), Key: c.Key}}
		heap.Push(m.dueIn(c.Key.Space), e.listing)
	}
	m.entries[c.Key] = e
	m.bytes += entryOverhead + len(c.New)
}

func (m *Backend) remove(key store.Key) {
	e, found := m.entries[key]
	if !found {
		return
	}
	delete(m.entries, key)
	if e.listing != nil {
		heap.Remove(m.due[key.Space], e.listing.index)
	}
	m.bytes -= entryOverhead + len(e.value)
}

// Due implements store.Backend.
func (m *Backend) Due(_ context.Context, after store.Position, until time.Time, limit int) ([]store.Listed, error) {
	all := m.dueBy(after, until)
	slices.SortFunc(all, func(a, b store.Listed) int { return a.Compare(b.Position) })
	count := 0
	for size := 0; count < min(limit, len(all)) && size < store.MaxPageBytes; count++ {
		size += len(all[count].Value)
	}
	return all[:count], nil
}

// CountDue implements store.Backend.
func (m *Backend) CountDue(_ context.Context, space store.Space, until time.Time) (int, error) {
	return len(m.dueBy(store.Beginning(space), until)), nil
}

func (m *Backend) dueBy(after store.Position, until time.Time) (all []store.Listed) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.clock.Now()
	m.dueIn(after.Key.Space).visit(0, until, func(at store.Position) {
		if value := m.live(at.Key, now); value != nil && at.Compare(after) > 0 {
			all = append(all, store.Listed{Position: at, Value: value})
		}
	})
	return all
}

// Sweep implements store.Backend.
func (m *Backend) Sweep(context.Context) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sweep(sweepEvery)
	return false, nil
}

// sweep lets go of the lock now and then. Go allows a map to change between the steps of a range.
func (m *Backend) sweep(atMostEvery time.Duration) {
	now, seen := m.clock.Now(), 0
	if now.Sub(m.swept) < atMostEvery {
		return
	}
	m.swept = now
	for key, e := range m.entries {
		if e.isExpired(now) {
			m.remove(key)
		}
		seen++
		if seen%sweepStride == 0 {
			m.mu.Unlock()
			runtime.Gosched()
			m.mu.Lock()
		}
	}
}

// Health implements store.Backend.
func (m *Backend) Health(context.Context) (store.Health, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return store.Health{Bytes: int64(m.bytes)}, nil
}

// IsVolatile implements store.Volatile.
func (*Backend) IsVolatile() {}

// Close implements store.Backend.
func (m *Backend) Close() error { return nil }
