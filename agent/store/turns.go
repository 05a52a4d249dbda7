package store

import (
	"context"
	"sync"

	"github.com/tollbridge/tollbridge/internal/store"
)

// turns lets one call of this process at a time write a key. Without it, n writers would take n² tries.
type turns struct {
	mu     sync.Mutex
	queues map[store.Key]*queue
}

type queue struct {
	turn    chan struct{}
	members int
}

// await reports false if ctx ended first.
func (t *turns) await(ctx context.Context, key store.Key) (leave func(), ok bool) {
	q := t.count(key, 1)
	select {
	case q.turn <- struct{}{}:
		return func() {
			<-q.turn
			t.count(key, -1)
		}, true
	case <-ctx.Done():
		t.count(key, -1)
		return nil, false
	}
}

func (t *turns) count(key store.Key, change int) *queue {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.queues == nil {
		t.queues = map[store.Key]*queue{}
	}
	q := t.queues[key]
	if q == nil {
		q = &queue{turn: make(chan struct{}, 1)}
		t.queues[key] = q
	}
	q.members += change
	if q.members == 0 {
		delete(t.queues, key)
	}
	return q
}
