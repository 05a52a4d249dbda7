package calls

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Write is a script's change of a stored value or a timer.
type Write struct {
	Store    *store.Store
	Key      store.Key
	Deadline time.Time
	Spans    *span.Call // may be nil
	// Name tells it from any other write. It comes from NameOf.
	Name string
	Plan Plan
	// Again, if set, runs in place of Plan when an earlier try has made the write. It gets that write's result.
	Again func(result []byte)
}

// Plan gives the change for what is stored, and what the script is to learn from that. It may give store.ErrUnchanged.
type Plan func(current []byte) (change store.Change, result []byte, err error)

// Write makes a write once, and gives its result. The error is one of store.Edit, or wraps ErrStop.
func (l *Log) Write(w Write) (result []byte, err error) {
	if logged, wasRead := l.LookUp(w.Name); wasRead {
		w.again(logged)
		return logged, nil
	}
	if l.Next() != nil {
		return l.replayWrite(&w)
	}
	if !l.isKeyed {
		return l.writeUnstored(&w)
	}
	forget := l.MarkReads()
	made := false
	err = w.Store.EditWith(w.Key, w.Deadline, func(current []byte) (change store.Change, err error) {
		forget() // only the plan's last run counts, with what that reads
		change, result, err = w.Plan(current)
		return change, err
	}, func(change store.Change) (swapped bool, current []byte, err error) {
		swapped, current, err = l.commitWrite(change, w.stepFor(&change, result))
		made = swapped || err != nil
		return swapped, current, err
	})
	switch {
	case err == nil && !made:
		l.Note(w.Name, result) // nothing had to be written, so it was only a read
	case !made:
		l.add(calllog.Step{Kind: calllog.Write, Name: w.Name, Status: calllog.Declined})
	}
	return result, l.orStop(err)
}

func (l *Log) writeUnstored(w *Write) (result []byte, err error) {
	var change store.Change
	plan := func(current []byte) (_ store.Change, err error) {
		change, result, err = w.Plan(current)
		return change, err
	}
	err = w.Spans.Write(nameOf(w.Key.Space), func() error { return w.Store.Edit(w.Key, w.Deadline, plan) })
	if step := w.stepFor(&change, nil); step.Starts != "" && (err == nil || errors.Is(err, store.ErrUnconfirmed)) {
		step.Status = calllog.Answered
		l.remember(&step)
	}
	return result, err
}

// stepFor names a timer or a delivery, since that acts outside even if its call goes no further.
func (w *Write) stepFor(change *store.Change, result []byte) calllog.Step {
	step := calllog.Step{Kind: calllog.Write, Name: w.Name, Note: result}
	if w.Key.Space != store.Timer && w.Key.Space != store.Delivery {
		return step
	}
	name := fmt.Sprintf("%s %.8x", w.Key.Space, w.Key.Hash)
	if change.New == nil {
		step.Stops = name
	} else {
		step.Starts = name
	}
	return step
}

func isOfTimer(started string) bool { return strings.HasPrefix(started, store.Timer.String()) }

func (w *Write) again(result []byte) {
	if w.Again != nil {
		w.Again(result)
	}
}

func (l *Log) replayWrite(w *Write) ([]byte, error) {
	s := l.Next()
	if s.Kind != calllog.Write || s.Name != w.Name {
		return nil, l.Diverge("the script now makes another write")
	}
	if s.Status == calllog.Answered {
		w.again(s.Note) // before the log moves on, since what the plan read belongs to this step
	}
	l.moveTo(l.next + 1)
	switch s.Status {
	case calllog.Answered:
		return s.Note, nil
	case calllog.Declined:
		return nil, store.ErrUnavailable
	}
	return nil, fmt.Errorf("%w: %w", store.ErrUnavailable, store.ErrUnconfirmed)
}

// commitWrite is store.Commit for a change that is a step. It leaves no step behind if another write came first.
func (l *Log) commitWrite(change store.Change, step calllog.Step) (swapped bool, current []byte, err error) {
	step.Status = calllog.Answered
	undo := l.add(step)
	err = l.commit(change)
	switch {
	case err == nil:
		return true, nil, nil
	case errors.Is(err, ErrOutraced):
		current, err = l.calls.Store.Get(change.Key)
		if err == nil {
			undo()
			return false, current, nil
		}
	case errors.Is(err, ErrUnavailable):
		err = l.findOut(err)
		return err == nil, nil, err
	}
	l.last().Status = calllog.Declined
	return false, nil, fmt.Errorf("%w: %w", store.ErrUnavailable, err)
}

// findOut is for a write that failed, and may have committed with its step. Writing the log once more
// either finds the step there, or keeps the write from ever taking effect.
func (l *Log) findOut(failure error) error {
	step := l.last()
	step.Status = calllog.Declined
	err := l.commit()
	switch {
	case err != nil:
		step.Status = calllog.Unknown
		return fmt.Errorf("%w: %w: %w", store.ErrUnavailable, store.ErrUnconfirmed, err)
	case l.at.record.Step(step.ID).Status == calllog.Answered:
		step.Status = calllog.Answered
		l.outage = nil
		return nil
	}
	return fmt.Errorf("%w: %w", store.ErrUnavailable, failure)
}

// nameOf says what a write is of, in a span and on the ladder.
func nameOf(space store.Space) string {
	switch space {
	case store.Timer:
		return "timer"
	case store.Reservation:
		return "reservation"
	case store.Subscriber:
		return "step"
	case store.Delivery:
		return "delivery"
	}
	return "value"
}
