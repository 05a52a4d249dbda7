// Package schedule keeps timers in the store, and lets one replica at a time run each.
package schedule

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
)

const formatVersion = 1

// Firing is one run that a timer owes.
type Firing struct {
	At     time.Time `json:"at"`
	Script string    `json:"script"`
	Args   []byte    `json:"args"`
	User   string    `json:"user,omitempty"`
}

// Timer is a stored record.
type Timer struct {
	Version int `json:"version"`
	// Stamp makes each write differ from all others.
	Stamp string `json:"stamp"`
	App   string `json:"app"`
	ID    []byte `json:"id"`
	// Begun has been tried and has not ended. It goes before Next, which its script may have set.
	Begun *Firing `json:"begun,omitempty"`
	Next  *Firing `json:"next,omitempty"`
	// Runner is the secret of the replica that runs Begun, or died doing so. Nothing starts before Until.
	Runner string    `json:"runner,omitempty"`
	Until  time.Time `json:"until,omitzero"`
}

// Schedule is the timers of one store.
type Schedule struct {
	Store *store.Store
	Clock *clock.Clock
}

// Decode gives an empty timer for nil.
func Decode(stored []byte) (*Timer, error) {
	t := &Timer{Version: formatVersion}
	if stored != nil && (json.Unmarshal(stored, t) != nil || t.Version != formatVersion) {
		return nil, fmt.Errorf("a timer is damaged, or has version %d where this release reads %d", t.Version, formatVersion)
	}
	return t, nil
}

func (t *Timer) write() (write store.Change) {
	if t.Begun == nil && t.Next == nil && t.Runner == "" {
		return write
	}
	if write.Due = t.Until; write.Due.IsZero() {
		write.Due = t.Next.At
	}
	write.Due = write.Due.Add(time.Millisecond) // the store rounds down, and nothing may fire early
	t.Stamp = rand.Text()[:16]
	write.New, _ = json.Marshal(t) // every field can be encoded
	return write
}

func (s *Schedule) edit(app, id string, deadline time.Time, change func(*Timer) error) error {
	return s.Store.Edit(store.Timer.Key(app, id), deadline, func(stored []byte) (store.Change, error) {
		t, err := Decode(stored)
		if err == nil {
			t.App, t.ID = app, []byte(id)
			err = change(t)
		}
		if err != nil {
			return store.Change{}, err
		}
		return t.write(), nil
	})
}

func (s *Schedule) isRunning(t *Timer) bool { return t.Runner != "" && s.Clock.Now().Before(t.Until) }

// Set replaces what a timer owes. A run that is under way goes on, and the firing waits for it.
func (s *Schedule) Set(app, id string, firing Firing, deadline time.Time) error {
	return s.edit(app, id, deadline, func(t *Timer) error {
		if t.Next = &firing; !s.isRunning(t) {
			t.Begun, t.Runner, t.Until = nil, "", time.Time{}
		}
		return nil
	})
}

// Cancel reports whether a firing was waiting. A run that is under way goes on, but is not tried again.
func (s *Schedule) Cancel(app, id string, deadline time.Time) (waiting bool, err error) {
	err = s.edit(app, id, deadline, func(t *Timer) error {
		running := s.isRunning(t)
		waiting = t.Next != nil || t.Begun != nil && !running
		if t.Begun, t.Next = nil, nil; !running {
			t.Runner = ""
		}
		return nil
	})
	return waiting, err
}

// Take makes a due timer this replica's for a while. It reports false if another was first, or nothing is owed yet.
func (s *Schedule) Take(listed store.Listed, t *Timer, lease time.Duration) (bool, error) {
	now := s.Clock.Now()
	if t.Begun == nil && t.Next != nil && !t.Next.At.After(now) {
		t.Begun, t.Next = t.Next, nil
	}
	if t.Runner, t.Until = "", (time.Time{}); t.Begun != nil {
		t.Runner, t.Until = rand.Text()[:16], now.Add(lease).UTC()
	}
	write := t.write()
	write.Key, write.Old = listed.Key, listed.Value
	swapped, _, err := s.Store.Swap(write)
	return swapped && t.Begun != nil, err
}

// Retry says when to try a firing again. The zero value ends it.
type Retry struct {
	After time.Duration
	// Yields drops the firing if the timer has been set again.
	Yields bool
}

// Finish gives a timer back that Take has given.
func (s *Schedule) Finish(taken *Timer, retry Retry) error {
	return s.edit(taken.App, string(taken.ID), time.Now().Add(store.Timeout), func(t *Timer) error {
		if t.Runner != taken.Runner {
			return store.ErrUnchanged
		}
		t.Runner, t.Until = "", s.Clock.Now().Add(retry.After).UTC()
		if t.Begun == nil || retry.After == 0 || retry.Yields && t.Next != nil {
			t.Begun, t.Until = nil, time.Time{}
		}
		return nil
	})
}
