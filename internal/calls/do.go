package calls

import (
	"errors"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Outgoing is a request that an agent is about to send.
type Outgoing struct {
	// Step describes the request, with its payment if it makes one.
	Step calllog.Step
	// MustBeStored is set if the request can move or hold money. A call without a key stores no other.
	MustBeStored bool
	// SameCommit has changes that commit together with the step, as a reservation's record does.
	SameCommit []store.Change
	// Taking is set for a request that takes or holds money, and IsBounded for one that must be set against payments.
	Taking    *Taking
	IsBounded bool
	// IsMeasurable is false if that one may give more than its step says.
	IsMeasurable bool
	// RefusalName gives the name under which a refusal is logged, from NameOf. It is nil if the agent logs that itself.
	RefusalName func() string
	// Replay takes the result of a logged step. It fails if that is of another request.
	Replay func(logged *calllog.Step) error
	// Enter waits for the request's place at its server.
	Enter func() error
	// Send sends the request, and concludes its step unless the outcome is unknown.
	// Any goroutine may later pass an answer to late, which is nil for a step that is not stored.
	Send func(step *calllog.Step, late func(calllog.Answer))
}

// Do is the one way in which a request leaves. A call that resumes gets the logged result instead.
//
// After an error nothing was sent. It wraps ErrStop, is a *Refusal, is ErrOutraced for a change of SameCommit, or says what was unavailable.
func (l *Log) Do(o *Outgoing) error {
	if refusal := l.earlierRefusalOf(o); refusal != nil {
		return refusal
	}
	if logged := l.Next(); logged != nil {
		if err := o.Replay(logged); err != nil {
			return l.halt(err)
		}
		logged.Recognise(&o.Step)
		l.moveTo(l.next + 1)
		return nil
	}
	if err := o.Enter(); err != nil {
		l.turnAway(o.Step, err)
		return err
	}
	if !l.isKeyed && (!o.MustBeStored || l.guard == nil) {
		return l.sendUnstored(o)
	}
	l.open()
	if err := l.announce(o); err != nil {
		return err
	}
	o.Send(l.last(), l.lateAnswers())
	return nil
}

// turnAway writes nothing. The step is stored only if a call with a key goes on to another.
func (l *Log) turnAway(step calllog.Step, why error) {
	if l.isKeyed {
		l.addRequest(step)
		l.decline(why)
	}
}

func (l *Log) sendUnstored(o *Outgoing) error {
	if len(o.SameCommit) > 0 {
		l.open()
		if err := l.commitAlone(o.SameCommit...); err != nil {
			return err
		}
	}
	if o.Taking != nil && l.guard != nil {
		// This is a script's own hold, which is judged but has no record.
		l.open()
		if err := l.admit(o, func(...store.Change) error { return nil }); err != nil {
			return err
		}
	}
	o.Step.Status = calllog.Unknown
	defer l.remember(&o.Step) // also after a panic
	o.Send(&o.Step, nil)
	return nil
}

// announce makes the step durable.
func (l *Log) announce(o *Outgoing) error {
	if halt := l.haltFor(&o.Step); halt != nil {
		l.addRequest(o.Step)
		return l.refuse(halt) // the history may lack what the request would be judged by
	}
	hasStep := false
	err := l.admit(o, func(turn ...store.Change) error {
		err := l.logRequest(o.Step, slices.Concat(o.SameCommit, turn)...)
		hasStep = !errors.Is(err, ErrOutraced)
		return err
	})
	if hasStep || !errors.Is(err, ErrUnavailable) || errors.Is(err, ErrStop) {
		return err
	}
	// A history that cannot be read counts as a write that has failed.
	l.outage = l.guard.storeFailed(l.request, err)
	l.addRequest(o.Step)
	l.decline(err)
	return l.orStop(err)
}

// admit calls commit, unless the request is refused for what it would move.
func (l *Log) admit(o *Outgoing, commit func(turn ...store.Change) error) (err error) {
	switch {
	case o.Taking != nil:
		err = l.logTaking(o.Taking, commit)
	case o.IsBounded:
		err = l.logRefund(&o.Step.Money, o.IsMeasurable, commit)
	default:
		return commit()
	}
	if refusal, isRefused := errors.AsType[*Refusal](err); isRefused {
		l.noteRefusal(o, refusal)
	}
	return err
}
