package calls

import (
	"errors"
	"strings"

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
	// Refund is set for a request that must be set against payments.
	Refund *Refund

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
// After an error nothing was sent. It wraps ErrStop, is a *RefundRefusal, is ErrOutraced for a change of SameCommit, or says what was unavailable.
func (l *Log) Do(o *Outgoing) error {
	if refusal := l.earlierRefusalOf(o.Refund); refusal != nil {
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
	o.Step.Status = calllog.Unknown
	defer l.remember(&o.Step) // also after a panic
	o.Send(&o.Step, nil)
	return nil
}

// announce makes the step durable.
func (l *Log) announce(o *Outgoing) error {
	if o.Refund == nil {
		return l.logRequest(o.Step, o.SameCommit...)
	}
	err := l.logRefund(o.Step, o.Refund.IsMeasurable)
	if refusal, isRefused := errors.AsType[*RefundRefusal](err); isRefused {
		l.Note(o.Refund.Name, []byte(refusal.Reason+" "+refusal.Message))
		l.hindered = l.hindered || refusal.Reason == InDoubt
	}
	return err
}

func (l *Log) earlierRefusalOf(refund *Refund) *RefundRefusal {
	if refund == nil {
		return nil
	}
	logged, wasRefused := l.LookUp(refund.Name)
	if !wasRefused {
		return nil
	}
	reason, message, _ := strings.Cut(string(logged), " ")
	return &RefundRefusal{reason, message}
}
