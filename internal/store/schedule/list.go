package schedule

import (
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Entry is a timer as an operator sees it.
type Entry struct {
	App    string `json:"app"`
	ID     string `json:"id"`
	Script string `json:"script"`
	User   string `json:"user,omitempty"`
	// State is waiting, running, retrying, paused, failed or unreadable.
	State string    `json:"state"`
	Due   time.Time `json:"due"`
	Error string    `json:"error,omitempty"`
}

// List gives the entries after a position, as describe sees them. It leaves out those for which that gives nil.
// It also gives the position to go on from, or nil at the end.
func (s *Schedule) List(after store.Position, limit int, describe func(store.Listed) (*Entry, error)) ([]Entry, *store.Position, error) {
	endOfTime := time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)
	listed, isFull, err := s.Store.Due(after, endOfTime, limit)
	entries := []Entry{}
	for _, l := range listed {
		entry, unreadable := describe(l)
		if unreadable != nil {
			entry = &Entry{State: "unreadable", Due: l.Due.UTC(), Error: unreadable.Error()}
		}
		if entry != nil {
			entries = append(entries, *entry)
		}
	}
	if !isFull {
		return entries, nil, err
	}
	return entries, &listed[len(listed)-1].Position, err
}

// Describe gives nil for a timer that was cancelled while it ran.
func (s *Schedule) Describe(l store.Listed) (*Entry, error) {
	entry := func(app string, id []byte, f *Firing, state string) *Entry {
		return &Entry{App: app, ID: string(id), Script: f.Script, User: f.User, State: state, Due: f.At.UTC()}
	}
	if l.Key.Space == store.FailedTimer {
		f, err := decodeFailure(l.Value)
		if err != nil {
			return nil, err
		}
		failed := entry(f.App, f.ID, &f.Firing, "failed")
		failed.Error = f.Error
		return failed, nil
	}
	t, err := Decode(l.Value)
	switch {
	case err != nil:
		return nil, err
	case t.Begun != nil && s.isRunning(t):
		return entry(t.App, t.ID, t.Begun, "running"), nil
	case t.Begun != nil:
		return entry(t.App, t.ID, t.Begun, "retrying"), nil
	case t.Next != nil:
		return entry(t.App, t.ID, t.Next, "waiting"), nil
	}
	return nil, nil
}
