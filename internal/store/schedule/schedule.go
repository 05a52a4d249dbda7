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

// Open is Decode for the timer that is about to be changed.
func Open(stored []byte, app, id string) (*Timer, error) {
	t, err := Decode(stored)
	if err != nil {
		return nil, err
	}
	t.App = app
	t.ID = []byte(id)
	return t, nil
}

// Change is the write that stores the timer. It lacks Key and Old.
func (t *Timer) Change() (write store.Change) {
	if t.Begun == nil && t.Next == nil && t.Runner == "" {
		return write
	}
	write.Due = t.Until
	if write.Due.IsZero() {
		write.Due = t.Next.At
	}
	write.Due = write.Due.Add(time.Millisecond) // the store rounds down, and nothing may fire early
	t.Stamp = rand.Text()[:16]
	write.New, _ = json.Marshal(t) // every field can be encoded
	return write
}

func (s *Schedule) edit(app, id string, deadline time.Time, change func(*Timer) error) error {
	return s.Store.Edit(store.Timer.Key(app, id), deadline, func(stored []byte) (store.Change, error) {
		t, err := Open(stored, app, id)
		if err == nil {
			err = change(t)
		}
		if err != nil {
			return store.Change{}, err
		}
		return t.Change(), nil
	})
}

func (s *Schedule) isRunning(t *Timer) bool { return t.Runner != "" && s.Clock.Now().Before(t.Until) }

// stillOwes reports false for a firing that was cancelled or replaced while it ran. Its script then has no say over the timer.
func (t *Timer) stillOwes(f *Firing) bool { return t.Begun != nil && t.Begun.At.Equal(f.At) }

// Set replaces what a timer owes. A run that is under way goes on, and the firing waits for it.
// own is the firing whose script asks, if that is of this timer. The error is store.ErrUnchanged.
func (s *Schedule) Set(t *Timer, firing Firing, own *Firing) error {
	if own != nil && !t.stillOwes(own) {
		return store.ErrUnchanged
	}
	t.Next = &firing
	if own == nil && !s.isRunning(t) {
		t.Begun = nil
		t.Runner = ""
		t.Until = time.Time{}
	}
	return nil
}

// Cancel reports whether a firing was waiting. A run that is under way goes on, but is not tried again. own is as for Set.
func (s *Schedule) Cancel(t *Timer, own *Firing) (waiting bool, _ error) {
	if own != nil && !t.stillOwes(own) {
		return false, store.ErrUnchanged
	}
	running := own != nil || s.isRunning(t)
	waiting = t.Next != nil || t.Begun != nil && !running
	t.Next = nil
	if own == nil {
		t.Begun = nil
	}
	if !running {
		t.Runner = ""
	}
	return waiting, nil
}

// Take makes a due timer this replica's for a while. It reports false if another was first, or nothing is owed yet.
func (s *Schedule) Take(listed store.Listed, t *Timer, lease time.Duration) (bool, error) {
	now := s.Clock.Now()
	if t.Begun == nil && t.Next != nil && !t.Next.At.After(now) {
		t.Begun = t.Next
		t.Next = nil
	}
	t.Runner = ""
	t.Until = (time.Time{})
	if t.Begun != nil {
		t.Runner = rand.Text()[:16]
		t.Until = now.Add(lease).UTC()
	}
	write := t.Change()
	write.Key = listed.Key
	write.Old = listed.Value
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
		t.Runner = ""
		t.Until = s.Clock.Now().Add(retry.After).UTC()
		if t.Begun == nil || retry.After == 0 || retry.Yields && t.Next != nil {
			t.Begun = nil
			t.Until = time.Time{}
		}
		return nil
	})
}
