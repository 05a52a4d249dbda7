package replay

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Why an outcome cannot be shown or settled.
var (
	ErrNotFound = errors.New("there is no such outcome")
	// ErrRefused is wrapped with the reason.
	ErrRefused = errors.New("the outcome cannot be settled")
)

// Outcome is one Diameter request whose outcome is, or was, unknown.
type Outcome struct {
	ID string `json:"id"`
	// Time is when it came onto the list.
	Time      time.Time `json:"time"`
	User      string    `json:"user"`
	Operation string    `json:"operation"`
	Key       string    `json:"key"`
	SessionID string    `json:"session_id"`
	State     string    `json:"state"`

	Details *Details `json:"-"`
}

// Details is the rest of what is stored.
type Details struct {
	App, RequestID, Reason string
	SentAt                 time.Time
	Arguments              map[string]string
	Message                []byte
	Answer                 *journal.Answer
	Settlement             *Settlement
}

// outcomeID names the send as well as the key, since a key that runs again may be in doubt again.
func outcomeID(key store.Key, send string) string {
	return hex.EncodeToString(key.Hash[:]) + "-" + send
}

func parseOutcomeID(id string) (key store.Key, send string, ok bool) {
	hash, send, _ := strings.Cut(id, "-")
	decoded, err := hex.DecodeString(hash)
	key.Space = store.Replay
	return key, send, err == nil && copy(key.Hash[:], decoded) == len(key.Hash) && len(decoded) == len(key.Hash)
}

func (r *record) outcome(key store.Key, s *send) Outcome {
	who, state := cmp.Or(r.Call, &call{}), s.state()
	if r.isRunning() && s.Due.After(time.Now()) {
		state = "running"
	}
	return Outcome{
		ID: outcomeID(key, s.ID), Time: s.Due, User: who.User, Operation: who.Operation, Key: who.Key, SessionID: s.SessionID, State: state,
		Details: &Details{s.App, r.RequestID, cmp.Or(s.Reason, "the call was cut off"), s.SentAt, who.Arguments, s.Message, s.Answer, s.Settlement},
	}
}

// Books are all of a gateway's.
type Books []*Book

// List returns the open outcomes of up to limit calls, oldest first. next is the cursor for the rest, or "".
func (books Books) List(cursor string, limit int) (all []Outcome, next string, _ error) {
	after, err := parseCursor(cursor)
	if err != nil {
		return nil, "", err
	}
	now, due := time.Now(), []store.Listed(nil)
	for _, b := range books {
		more, err := b.Store.Due(after, now, limit+1)
		if err != nil {
			return nil, "", fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		due = append(due, more...)
	}
	slices.SortFunc(due, func(a, b store.Listed) int { return a.Compare(b.Position) })
	if len(due) > limit {
		due, next = due[:limit], fmt.Sprintf("%x-%d", due[limit-1].Key.Hash, due[limit-1].Due.UnixMilli())
	}
	for _, listed := range due {
		r, err := decodeRecord(listed.Value)
		if err != nil {
			// One bad record must neither hide the others nor go unseen.
			all = append(all, Outcome{ID: outcomeID(listed.Key, ""), Time: listed.Due, State: "unreadable", Details: &Details{}})
			continue
		}
		for _, s := range r.Sends {
			if !s.Closed && !s.Due.After(now) {
				all = append(all, r.outcome(listed.Key, s))
			}
		}
	}
	return all, next, nil
}

// ErrCursor is for a cursor that List did not give.
var ErrCursor = errors.New("after must be taken from the Link header of the page before")

func parseCursor(cursor string) (store.Position, error) {
	if cursor == "" {
		return store.Beginning(store.Replay), nil
	}
	key, text, ok := parseOutcomeID(cursor)
	milliseconds, err := strconv.ParseInt(text, 10, 64)
	if !ok || err != nil {
		return store.Position{}, ErrCursor
	}
	return store.Position{Due: time.UnixMilli(milliseconds), Key: key}, nil
}

func (books Books) find(id string) (*Book, *slot, Outcome, error) {
	key, sendID, ok := parseOutcomeID(id)
	missing := ErrNotFound
	for i := 0; ok && i < len(books); i++ {
		if at, r, err := books[i].read(key); err != nil {
			missing = err
		} else if r != nil && r.send(sendID) != nil {
			return books[i], at, r.outcome(key, r.send(sendID)), nil
		}
	}
	return nil, nil, Outcome{}, missing
}

// Show returns an outcome for as long as its key lasts, settled or not.
func (books Books) Show(id string) (Outcome, error) {
	_, _, outcome, err := books.find(id)
	return outcome, err
}

// Settle records what an operator has found out, and logs it.
func (books Books) Settle(id string, settlement Settlement) (Outcome, error) {
	b, at, outcome, err := books.find(id)
	if err != nil {
		return outcome, err
	}
	_, sendID, _ := parseOutcomeID(id)
	settlement.Time = time.Now().UTC()
	err = b.edit(at, 0, func(r *record) (*record, error) {
		if r == nil || r.send(sendID) == nil {
			return nil, ErrNotFound
		}
		s := r.send(sendID)
		switch {
		case r.isRunning():
			return nil, fmt.Errorf("%w: its call is still running", ErrRefused)
		case s.Closed:
			return nil, fmt.Errorf("%w: it is already %s", ErrRefused, s.state())
		case s.Answer != nil && s.Answer.Verdict != settlement.Verdict:
			return nil, fmt.Errorf("%w: the stored answer says otherwise (result code %d, carried out: %v%s)",
				ErrRefused, s.Answer.ResultCode, s.Answer.CarriedOut, strings.TrimSuffix(", granted: "+s.Answer.Granted, ", granted: "))
		}
		s.Settlement, s.Closed = &settlement, true
		outcome = r.outcome(at.key, s)
		return r, nil
	})
	if err == nil {
		b.metrics.settled.Inc()
		b.log.Info("outcome settled", "id", id, "session_id", outcome.SessionID, "operation", outcome.Operation,
			"carried_out", settlement.CarriedOut, "granted", settlement.Granted, "note", settlement.Note, "by", settlement.By)
	}
	return outcome, err
}

// Fate is what became of one key.
type Fate struct {
	// State is running, done, unknown, free, resumable or known.
	State     string    `json:"state"`
	RequestID string    `json:"request_id"`
	Reply     *Reply    `json:"reply,omitempty"`
	InDoubt   []string  `json:"in_doubt,omitempty"`
	Outcomes  []Outcome `json:"outcomes"`
}

// Find looks a key up. It returns ErrNoRecord if no store has it.
func (books Books) Find(user, operation, key string) (Fate, error) {
	missing := ErrNoRecord
	for _, b := range books {
		at, r, err := b.read(storeKey(user, operation, key))
		if r != nil && r.See != nil {
			copy(at.key.Hash[:], r.See)
			at, r, err = b.read(at.key)
		}
		if err != nil {
			missing = err
		} else if r != nil {
			return r.fate(at.key), nil
		}
	}
	return Fate{}, missing
}

func (r *record) fate(key store.Key) Fate {
	states := [...]string{storedReply: "done", stillUnknown: "unknown", runsAgain: "free", resumes: "resumable", knownOnly: "known"}
	fate := Fate{State: states[r.prospect()], RequestID: r.RequestID, Reply: r.Reply, InDoubt: r.InDoubt, Outcomes: []Outcome{}}
	if r.isRunning() {
		fate.State = "running"
	}
	for _, s := range r.Sends {
		fate.Outcomes = append(fate.Outcomes, r.outcome(key, s))
	}
	return fate
}

// Measure sets the gauges of open outcomes. After an error they keep their values.
func (b *Book) Measure() {
	now, age := time.Now(), time.Duration(0)
	oldest, err := b.Store.Due(store.Beginning(store.Replay), now, 1)
	count := len(oldest)
	if count > 0 {
		age = now.Sub(oldest[0].Due)
		count, err = b.Store.CountDue(store.Replay, now)
	}
	if err == nil {
		b.metrics.open.Set(float64(count))
		b.metrics.oldest.Set(age.Seconds())
	}
}
