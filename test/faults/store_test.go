package faults

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var errStore = errors.New("the store did not answer")

// lateBy is how long after its timeout a late write takes effect.
const lateBy = 2 * time.Second

// database gives the records, which outlive every replica.
func (w *world) database() store.Backend {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.backend != nil {
		return w.backend
	}
	location := store.Location{URL: store.Memory, MemoryBytes: 1 << 30}
	if w.isOnSQLite {
		location = store.Location{URL: "sqlite:tollbridge.db", Dir: w.folder}
	}
	backend, err := backends.Open(location)
	Must(w.t, err)
	w.backend = backend
	return backend
}

// untilWritesEnd is longer than a late write takes.
const untilWritesEnd = store.Timeout + lateBy + time.Second

// closeFile is for a time without replicas. An open SQLite store looks at its files twenty times a second.
func (w *world) closeFile() {
	if !w.isOnSQLite {
		return
	}
	time.Sleep(untilWritesEnd)
	Must(w.t, w.database().Close())
	w.mu.Lock()
	defer w.mu.Unlock()
	w.backend = nil
}

// storeClient is one process's connection to a database.
type storeClient struct {
	store.Backend
	process *process
}

// reach takes the time that an operation needs on its way.
func (c *storeClient) reach() error {
	time.Sleep(c.process.world.delay())
	return c.check()
}

func (c *storeClient) check() error {
	if !c.process.runs() || c.process.ready.Load() && c.process.world.storeIsAway() {
		return errStore
	}
	return nil
}

func (c *storeClient) Get(ctx context.Context, key store.Key) ([]byte, error) {
	if key.Space == store.Watch {
		return c.getForUpkeep(ctx, key)
	}
	if err := c.reach(); err != nil {
		return nil, err
	}
	return c.Backend.Get(ctx, key)
}

func (c *storeClient) GetCall(ctx context.Context, key store.Key, call store.CallName) ([]byte, bool, error) {
	if err := c.reach(); err != nil {
		return nil, false, err
	}
	return c.Backend.GetCall(ctx, key, call)
}

func (c *storeClient) Payments(ctx context.Context, filter store.PaymentFilter) ([]store.Payment, error) {
	if err := c.reach(); err != nil {
		return nil, err
	}
	return c.Backend.Payments(ctx, filter)
}

// Close leaves the database to the other replicas.
func (c *storeClient) Close() error { return nil }

func (c *storeClient) Due(ctx context.Context, after store.Position, until time.Time, limit int) ([]store.Listed, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	return c.Backend.Due(ctx, after, until, limit)
}

func (c *storeClient) Swap(ctx context.Context, change store.Change) (bool, []byte, error) {
	if change.Key.Space == store.Watch {
		return c.swapForUpkeep(ctx, change)
	}
	var swapped bool
	var current []byte
	err := c.write(change.Key.Space.String(), func() {
		var err error
		swapped, current, err = c.Backend.Swap(context.WithoutCancel(ctx), change)
		c.mustCommit(err)
	})
	if err != nil {
		return false, nil, err
	}
	return swapped, current, nil
}

func (c *storeClient) SwapAll(ctx context.Context, changes ...store.Change) (bool, error) {
	var spaces []string
	for _, change := range changes {
		spaces = append(spaces, change.Key.Space.String())
	}
	var swapped bool
	err := c.write(strings.Join(spaces, " and "), func() {
		var err error
		swapped, err = c.Backend.SwapAll(context.WithoutCancel(ctx), changes...)
		c.mustCommit(err)
	})
	if err != nil {
		return false, err
	}
	return swapped, nil
}

// mustCommit is for an error of the database itself. Only planned faults may fail a write.
func (c *storeClient) mustCommit(err error) {
	if err != nil {
		c.process.world.breach("Finished", "the store fails by itself: %v", err)
	}
}

// The upkeep's own records take no time and are no point for a fault, since no call depends on them.

func (c *storeClient) getForUpkeep(ctx context.Context, key store.Key) ([]byte, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	return c.Backend.Get(ctx, key)
}

func (c *storeClient) swapForUpkeep(ctx context.Context, change store.Change) (bool, []byte, error) {
	if err := c.check(); err != nil {
		return false, nil, err
	}
	return c.Backend.Swap(ctx, change)
}

// write is a point at which a fault may strike.
func (c *storeClient) write(what string, commit func()) error {
	p, w := c.process, c.process.world
	if err := c.reach(); err != nil {
		return err
	}
	if !p.ready.Load() {
		commit() // faults begin once the replica is ready
		return nil
	}
	switch f := w.strike(point{class: aWrite}, p.name+" writes "+what); f.kind {
	case killBefore:
		p.kill()
		return errStore
	case killAfter:
		commit()
		p.kill()
		return errStore
	case freezeBefore:
		p.freeze(f.length)
		if !p.runs() {
			return errStore
		}
	case freezeAfter:
		commit()
		p.freeze(f.length)
		return c.check()
	case writeLost:
		return errStore
	case writeLate:
		time.Sleep(store.Timeout)
		w.later(lateBy, commit)
		return errStore
	case writeUnconfirmed:
		commit()
		time.Sleep(store.Timeout)
		return errStore
	case storeAway:
		w.takeStoreAway(f.length)
		return errStore
	}
	commit()
	return nil
}

func (w *world) takeStoreAway(length time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.storeReturns = time.Now().Add(length)
}

func (w *world) storeIsAway() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return time.Now().Before(w.storeReturns)
}

func (c *storeClient) MarkBilled(ctx context.Context, file int64, rows []store.Billed) error {
	return c.write("marks", func() { c.mustCommit(c.Backend.MarkBilled(context.WithoutCancel(ctx), file, rows)) })
}
