package calls

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// end stores how the try ended. Without an error, the try's own reply is true of its key.
func (l *Log) end(ending calllog.Ending) error {
	fate := calllog.FateOf(l.try.Steps, ending.Exit)
	if l.tenure == unclaimed && fate != calllog.Finished {
		return l.endUnclaimed()
	}
	if l.try.Caller == nil {
		l.try.Caller = &calllog.Caller{TTLSeconds: l.guard.ttl(l.request).Seconds()} // a call without steps is never listed
	}
	l.keepKeyForTimers()
	now := l.calls.now()
	if l.tenure == unclaimed {
		return l.request.Spans.Write("reply", func() error { return l.store(l.at, ending, now) })
	}
	// The write may go on in the background, so it has a slot of its own.
	at := *l.at
	err := l.request.Spans.Write("reply", func() error {
		return l.calls.Persist(func() error { return l.store(&at, ending, now) })
	})
	if !errors.Is(err, ErrUnavailable) {
		*l.at = at
		return err
	}
	// The caller is owed its real result. Until the store takes that, repeats see a running call, but only while the lease lasts.
	if l.tenure == held && l.calls.now().Add(leaseMargin).Before(l.try.Lease.Until) {
		_ = l.guard.storeFailed(l.request, err)
		return nil
	}
	return err
}

// endUnclaimed is for a fault of a try that wrote nothing. Another try may have taken the key since it was read.
func (l *Log) endUnclaimed() error {
	at, err := l.calls.read(l.at.key)
	if err != nil {
		return err
	}
	*l.at = *at
	if at.record != nil || errors.Is(l.stop, calllog.ErrOvertaken) {
		return calllog.ErrOvertaken
	}
	return nil
}

// store writes the ending. A try that was overtaken leaves its answers with the record instead.
func (l *Log) store(at *slot, ending calllog.Ending, now time.Time) error {
	err := l.calls.edit(at, nil, func(r *calllog.Record) (*calllog.Record, error) {
		if r == nil && l.tenure == held {
			l.reportLoss() // putting the record back guards against the retries that are still to come
		}
		return calllog.End(r, &l.try, ending, now)
	})
	if err == nil && at.record != nil {
		l.guard.reportDoubt(l.request, at.record)
	}
	if errors.Is(err, calllog.ErrOutdated) {
		return cmp.Or(l.release(at), err)
	}
	if !errors.Is(err, calllog.ErrOvertaken) || l.tenure != held {
		return err
	}
	if at.record.RequestID != l.request.ID {
		l.reportLoss()
	}
	err = l.calls.takeInAnswer(at, l.lastID(), func(r *calllog.Record) (*calllog.Record, error) { return calllog.Yield(r, &l.try), nil })
	if errors.Is(err, ErrUnavailable) {
		return err
	}
	return calllog.ErrOvertaken
}

func (l *Log) release(at *slot) error {
	return l.calls.edit(at, nil, func(r *calllog.Record) (*calllog.Record, error) {
		if r == nil || r.Lease.Holder != l.try.Lease.Holder {
			return nil, errUnchanged
		}
		return calllog.Release(r), nil
	})
}

// reportLoss is for a record that has gone, or has another holder. Within the lease, only a store that forgets does that.
func (l *Log) reportLoss() {
	if l.calls.now().Add(leaseMargin).After(l.try.Lease.Until) {
		return
	}
	l.guard.metrics.lost.Inc()
	l.guard.log(l.request, slog.LevelError, "replay claim lost: the store no longer has it, so a retry may be carried out twice")
}
