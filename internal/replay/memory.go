package replay

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// entryOverhead is about what the map and its strings take for one record.
	entryOverhead = 256
	sweepEvery    = time.Minute
	// sweepWhenFull keeps a full store from scanning itself for every request.
	sweepWhenFull = time.Second
)

// errFull refuses a new key. Forgetting an old one instead could charge its request twice.
var errFull = errors.New("the memory store is full; raise replay_memory_bytes, lower replay_ttl, or use Redis")

type entry struct {
	owner   string
	record  []byte
	expires time.Time
}

type memory struct {
	limit int

	mu      sync.Mutex
	entries map[string]entry
	bytes   int
	swept   time.Time
}

// NewMemory returns a store for one process that takes no new key once it holds limit bytes.
func NewMemory(limit int) Store { return &memory{limit: limit, entries: map[string]entry{}} }

func (m *memory) Claim(_ context.Context, key, owner string, record []byte, ttl time.Duration) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if e, ok := m.entries[key]; ok && now.Before(e.expires) {
		if e.owner == owner {
			return nil, nil
		}
		return e.record, nil
	}
	if since := now.Sub(m.swept); since >= sweepEvery || m.bytes >= m.limit && since >= sweepWhenFull {
		m.sweep(now)
	}
	if m.bytes >= m.limit {
		return nil, errFull
	}
	m.put(key, entry{owner, record, now.Add(ttl)})
	return nil, nil
}

// Update goes over the limit if it must: a result has to be kept once its request has run.
func (m *memory) Update(_ context.Context, key, owner string, record []byte, ttl time.Duration) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if e := m.entries[key]; e.owner != owner || !now.Before(e.expires) {
		return false, nil
	}
	if record == nil {
		m.remove(key)
	} else {
		m.put(key, entry{owner, record, now.Add(ttl)})
	}
	return true, nil
}

func (m *memory) Close() error { return nil }

func (m *memory) put(key string, e entry) {
	m.remove(key)
	m.entries[key] = e
	m.bytes += entryOverhead + len(e.record)
}

func (m *memory) remove(key string) {
	if e, ok := m.entries[key]; ok {
		delete(m.entries, key)
		m.bytes -= entryOverhead + len(e.record)
	}
}

func (m *memory) sweep(now time.Time) {
	m.swept = now
	for key, e := range m.entries {
		if !now.Before(e.expires) {
			m.remove(key)
		}
	}
}
