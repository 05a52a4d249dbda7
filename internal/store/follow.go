package store

import (
	"context"
	"sync"
	"time"
)

const (
	// followEvery is how late work may start.
	followEvery = 250 * time.Millisecond
	followPage  = 256
)

// Follow gives each record of a space to work when it is due, on up to most goroutines, until ctx ends.
// It then waits for them. Other replicas are given the same records, so work must start with a Swap.
func (s *Store) Follow(ctx context.Context, space Space, most int, work func(Listed)) {
	f := follower{store: s, space: space, work: work, room: make(chan struct{}, most)}
	defer f.workers.Wait()
	ticker := time.NewTicker(followEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if s.WasUsable() && s.Trouble() == "" {
			f.startAllDue(ctx)
		}
	}
}

type follower struct {
	store   *Store
	space   Space
	work    func(Listed)
	room    chan struct{}
	workers sync.WaitGroup
	running sync.Map // by Key
}

func (f *follower) startAllDue(ctx context.Context) {
	for after, now := Beginning(f.space), time.Now(); ; {
		page, _ := f.store.Due(after, now, followPage) // a failure is counted, and Watch logs it
		for _, listed := range page {
			after = listed.Position
			if !f.start(ctx, listed) {
				return
			}
		}
		if len(page) < followPage {
			return
		}
	}
}

// start reports false if ctx ended first.
func (f *follower) start(ctx context.Context, listed Listed) bool {
	if _, running := f.running.LoadOrStore(listed.Key, true); running {
		return true
	}
	select {
	case <-ctx.Done():
		return false
	case f.room <- struct{}{}:
	}
	f.workers.Go(func() {
		f.work(listed)
		f.running.Delete(listed.Key)
		<-f.room
	})
	return true
}
