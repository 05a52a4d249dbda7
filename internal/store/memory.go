package store

import (
	"bytes"
	"container/heap"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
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

// errFull refuses a new key. Forgetting an old one instead could charge its request twice.
var errFull = errors.New("the memory store is full; use a sqlite: or postgres: store, or raise memory_bytes")

type entry struct {
	value   []byte
	expires time.Time // zero for never
	listing *listing  // nil if it is never due
}

func (e entry) isExpired(now time.Time) bool { return !e.expires.IsZero() && !now.Before(e.expires) }

// memory is a store for one process that takes no new key once it holds limit bytes.
type memory struct {
	limit int
	clock *clock.Clock
	// afterWrite is nil except in a handler test.
	afterWrite func()

	mu      sync.Mutex
	entries map[Key]entry
	due     map[Space]*dueHeap
	// payments are in the order of their ids.
	payments []Payment
	// paid counts each call's payments that may have moved money.
	paid  map[CallName]int
	bytes int
	swept time.Time
}

func newMemory(limit int, c *clock.Clock) *memory {
	return &memory{limit: limit, clock: c, entries: map[Key]entry{}, due: map[Space]*dueHeap{}, paid: map[CallName]int{}}
}

func (m *memory) dueIn(space Space) *dueHeap {
	if m.due[space] == nil {
		m.due[space] = &dueHeap{}
	}
	return m.due[space]
}

func (m *memory) live(key Key, now time.Time) []byte {
	e := m.entries[key]
	if e.isExpired(now) {
		return nil
	}
	return e.value
}

func (m *memory) Get(_ context.Context, key Key) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.live(key, m.clock.Now()), nil
}

func (m *memory) GetCall(_ context.Context, key Key, call CallName) ([]byte, bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	value := m.live(key, m.clock.Now())
	return value, value == nil && m.paid[call] > 0, nil
}

func (m *memory) Swap(_ context.Context, c Change) (bool, []byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	swapped, err := m.swap(c)
	if swapped || err != nil {
		return swapped, nil, err
	}
	return false, m.live(c.Key, m.clock.Now()), nil
}

func (m *memory) SwapAll(_ context.Context, changes ...Change) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.swap(changes...)
}

// swap goes over the limit for a record that exists: a result has to be kept once its request has run.
func (m *memory) swap(changes ...Change) (bool, error) {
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
			return false, errFull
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

func (m *memory) put(c Change, now time.Time) {
	e := entry{value: c.New}
	if c.TTL > 0 {
		e.expires = now.Add(c.TTL)
	}
	if !c.Due.IsZero() {
		e.listing = &listing{Position: Position{time.UnixMilli(c.Due.UnixMilli()), c.Key}}
		heap.Push(m.dueIn(c.Key.Space), e.listing)
	}
	m.entries[c.Key] = e
	m.bytes += entryOverhead + len(c.New)
}

func (m *memory) remove(key Key) {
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

func (m *memory) Due(_ context.Context, after Position, until time.Time, limit int) ([]Listed, error) {
	all := m.dueBy(after, until)
	slices.SortFunc(all, func(a, b Listed) int { return a.Compare(b.Position) })
	return all[:min(limit, len(all))], nil
}

func (m *memory) CountDue(_ context.Context, space Space, until time.Time) (int, error) {
	return len(m.dueBy(Beginning(space), until)), nil
}

func (m *memory) dueBy(after Position, until time.Time) (all []Listed) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.clock.Now()
	m.dueIn(after.Key.Space).visit(0, until, func(at Position) {
		if value := m.live(at.Key, now); value != nil && at.Compare(after) > 0 {
			all = append(all, Listed{at, value})
		}
	})
	return all
}

func (m *memory) Sweep(context.Context) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sweep(sweepEvery)
	return false, nil
}

// sweep lets go of the lock now and then. Go allows a map to change between the steps of a range.
func (m *memory) sweep(atMostEvery time.Duration) {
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

func (m *memory) Health(context.Context) (Health, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return Health{Bytes: int64(m.bytes)}, nil
}

func (m *memory) Close() error { return nil }
