package logic

import (
	"context"
	"slices"
	"sync"
	"time"
)

// trimInterval is how long a state must go unused before it is dropped.
const trimInterval = 5 * time.Second

// pool hands out at most limit states at once. The one used last goes out first, so spare ones sink to the bottom.
type pool struct {
	limit   int
	metrics *metrics
	create  func() *state

	mu        sync.Mutex
	idle      []*state
	busy      int
	untouched int           // the fewest idle states at any moment since the last trim
	watcher   chan struct{} // closed when the next script starts; may be nil
}

// acquire returns nil when the limit is reached.
func (p *pool) acquire() *state {
	s, admitted := p.take()
	if !admitted {
		return nil
	}
	p.metrics.busy.Inc()
	if s == nil {
		return p.create()
	}
	p.metrics.idle.Dec()
	return s
}

func (p *pool) take() (s *state, admitted bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.busy >= p.limit {
		return nil, false
	}
	p.busy++
	if p.watcher != nil {
		close(p.watcher)
		p.watcher = nil
	}
	if last := len(p.idle) - 1; last >= 0 {
		s = p.idle[last]
		p.idle[last] = nil
		p.idle = p.idle[:last]
		p.untouched = min(p.untouched, last)
	}
	return s, true
}

func (p *pool) release(s *state, reusable bool) {
	p.metrics.busy.Dec()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.busy--
	if reusable {
		p.idle = append(p.idle, s)
		p.metrics.idle.Inc()
	}
}

func (p *pool) size() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.busy + len(p.idle)
}

func (p *pool) trim() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = slices.Delete(p.idle, 0, p.untouched)
	p.metrics.idle.Sub(float64(p.untouched))
	p.untouched = len(p.idle)
}

// awaitWork returns when a script is running, or ctx has ended.
func (p *pool) awaitWork(ctx context.Context) {
	started := make(chan struct{})
	p.mu.Lock()
	if p.busy > 0 {
		close(started)
	} else {
		p.watcher = started
	}
	p.mu.Unlock()
	select {
	case <-started:
	case <-ctx.Done():
	}
}
