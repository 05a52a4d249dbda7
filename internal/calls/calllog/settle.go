package calllog

import (
	"errors"
	"fmt"
	"time"
)

// This file has the events that come from outside a try. Each function gives nil if the record stays as it is.

// Why a step cannot be settled.
var (
	ErrNotFound = errors.New("there is no such outcome")
	// ErrRefused is wrapped with the reason.
	ErrRefused = errors.New("the outcome cannot be settled")
)

// change applies an edit to a copy of one step.
func (r *Record) change(id string, edit func(*Step)) (*Record, error) {
	before := r.Step(id)
	if before == nil {
		return nil, ErrNotFound
	}
	next := r.clone()
	edit(next.Step(id))
	if after := next.Step(id); after.Status == before.Status && after.Answer == before.Answer {
		return nil, nil
	}
	if next.State == Undone {
		next.Reply = reversal(next)
	}
	return next, nil
}

// Learn takes in an answer that came after its request was given up.
func Learn(r *Record, id string, answer Answer) (*Record, error) {
	return r.change(id, func(s *Step) { s.learn(answer) })
}

// Rely notes that a reservation acts on what is known of its request. A late answer to a hold then needs nobody's attention.
func Rely(r *Record, id string) (*Record, error) {
	return r.change(id, func(s *Step) {
		s.Status = s.Status.after(relied)
		if s.Kind == Hold {
			s.Status = s.Status.after(told)
		}
	})
}

// Withdraw is for a request of unknown outcome that moves no money, and whose effect the gateway is about to undo.
func Withdraw(r *Record, id string, now time.Time) (*Record, error) {
	return r.change(id, func(s *Step) {
		if s.Kind != Payment && s.Status.takes(withdrawn) {
			s.Status = s.Status.after(withdrawn)
			s.Settlement = &Settlement{By: "the gateway", Note: "it reported no usage, so the gateway has undone it", Time: now}
		}
	})
}

// Settle takes in an operator's word, which is given at its Time.
func Settle(r *Record, id string, settlement Settlement) (*Record, error) {
	switch effect, err := EffectOf(r, id, settlement); {
	case err != nil, effect == Repeats:
		return nil, err
	case effect == Disputes:
		return r.dispute(id, settlement), nil
	}
	e := settled
	if settlement.Reversed {
		e = reversed
	}
	next := r.clone()
	s := next.Step(id)
	s.Status = s.Status.after(e)
	s.replaceSettlement(&settlement)
	// A try that was only frozen must not act on what it knew before.
	next.Lease = Lease{}
	switch {
	case settlement.Reversed, next.State == Undone:
		next.relistUntold()
		next.State = Undone
		next.Reply = reversal(next)
	case settlement.Resume && next.State == Failed:
		next.State = Open
		next.Reply = nil
	}
	return next, nil
}

// relistUntold is for a reply that is about to be replaced. The payments that only it told of come onto the list.
func (r *Record) relistUntold() {
	for _, s := range r.All() {
		if s.MovedMoney() && s.Settlement == nil && s.Status == Told {
			s.Status = s.Status.after(relisted)
			s.Reason = "another payment of this call was reversed"
		}
	}
}

func (r *Record) checkSettlement(s *Step, settlement Settlement) error {
	switch {
	case r.IsRunning(settlement.Time):
		return fmt.Errorf("%w: its call is still running", ErrRefused)
	case !s.isOfInterest():
		return fmt.Errorf("%w: it is not on the list", ErrRefused)
	case !s.IsOpen():
		return fmt.Errorf("%w: it is already %s", ErrRefused, s.State())
	case s.Known() != nil && !s.isDisputed() && s.Known().Verdict != settlement.Verdict:
		known, granted := s.Known(), ""
		if known.Granted != "" {
			granted = ", granted: " + known.Granted
		}
		return fmt.Errorf("%w: the stored answer says otherwise (result code %d, carried out: %v%s)", ErrRefused, known.ResultCode, known.CarriedOut, granted)
	}
	return nil
}

// ReportID is the id of every step that Report makes.
const ReportID = "report"

// Report makes the record of a request that no call has logged, but that the operator must see. It blocks no key.
func Report(caller *Caller, requestID string, s Step, now time.Time) *Record {
	s.ID = ReportID
	s.Due = now
	s.Status = Unknown
	if s.Answer != nil {
		s.Status = Late
	}
	return &Record{State: Done, Identity: Identity{RequestID: requestID}, Caller: caller, Past: []Step{s}, Reply: &Reply{Code: "unknown"}}
}
