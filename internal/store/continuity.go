package store

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"time"
)

// A store cannot tell that it has lost its latest commits, but a replica that saw them acknowledged can.
// So each replica keeps a heartbeat there: a record of its own, with a count that only rises.
// If the store shows another count than the one it last acknowledged, it has gone back in time, or it is another store.
// The identity, which the first replica gives a store, tells those two apart.
//
// Commits are lost from the end. So a loss is noticed if it reaches back to the last heartbeat of any running replica.

const (
	// beatEvery is the pace while calls write, and so the longest loss that can pass unnoticed.
	beatEvery = 200 * time.Millisecond
	// idleBeatEvery is how soon an idle replica learns that writes fail.
	idleBeatEvery = 30 * time.Second
	// beatTTL removes the heartbeats of replicas that have gone.
	beatTTL = 24 * time.Hour
)

var identityKey = Watch.Key("identity")

// continuity notices a store that has forgotten what it acknowledged to this process.
type continuity struct {
	backend Backend
	log     *slog.Logger

	// turn guards the rest. It is held across operations on the store, and a simulated clock stands still while anything waits for a mutex.
	turn     chan struct{}
	identity string
	key      Key
	count    int64     // the last that was acknowledged, or 0
	beatAt   time.Time // when that was
	// alarm is the one in force. unsaved is the same, until the store has it too.
	alarm, unsaved *Alarm
}

func newContinuity(backend Backend, logger *slog.Logger) *continuity {
	return &continuity{backend: backend, log: logger, turn: make(chan struct{}, 1), key: Watch.Key("heartbeat", rand.Text())}
}

func (c *continuity) lock() { c.turn <- struct{}{} }

func (c *continuity) unlock() { <-c.turn }

func heartbeat(count int64) []byte {
	if count == 0 {
		return nil
	}
	return fmt.Appendf(nil, `{"version":1,"count":%d}`, count)
}

// look only reads, so it also works on a store that takes no writes. It returns the alarm in force, if any.
func (c *continuity) look(ctx context.Context) (*Alarm, error) {
	c.lock()
	defer c.unlock()
	// The alarm is read first. If the store then proves whole, a missing alarm was cleared, and not lost.
	saved, err := readAlarm(ctx, c.backend)
	if err != nil {
		return c.alarm, err
	}
	current, err := c.backend.Get(ctx, c.key)
	if err != nil {
		return c.alarm, err
	}
	// A heartbeat that was not acknowledged may have arrived all the same.
	if string(current) != string(heartbeat(c.count)) && string(current) != string(heartbeat(c.count+1)) {
		if err := c.noteLoss(ctx); err != nil {
			return c.alarm, err
		}
	}
	if c.unsaved == nil {
		c.alarm = saved
	}
	return c.alarm, nil
}

// noteLoss raises the alarm, and starts afresh on the store as it is now.
func (c *continuity) noteLoss(ctx context.Context) error {
	identity, err := c.backend.Get(ctx, identityKey)
	if err != nil {
		return err
	}
	alarm := &Alarm{Version: alarmVersion, Risk: RolledBack, Noticed: time.Now().UTC()}
	if string(identity) != c.identity {
		alarm.Risk = Replaced
	}
	// After so long an outage, the heartbeat has simply expired.
	if alarm.Risk == Replaced || time.Since(c.beatAt) < beatTTL-time.Minute {
		c.alarm = alarm
		c.unsaved = alarm
	}
	c.identity = ""
	c.key = Watch.Key("heartbeat", rand.Text())
	c.count = 0
	return nil
}

// isOverdue reports whether there is something to write although no call has written.
func (c *continuity) isOverdue() bool {
	c.lock()
	defer c.unlock()
	return c.count == 0 || time.Since(c.beatAt) > idleBeatEvery
}

// beat raises the count. After an error it repeats the same write, which is safe.
func (c *continuity) beat(ctx context.Context) error {
	c.lock()
	defer c.unlock()
	if err := c.saveAlarm(ctx); err != nil {
		return err
	}
	if err := c.learnIdentity(ctx); err != nil {
		return err
	}
	swapped, _, err := c.backend.Swap(ctx, Change{Key: c.key, Old: heartbeat(c.count), New: heartbeat(c.count + 1), TTL: beatTTL})
	if err != nil {
		return err
	}
	if !swapped {
		return c.noteLoss(ctx)
	}
	c.count++
	c.beatAt = time.Now()
	return nil
}

// saveAlarm lets the alarm outlast this process, and reach the other replicas. One that is already there stays.
func (c *continuity) saveAlarm(ctx context.Context) error {
	if c.unsaved == nil {
		return nil
	}
	_, _, err := c.backend.Swap(ctx, Change{Key: alarmKey, New: c.unsaved.encode()})
	if err == nil {
		c.unsaved = nil
	}
	return err
}

// learnIdentity gives the store one if it has none. Identities are only compared, so one of a later version serves too.
func (c *continuity) learnIdentity(ctx context.Context) error {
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
