package calls

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

func (l *Log) nextStepID() string { return l.try.Lease.Holder[:8] + strconv.Itoa(l.made) }

// NextID is the id under which the next step would be listed.
func (l *Log) NextID() string {
	l.open()
	return outcomeID(l.at.key, l.nextStepID())
}

// add appends a step of this try's own, and gives the function that takes it back.
func (l *Log) add(step calllog.Step) (undo func()) {
	steps, before := l.try.Steps, l.position
	step.ID = l.nextStepID()
	step.Reads = l.reads
	l.try.Add(step)
	l.made++
	l.reads = nil
	l.readBytes = 0
	l.hindered = false
	return func() {
		l.try.Steps = steps
		l.position = before
		l.made-- // a reservation may have noted the id, and the step may be added again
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

// commitAlone makes changes without the log. The error is ErrOutraced if a record is no longer as its change expects.
func (l *Log) commitAlone(changes ...store.Change) error {
	return l.request.Spans.Write(nameOf(changes[0].Key.Space), func() error {
		swapped, err := l.calls.Store.SwapAll(changes...)
		if err == nil && !swapped {
			return ErrOutraced
		}
		return store.WriteError(err)
	})
}

// CommitWith stores the log together with a change that follows from its last step. It suits store.EditWith.
func (l *Log) CommitWith(change store.Change) (swapped bool, current []byte, _ error) {
	err := l.commit(change)
	if !errors.Is(err, ErrOutraced) {
		return err == nil, nil, err
	}
	current, err = l.calls.Store.Get(change.Key)
	return false, current, err
}

// logRequest stores a request that is about to leave. After an error it must not.
func (l *Log) logRequest(step calllog.Step, along ...store.Change) error {
	undo := l.addRequest(step)
	if halt := l.haltFor(&step); halt != nil {
		return l.refuse(halt)
	}
	switch err := l.commit(along...); {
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
	step.SentAt = l.calls.now()
	step.Due = l.try.Lease.Until
	return l.add(step)
}

// decline notes why the last step does not leave.
func (l *Log) decline(why error) {
	l.last().Conclude(false, nil)
	l.last().Reason = why.Error()
}

// haltFor lets releases and enquiries pass, since they do no harm twice.
func (l *Log) haltFor(step *calllog.Step) error {
	if step.Kind == calllog.Repeatable {
		return nil
	}
	return l.calls.Store.Halt()
}

// refuse declines the last step, which a store that may have lost records cannot vouch for.
// A keyed call ends, since nothing that its script could say would be known to be true of its key.
func (l *Log) refuse(halt error) error {
	l.outage = l.guard.storeFailed(l.request, halt)
	l.decline(l.outage)
	if !l.isKeyed {
		return l.outage
	}
	return l.halt(l.outage)
}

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

// lateAnswers gives the function that stores a late answer to the last step. It holds on to no more than it needs, since a link keeps it for minutes.
func (l *Log) lateAnswers() func(calllog.Answer) {
	records := l.calls
	key := l.at.key
	id := l.last().ID
	return func(answer calllog.Answer) {
		err := records.Persist(func() error { return records.learn(key, id, answer) })
		if err != nil && !errors.Is(err, ErrNotFound) {
			records.log.Error("replay store failed", "error", err, "id", outcomeID(key, id))
		}
	}
}

func (b *Records) learn(key store.Key, id string, answer calllog.Answer) error {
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
