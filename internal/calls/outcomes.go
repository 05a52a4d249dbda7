package calls

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Why an outcome cannot be shown or settled.
var (
	ErrNotFound = calllog.ErrNotFound
	ErrRefused  = calllog.ErrRefused
	ErrDisputed = calllog.ErrDisputed
)

// Outcome is one request whose outcome is, or was, unknown.
type Outcome struct {
	ID string `json:"id"`
	// Time is when it came onto the list.
	Time      time.Time `json:"time"`
	User      string    `json:"user"`
	Operation string    `json:"operation"`
	Key       string    `json:"key"`
	SessionID string    `json:"session_id"`
	State     string    `json:"state"`
	// Refunded is set if refunds count against the payment. Left is then what a reversal may still give back.
	Refunded string `json:"refunded,omitempty"`
	Left     string `json:"left,omitempty"`

	Details *Details `json:"-"`
}

// Details is the rest of what is stored.
type Details struct {
	App, RequestID, Reason string
	SentAt                 time.Time
	Arguments              map[string]string
	Message, Note          []byte
	Answer                 *calllog.Answer
	Settlement             *calllog.Settlement
	// Money is empty unless the record says what the request pays.
	Money   calllog.Money
	Earlier []calllog.Settlement
}

// outcomeID names the step as well as the key, since a key that runs again may be in doubt again.
func outcomeID(key store.Key, step string) string {
	return hex.EncodeToString(key.Hash[:]) + "-" + step
}

func parseOutcomeID(id string) (key store.Key, step string, ok bool) {
	hash, step, _ := strings.Cut(id, "-")
	decoded, err := hex.DecodeString(hash)
	key.Space = store.Replay
	return key, step, err == nil && copy(key.Hash[:], decoded) == len(key.Hash) && len(decoded) == len(key.Hash)
}

func outcomeFor(key store.Key, r *calllog.Record, s *calllog.Step, now time.Time) Outcome {
	who, state := cmp.Or(r.Caller, &calllog.Caller{}), s.State()
	if r.IsRunning(now) && s.Due.After(now) {
		state = "running"
	}
	reason := "the call was cut off"
	if s.Status == calllog.Answered {
		reason = "the call has no reply that tells of this answer"
	}
	return Outcome{
		ID: outcomeID(key, s.ID), Time: s.Due, User: who.User, Operation: who.Operation, Key: who.Key, SessionID: s.SessionID, State: state,
		Details: &Details{s.App, r.RequestID, cmp.Or(s.Reason, reason), s.SentAt, who.Arguments, s.Message, s.Note, s.Answer, s.Settlement, s.Money, s.Earlier},
	}
}

// List returns the open outcomes of up to limit calls, oldest first. next is the cursor for the rest, or "".
func (b *Records) List(cursor string, limit int) (all []Outcome, next string, _ error) {
	after, err := parseCursor(cursor)
	if err != nil {
		return nil, "", err
	}
	now := b.now()
	due, isFull, err := b.Store.Due(after, now, limit+1)
	if err != nil {
		return nil, "", unavailable(err)
	}
	if isFull {
		due = due[:min(limit, len(due))]
		last := due[len(due)-1]
		next = fmt.Sprintf("%x-%d", last.Key.Hash, last.Due.UnixMilli())
	}
	refunds := b.newRefundSearch()
	for _, listed := range due {
		r, err := calllog.Decode(listed.Value)
		if err != nil {
			// One bad record must neither hide the others nor go unseen.
			all = append(all, Outcome{ID: outcomeID(listed.Key, ""), Time: listed.Due, State: "unreadable", Details: &Details{}})
			continue
		}
		for _, s := range r.Listed(now) {
			outcome := outcomeFor(listed.Key, r, s, now)
			outcome.Refunded, outcome.Left, err = refunds.refundedOf(s)
			if err != nil {
				return nil, "", err
			}
			all = append(all, outcome)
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

func (b *Records) find(id string) (_ *slot, stepID string, _ error) {
	key, stepID, ok := parseOutcomeID(id)
	if !ok {
		return nil, "", ErrNotFound
	}
	at, err := b.read(key)
	if err != nil {
		return nil, "", err
	}
	if at.record.Step(stepID) == nil {
		return nil, "", ErrNotFound
	}
	return at, stepID, nil
}

// Show returns an outcome for as long as its key lasts, settled or not.
func (b *Records) Show(id string) (Outcome, error) {
	at, stepID, err := b.find(id)
	if err != nil {
		return Outcome{}, err
	}
	s := at.record.Step(stepID)
	outcome := outcomeFor(at.key, at.record, s, b.now())
	outcome.Refunded, outcome.Left, err = b.newRefundSearch().refundedOf(s)
	return outcome, err
}

// Settle records what an operator has found out, and logs it.
func (b *Records) Settle(id string, settlement calllog.Settlement) (Outcome, error) {
	at, stepID, err := b.find(id)
	if err != nil {
		return Outcome{}, err
	}
	settlement.Time = b.Clock.Now().UTC()
	effect, err := b.settle(at, stepID, settlement)
	if err != nil {
		return Outcome{}, err
	}
	outcome := outcomeFor(at.key, at.record, at.record.Step(stepID), b.now())
	if effect == calllog.Repeats {
		return outcome, nil
	}
	if effect == calllog.Disputes {
		b.log.Error("a settlement contradicts another", "id", id, "session_id", outcome.SessionID, "carried_out", settlement.CarriedOut, "note", settlement.Note, "by", settlement.By)
		return outcome, ErrDisputed
	}
	b.metrics.settled.Inc()
	b.log.Info("outcome settled", "id", id, "session_id", outcome.SessionID, "operation", outcome.Operation, "carried_out", settlement.CarriedOut,
		"granted", settlement.Granted, "reversed", settlement.Reversed, "resume", settlement.Resume, "note", settlement.Note, "by", settlement.By)
	return outcome, nil
}

// Erase blanks a subscriber in the payment history, and logs who did it. The log must not keep what was erased.
func (b *Records) Erase(subscriber, by string) (int, error) {
	count, err := b.Store.Erase(subscriber, by)
	if err != nil {
		return 0, unavailable(err)
	}
	b.log.Info("subscriber erased", "rows", count, "by", by)
	return count, nil
}

// Fate is what became of one key.
type Fate struct {
	// State is running, done, unknown, free, resumable or known.
	State     string         `json:"state"`
	RequestID string         `json:"request_id"`
	Reply     *calllog.Reply `json:"reply,omitzero"`
	InDoubt   []string       `json:"in_doubt,omitempty"`
	Outcomes  []Outcome      `json:"outcomes"`
}

// Find looks a key up. It returns ErrNoRecord if the store does not have it.
func (b *Records) Find(user, operation, key string) (Fate, error) {
	at, err := b.follow(store.CallName{User: user, Operation: operation, Key: key})
	if err != nil {
		return Fate{}, err
	}
	if at.record == nil {
		return Fate{}, ErrNoRecord
	}
	return fateOf(at.slot, b.now()), nil
}

// MarshalJSON shows a reply as it is stored. encoding/json cannot embed a map.
func (f Fate) MarshalJSON() ([]byte, error) {
	type plain Fate
	return json.Marshal(plain(f), json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
}

var keyStates = map[calllog.Decision]string{
	calllog.Wait: "running", calllog.Repeat: "done", calllog.InDoubt: "unknown", calllog.Run: "free", calllog.Resume: "resumable", calllog.Stuck: "known",
}

func fateOf(at *slot, now time.Time) Fate {
	r := at.record
	fate := Fate{State: keyStates[r.Prospect(now)], RequestID: r.RequestID, Reply: r.Reply, InDoubt: r.InDoubt(), Outcomes: []Outcome{}}
	for _, s := range r.Outcomes() {
		fate.Outcomes = append(fate.Outcomes, outcomeFor(at.key, r, s, now))
	}
	return fate
}

// Measure sets the gauges of open outcomes. After an error they keep their values.
func (b *Records) Measure() {
	now, age := b.now(), time.Duration(0)
	oldest, _, err := b.Store.Due(store.Beginning(store.Replay), now, 1)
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
