package calls

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
)

func (l *Log) nextStepID() string { return l.try.Lease.Holder[:8] + strconv.Itoa(l.made) }

// NextID is the id under which the next step would be listed.
func (l *Log) NextID() string { return outcomeID(l.at.key, l.nextStepID()) }

// add appends a step of this try's own, and gives the function that takes it back.
func (l *Log) add(step calllog.Step) (undo func()) {
	steps, replay := l.try.Steps, l.replay
	step.ID = l.nextStepID()
	step.Reads = l.reads
	l.try.Add(step)
	l.made++
	l.reads = nil
	l.readBytes = 0
	l.hindered = false
	return func() {
		l.try.Steps = steps
		l.replay = replay
	}
}

func (l *Log) last() *calllog.Step { return &l.try.Steps[len(l.try.Steps)-1] }

// lastID gives "" for a log with no step.
func (l *Log) lastID() string {
	if len(l.try.Steps) == 0 {
		return ""
	}
	return l.last().ID
}

// Along is a change that belongs to a step, such as that of a reservation's record.
type Along struct {
	// Store is nil if there is no change.
	Store  *store.Store
	Change store.Change
}

// Commit stores the log and a change together.
// The error is ErrOutraced if the change's own record is no longer as it expects.
func (l *Log) Commit(along Along) error {
	if along.Store == nil {
		return l.commit()
	}
	return l.commit(along.Change)
}

// Commit makes the change by itself. The error is as for Log.Commit.
func (a *Along) Commit() error {
	if a.Store == nil {
		return nil
	}
	swapped, _, err := a.Store.Commit(a.Change)
	if err == nil && !swapped {
		return ErrOutraced
	}
	return err
}

// Committer gives Commit in the form that store.EditWith takes.
func (l *Log) Committer(s *store.Store) func(store.Change) (swapped bool, current []byte, err error) {
	return func(change store.Change) (bool, []byte, error) {
		err := l.Commit(Along{Store: s, Change: change})
		if !errors.Is(err, ErrOutraced) {
			return err == nil, nil, err
		}
		current, err := s.Get(change.Key)
		return false, current, err
	}
}

// Send logs a request that is about to leave. After an error it must not. A refund goes through SendRefund.
func (l *Log) Send(step calllog.Step, along Along) error {
	undo := l.addRequest(step)
	if halt := l.haltFor(&step); halt != nil {
		return l.refuse(halt)
	}
	switch err := l.Commit(along); {
	case errors.Is(err, ErrOutraced):
		undo()
		return err
	case err != nil:
		l.decline(err)
		return l.orStop(err)
	}
	// It may be this very commit that found the loss.
	if halt := l.haltFor(&step); halt != nil {
		return l.refuse(halt)
	}
	return nil
}

func (l *Log) addRequest(step calllog.Step) (undo func()) {
	step.Status = calllog.Unknown
	step.SentAt = l.book.now()
	step.Due = l.try.Lease.Until
	return l.add(step)
}

// Decline logs a request that will not leave, and writes nothing. The step is stored only if the call goes on to another. A nil Log does nothing.
func (l *Log) Decline(step calllog.Step, why error) {
	if l != nil {
		l.addRequest(step)
		l.decline(why)
	}
}

// decline notes why the last step does not leave.
func (l *Log) decline(why error) {
	l.Sent().Conclude(false, nil)
	l.Sent().Reason = why.Error()
}

// haltFor lets releases and enquiries pass, since they do no harm twice.
func (l *Log) haltFor(step *calllog.Step) error {
	if step.Kind == calllog.Repeatable {
		return nil
	}
	return l.book.Store.Halt()
}

// refuse declines the last step, which a store that may have lost records cannot vouch for.
// A keyed call ends, since nothing that its script could say would be known to be true of its key.
func (l *Log) refuse(halt error) error {
	l.outage = l.guard.storeFailed(l.request, halt)
	l.decline(l.outage)
	if l.hasNoKey {
		return l.outage
	}
	return l.halt(l.outage)
}

// Sent is the request that Send has just logged. Its sender notes its result there, which the next commit stores.
func (l *Log) Sent() *calllog.Step { return l.last() }

// Owe lists a step when the call ends, even if the reply tells of it.
func (l *Log) Owe(stepID, reason string) {
	if l.owed == nil {
		l.owed = map[string]string{}
	}
	l.owed[stepID] = reason
}

// OwePayments is Owe for every step that has moved money.
func (l *Log) OwePayments(reason string) {
	for i := range l.try.Steps {
		if s := &l.try.Steps[i]; s.MovedMoney() && l.owed[s.ID] == "" {
			l.Owe(s.ID, reason)
		}
	}
}

// LateAnswers gives the function that stores a late answer to the request that Send has just logged.
// Any goroutine may call it. It holds on to no more than it needs, since a link keeps it for minutes.
func (l *Log) LateAnswers() func(journal.Answer) {
	book := l.book
	key := l.at.key
	id := l.last().ID
	return func(answer journal.Answer) {
		err := book.Persist(func() error { return book.learn(key, id, answer) })
		if err != nil && !errors.Is(err, ErrNotFound) {
			book.log.Error("replay store failed", "error", err, "id", outcomeID(key, id))
		}
	}
}

func (b *Book) learn(key store.Key, id string, answer journal.Answer) error {
	at, err := b.read(key)
	if err != nil {
		return err
	}
	err = b.takeInAnswer(at, id, func(r *calllog.Record) (*calllog.Record, error) { return calllog.Learn(r, id, answer) })
	if err != nil {
		return fmt.Errorf("a late answer was not stored: %w", err)
	}
	if s := at.record.Step(id); s.Settlement != nil && s.Answer != nil && s.Answer.Verdict != s.Settlement.Verdict {
		b.log.Error("an answer contradicts a settlement", "id", outcomeID(key, id), "session_id", s.SessionID,
			"result", answer.ResultCode, "state", s.State())
	}
	return nil
}
