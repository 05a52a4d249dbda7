package calls

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// tenure is how a try stands to its key.
type tenure int

const (
	// unclaimed has written nothing. A first try takes its key with its first write.
	unclaimed tenure = iota
	// unconfirmed has made a first write that failed, and may have taken effect.
	unconfirmed
	held
)

// ErrStop means that the call must end at once, having done nothing more. No script may catch it.
var ErrStop = errors.New("the call cannot go on")

// Log is the call log of one try, while its script runs. Every call has one, and only that call's goroutine uses it.
// An error of its methods that wraps ErrStop must end the script. The zero value is a log that stores nothing.
type Log struct {
	guard *Guard
	// A log without a key has neither of the next three until it first stores a step. See unkeyed.go.
	calls   *Records
	request *Request
	at      *slot
	try     calllog.Try
	tenure  tenure
	isKeyed bool
	// describe and unstored serve a call without a key.
	describe func() *Request
	unstored []calllog.Step
	// foundFree is when a first try set out to read its key, and zero for any other.
	foundFree time.Time
	// made counts the steps of this try's own.
	made int

	position
	owed map[string]string
	// stop is why the script was ended, and outage the last failure of the call's store.
	stop, outage error
}

// IsKeyed reports whether a retry of the call would find this log.
func (l *Log) IsKeyed() bool { return l.isKeyed }

func (l *Log) begin(request *Request, at *slot) {
	l.calls = l.guard.options.Calls
	l.request = request
	l.at = at
	l.try.Identity = request.identity()
	l.try.Lease = calllog.Lease{Holder: strings.ToLower(rand.Text()[:16]), Until: l.calls.now().Add(request.Timeout + leaseMargin)}
}

// run is one try from its lease to its end. After an error for which it must start over, the slot has the record as it is now.
func (l *Log) run(decision calllog.Decision, script Script) (Response, error) {
	if l.at.record != nil {
		if err := l.takeOver(); err != nil {
			return Response{}, err
		}
	}
	exit, reply := script(l)
	ending := calllog.Ending{Exit: l.exitFor(exit), Reply: reply, Owed: l.owed}
	ending.CannotResume = ending.Exit == calllog.Stopped && !errors.Is(l.stop, ErrUnavailable) && !mustStartOver(l.stop)
	if err := l.end(ending); err != nil {
		return Response{}, err
	}
	switch {
	case errors.Is(l.stop, ErrUnavailable), l.outage != nil && calllog.FateOf(l.try.Steps, ending.Exit) == calllog.Freed:
		return Response{}, l.outage
	case ending.Exit == calllog.Stopped:
		return Response{}, &KnownError{fmt.Errorf("%w: %w", ErrStuck, l.whyStopped()), calllog.Account(l.try.Steps), l.standing()}
	}
	response := Response{Reply: reply, Source: First}
	if decision == calllog.Resume {
		response.Source = Resumed
	}
	if reply.Code != "" {
		response.Standing = l.standing()
	}
	return response, nil
}

// standing also counts the steps of earlier tries that have left the log.
func (l *Log) standing() calllog.Standing {
	standing := calllog.StandingOf(l.try.Steps)
	if standing == calllog.NotCarriedOut && l.at.record != nil {
		return calllog.StandingOf(l.at.record.Past)
	}
	return standing
}

// takeOver takes the lease of the record that was judged, and of no other.
func (l *Log) takeOver() error {
	judged := l.at.seen
	l.try.Caller = l.guard.callerOf(l.request)
	err := l.edit("lease", nil, func(r *calllog.Record) (*calllog.Record, error) {
		if !bytes.Equal(l.at.seen, judged) {
			return nil, calllog.ErrOvertaken
		}
		r, l.try = calllog.Take(r, l.try)
		return r, nil
	})
	if err != nil {
		return err
	}
	l.tenure = held
	l.beginReplay()
	return nil
}

func (l *Log) exitFor(exit calllog.Exit) calllog.Exit {
	switch {
	case l.stop != nil, l.Next() != nil:
		return calllog.Stopped
	case exit == calllog.Crashed && l.hindered:
		return calllog.Hindered
	}
	return exit
}

func (l *Log) whyStopped() error {
	if l.stop == nil {
		return errors.New("the script ended before its logged steps")
	}
	return l.stop
}

// halt notes why the script must end, and gives the error that ends it.
func (l *Log) halt(why error) error {
	l.stop = why
	return fmt.Errorf("%w: %w", ErrStop, why)
}

// commit stores the try's steps.
func (l *Log) commit(along ...store.Change) error {
	if l.try.Caller == nil {
		l.try.Caller = l.guard.callerOf(l.request)
	}
	l.keepKeyForTimers()
	what := "step"
	if len(along) > 0 {
		what = nameOf(along[0].Key.Space)
	}
	err := l.edit(what, along, func(r *calllog.Record) (*calllog.Record, error) {
		if r == nil && l.tenure == held {
			return nil, calllog.ErrForgotten
		}
		if r == nil && l.mayHaveMissedACall() {
			return nil, calllog.ErrOvertaken
		}
		return calllog.Advance(r, &l.try)
	})
	switch {
	case err == nil:
		l.tenure = held
	case errors.Is(err, ErrOutraced), mustStartOver(err):
	case errors.Is(err, calllog.ErrForgotten):
		l.outage = unavailable(err)
		return l.outage
	default:
		l.outage = l.guard.storeFailed(l.request, err)
		l.tenure = max(l.tenure, unconfirmed)
		return l.outage
	}
	return err
}

// keepKeyForTimers makes the record of a call that has set a timer last as long as a paid key.
// The timer's payments have rows under its own key, so only this record keeps a late retry from setting it again.
func (l *Log) keepKeyForTimers() {
	if slices.ContainsFunc(calllog.Started(l.try.Steps), isOfTimer) {
		caller := *l.try.Caller
		caller.TTLSeconds = l.guard.keyLife(l.request).Seconds()
		l.try.Caller = &caller
	}
}

// mayHaveMissedACall is for a first try that was frozen for so long that another could pay, and its record expire.
func (l *Log) mayHaveMissedACall() bool {
	return !l.foundFree.IsZero() && l.calls.now().Sub(l.foundFree) > l.guard.ttl(l.request)-store.Timeout
}

func (l *Log) edit(what string, along []store.Change, rule func(*calllog.Record) (*calllog.Record, error)) error {
	return l.request.Spans.Write(what, func() error { return l.calls.edit(l.at, along, rule) })
}

func mustStartOver(err error) bool {
	return errors.Is(err, calllog.ErrOvertaken) || errors.Is(err, calllog.ErrOutdated)
}

// orStop ends a try that does not have its key. Nothing that its script could say would be known to be true of that key.
func (l *Log) orStop(err error) error {
	if mustStartOver(err) || errors.Is(err, ErrUnavailable) && l.tenure != held && l.isKeyed {
		return l.halt(err)
	}
	return err
}
