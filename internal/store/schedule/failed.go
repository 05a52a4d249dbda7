package schedule

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// GiveUpAfter ends the tries of a firing, counted from when it was due. Its replay key is kept for longer.
const GiveUpAfter = 7 * 24 * time.Hour

const failureVersion = 1

// Errors of Restart.
var (
	ErrNotFound = errors.New("no timer with this id is waiting or has failed")
	ErrRefused  = errors.New("the timer cannot be retried")
)

// failure is the stored record of a timer's last firing that failed.
type failure struct {
	Version int    `json:"version"`
	App     string `json:"app"`
	ID      []byte `json:"id"`
	Firing
	Error    string    `json:"error"`
	FailedAt time.Time `json:"failed_at"`
	// NextAt is when the timer was set to fire again, if it was.
	NextAt time.Time `json:"next_at,omitzero"`
}

func decodeFailure(stored []byte) (*failure, error) {
	f := &failure{}
	if json.Unmarshal(stored, f) != nil || f.Version != failureVersion {
		return nil, fmt.Errorf("a failed timer is damaged, or has version %d where this release reads %d", f.Version, failureVersion)
	}
	return f, nil
}

// KeepFailed lists the firing of a timer that Take has given, for the operator.
func (s *Schedule) KeepFailed(taken *Timer, cause error) error {
	const longestError = 1000
	now := s.Clock.Now().UTC()
	f := failure{Version: failureVersion, App: taken.App, ID: taken.ID, Firing: *taken.Begun, Error: fmt.Sprintf("%.*v", longestError, cause), FailedAt: now}
	stored, err := s.Store.Get(store.Timer.Key(f.App, string(f.ID)))
	if err != nil {
		return err
	}
	if t, err := Decode(stored); err == nil && t.Next != nil {
		f.NextAt = t.Next.At
	}
	value, _ := json.Marshal(f) // every field can be encoded
	return s.Store.Edit(store.FailedTimer.Key(f.App, string(f.ID)), time.Now().Add(store.Timeout), func([]byte) (store.Change, error) {
		return store.Change{New: value, Due: now, TTL: GiveUpAfter}, nil
	})
}

// Restart lets a firing that has failed, or waits between tries, run now. It is the same firing under the same replay key, so it cannot debit twice.
func (s *Schedule) Restart(app, id string) error {
	key := store.FailedTimer.Key(app, id)
	stored, err := s.Store.Get(key)
	if err != nil {
		return err
	}
	var failed *failure
	if stored != nil {
		failed, err = decodeFailure(stored)
	}
	if err != nil {
		return err
	}
	isRestored := false
	err = s.edit(app, id, time.Now().Add(store.Timeout), func(t *Timer) error {
		isRestored = t.Begun == nil
		return s.restart(t, failed)
	})
	if err == nil && isRestored {
		_, _, err = s.Store.Swap(store.Change{Key: key, Old: stored}) // a newer failure stays
	}
	return err
}

func (s *Schedule) restart(t *Timer, failed *failure) error {
	refuse := func(reason string) error { return fmt.Errorf("%w: %s", ErrRefused, reason) }
	now := s.Clock.Now().UTC()
	switch {
	case s.isRunning(t):
		return refuse("it is running")
	case t.Begun != nil:
	case failed == nil && t.Next == nil:
		return ErrNotFound
	case failed == nil:
		return refuse("it has not fired yet")
	case t.Next != nil && !t.Next.At.Equal(failed.NextAt):
		return refuse("it has been set again since it failed")
	case now.Sub(failed.At) > GiveUpAfter:
		return refuse("it was due more than seven days ago, so the record of what it did may be gone")
	default:
		t.Begun = &failed.Firing
	}
	t.Runner = ""
	t.Until = now
	return nil
}

// End is an operator's Cancel, which also takes a failure off the list. A run that is under way goes on, but cannot set the timer again.
func (s *Schedule) End(app, id string) error {
	isFound := false
	deadline := time.Now().Add(store.Timeout)
	err := s.edit(app, id, deadline, func(t *Timer) error {
		isFound = t.Begun != nil || t.Next != nil
		_, err := s.Cancel(t, nil)
		return err
	})
	if err != nil {
		return err
	}
	err = s.Store.Edit(store.FailedTimer.Key(app, id), deadline, func(stored []byte) (store.Change, error) {
		isFound = isFound || stored != nil
		return store.Change{}, nil
	})
	if err == nil && !isFound {
		return ErrNotFound
	}
	return err
}
