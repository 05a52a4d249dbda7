package store

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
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
	f := follower{store: s, space: space, work: work, room: make(chan struct{}, most), started: map[Key]*atomic.Bool{}}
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
	// started says of each record that was given to work whether that work has ended.
	started map[Key]*atomic.Bool
}

// nextPage forgets ended work only before it reads. Work that ends later may have changed what the page shows.
func (f *follower) nextPage(after Position, now time.Time) (_ []Listed, isFull bool) {
	maps.DeleteFunc(f.started, func(_ Key, hasEnded *atomic.Bool) bool { return hasEnded.Load() })
	page, isFull, _ := f.store.Due(after, now, followPage) // a failure is counted, and Watch logs it
	return page, isFull
}

func (f *follower) startAllDue(ctx context.Context) {
	for after, now := Beginning(f.space), time.Now(); ; {
		page, isFull := f.nextPage(after, now)
		for _, listed := range page {
			after = listed.Position
			if !f.start(ctx, listed) {
				return
			}
		}
		if !isFull {
			return
		}
	}
}

// start reports false if ctx ended first.
func (f *follower) start(ctx context.Context, listed Listed) bool {
	if f.started[listed.Key] != nil {
		return true
	}
	select {
	case <-ctx.Done():
		return false
	case f.room <- struct{}{}:
	}
	hasEnded := new(atomic.Bool)
	f.started[listed.Key] = hasEnded
	f.workers.Go(func() {
		f.work(listed)
		hasEnded.Store(true)
		<-f.room
	})
	return true
}
