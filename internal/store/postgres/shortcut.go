package postgres

import (
	"context"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// While a snapshot is open, PostgreSQL keeps the index entry of every record that was ever due, and each listing walks them all.
// Once that has proved slow, a listing takes a shortcut: it asks for the few live rows before a floor by their ids, and walks the
// index only from the floor on. The floor follows the clock.
//
// Only a write with a due time well in the past lands before the floor. This process adds its own at once.
// Those of other replicas are found by the next full scan, which also ends the shortcut when the index is quick again.

const (
	// slowListing is many times what a listing takes on a clean index.
	slowListing = 25 * time.Millisecond
	// floorLag is more than twice what a write and the replicas' clocks may lag together.
	floorLag        = 6 * time.Second
	raiseFloorEvery = 2 * time.Second
	fullScanEvery   = 30 * time.Second
	// scanLimit is a scan's own time, since no call waits for it.
	scanLimit = time.Minute
	// maxShortcutRows is where asking by id stops being a shortcut.
	maxShortcutRows = 5000
)

// shortcut has the ids of a space's live rows that are due before floor, in Unix milliseconds. It may have others too.
type shortcut struct {
	floor int64
	ids   [][]byte
}

// floorRaiser reads the database.
type floorRaiser func(ctx context.Context, space store.Space, from shortcut, floor int64) ([][]byte, error)

// shortcuts has one for each space whose listing is slow.
type shortcuts struct {
	raise floorRaiser
	slow  time.Duration

	mu     sync.Mutex
	spaces [math.MaxUint8 + 1]spaceScans
	scans  sync.WaitGroup

	closing context.Context
	stop    context.CancelFunc
}

type spaceScans struct {
	way        *shortcut // nil while the plain query serves
	isScanning bool
	// written has this process's early writes since the running scan began.
	written                 [][]byte
	nextRaise, nextFullScan time.Time
}

func newShortcuts(raise floorRaiser) *shortcuts {
	s := &shortcuts{raise: raise, slow: slowListing}
	s.closing, s.stop = context.WithCancel(context.Background())
	return s
}

// current gives nil if the plain query is to be used.
func (s *shortcuts) current(space store.Space) *shortcut {
	s.mu.Lock()
	defer s.mu.Unlock()
	state := &s.spaces[space]
	switch now := time.Now(); {
	case state.way == nil:
	case now.After(state.nextFullScan):
		s.startScan(space, shortcut{})
	case now.After(state.nextRaise):
		s.startScan(space, *state.way)
	}
	return state.way
}

func (s *shortcuts) notePlainQuery(space store.Space, start time.Time) {
	if time.Since(start) < s.slow {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Now().After(s.spaces[space].nextFullScan) {
		s.startScan(space, shortcut{})
	}
}

// noteWrite is called after a write, whatever became of it.
func (s *shortcuts) noteWrite(c *store.Change) {
	if c.Due.IsZero() || time.Since(c.Due) < floorLag/2 {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	state := &s.spaces[c.Key.Space]
	if state.isScanning {
		state.written = append(state.written, c.Key.ID())
	}
	if state.way != nil {
		state.way = newShortcut(state.way.floor, append(slices.Clip(state.way.ids), c.Key.ID()))
	}
}

func newShortcut(floor int64, ids [][]byte) *shortcut {
	if len(ids) > maxShortcutRows {
		return nil
	}
	return &shortcut{floor, ids}
}

// startScan needs the lock. A scan from the zero shortcut is a full one.
func (s *shortcuts) startScan(space store.Space, from shortcut) {
	if s.spaces[space].isScanning || s.closing.Err() != nil {
		return
	}
	s.spaces[space].isScanning = true
	s.scans.Go(func() { s.scan(space, from) })
}

func (s *shortcuts) scan(space store.Space, from shortcut) {
	ctx, cancel := context.WithTimeout(s.closing, scanLimit)
	defer cancel()
	start := time.Now()
	floor := max(from.floor, start.Add(-floorLag).UnixMilli())
	ids, err := s.raise(ctx, space, from, floor)
	took := time.Since(start)

	s.mu.Lock()
	defer s.mu.Unlock()
	state, isFull := &s.spaces[space], from.floor == 0
	switch {
	case err != nil:
		// What answers next may be another server, with other rows.
		state.way = nil
		state.nextFullScan = time.Now().Add(raiseFloorEvery)
	case isFull && took < s.slow:
		state.way = nil
	case isFull:
		state.way = newShortcut(floor, append(ids, state.written...))
		state.nextFullScan = time.Now().Add(fullScanEvery)
	case state.way != nil:
		state.way = newShortcut(floor, append(ids, state.written...))
	}
	state.nextRaise = time.Now().Add(raiseFloorEvery)
	state.written = nil
	state.isScanning = false
}

func (s *shortcuts) close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.scans.Wait()
}
