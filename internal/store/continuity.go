package store

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"
)

// A store cannot tell that it has lost its latest commits, but whoever saw them acknowledged can.
// So each commit leaves a trace, and the next one looks for it: see postgres/trail.go and sqlite/count.go.
// They tell Continuity what they find before their operation returns. It keeps the alarm.

var identityKey = Watch.Key("identity")

// Continuity knows whether the store has lost records.
type Continuity struct {
	backend Backend
	log     *slog.Logger

	// alarm is the one in force. Any operation may set it, and only look ends it.
	alarm  atomic.Pointer[Alarm]
	losses atomic.Int64
	// lossNoted wakes whoever saves the alarm.
	lossNoted chan struct{}

	// turn guards the rest. It is held across operations on the store, and a simulated clock stands still while anything waits for a mutex.
	turn        chan struct{}
	savedLosses int64
	// identity is given to a store by its first replica. It tells a store that went back in time from another store.
	identity string
}

func newContinuity(backend Backend, logger *slog.Logger) *Continuity {
	return &Continuity{backend: backend, log: logger, lossNoted: make(chan struct{}, 1), turn: make(chan struct{}, 1)}
}

func (c *Continuity) lock() { c.turn <- struct{}{} }

func (c *Continuity) unlock() { <-c.turn }

// NoteLoss raises the alarm in this process.
func (c *Continuity) NoteLoss() {
	c.losses.Add(1)
	c.alarm.Store(NewAlarm())
	select {
	case c.lossNoted <- struct{}{}:
	default:
	}
}

// NoteAlarm takes the alarm's record as an operation has found it, or nil.
func (c *Continuity) NoteAlarm(value []byte) {
	if value != nil {
		c.alarm.Store(DecodeAlarm(value))
	}
}

// look only reads, so it also works on a store that takes no writes.
func (c *Continuity) look(ctx context.Context) error {
	c.lock()
	defer c.unlock()
	before := c.alarm.Load()
	value, err := c.backend.Get(ctx, AlarmKey)
	if err != nil {
		return err
	}
	c.NoteAlarm(value)
	// An alarm that was noted during the read is newer than its result, and stays.
	if value == nil && c.losses.Load() == c.savedLosses {
		c.alarm.CompareAndSwap(before, nil)
	}
	return nil
}

// save lets an alarm outlast this process, and reach the other replicas. It writes nothing if there is nothing new.
func (c *Continuity) save(ctx context.Context) error {
	c.lock()
	defer c.unlock()
	if err := c.saveAlarm(ctx); err != nil {
		return err
	}
	return c.learnIdentity(ctx)
}

// saveAlarm leaves an alarm that is there already.
func (c *Continuity) saveAlarm(ctx context.Context) error {
	losses := c.losses.Load()
	if losses == c.savedLosses {
		return nil
	}
	identity, err := c.backend.Get(ctx, identityKey)
	if err != nil {
		return err
	}
	alarm := NewAlarm()
	if c.identity != "" && c.identity != string(identity) {
		alarm.Risk = Replaced
	}
	isFirst, _, err := c.backend.Swap(ctx, Change{Key: AlarmKey, New: alarm.Encode()})
	if err != nil {
		return err
	}
	if isFirst {
		c.alarm.Store(alarm)
	}
	c.savedLosses = losses
	c.identity = ""
	return nil
}

// learnIdentity gives the store one if it has none. Identities are only compared, so one of a later version serves too.
func (c *Continuity) learnIdentity(ctx context.Context) error {
	if c.identity != "" {
		return nil
	}
	fresh := fmt.Appendf(nil, `{"version":1,"id":%q}`, rand.Text())
	isNew, identity, err := c.backend.Swap(ctx, Change{Key: identityKey, New: fresh})
	if err != nil {
		return err
	}
	if isNew {
		identity = fresh
		c.log.Info("the store is new, or was last used by an earlier release")
	}
	c.identity = string(identity)
	return nil
}

// glanceEvery is how soon an idle replica finds what a new server lacks.
const glanceEvery = 250 * time.Millisecond

// keepLooking finds a loss although no call comes, and saves each one at once.
func (s *Store) keepLooking(ctx context.Context) {
	ticker := time.NewTicker(glanceEvery)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-s.continuity.lossNoted:
		case <-ticker.C:
			_ = s.do(&s.metrics.upkeep, s.continuity.look) // counted, and the next check reports a failure that lasts
		}
		if s.continuity.alarm.Load() != nil {
			_ = s.do(&s.metrics.upkeep, s.continuity.save) // likewise
		}
	}
}
