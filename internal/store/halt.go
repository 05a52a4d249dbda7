package store

import (
	"cmp"
	"context"
	"errors"
)

// Halt says why no payment may be made now, or returns nil. It is cheap.
// Its answer takes in all that a write has found, so ask again after the commit that logs a payment.
func (s *Store) Halt() error {
	if reason := cmp.Or(s.Alarm(), s.admission.Objection()); reason != "" {
		return errors.New(reason)
	}
	return nil
}

// Alarm says that the store has lost records, or is not the one that was meant. Otherwise it is "".
func (s *Store) Alarm() string {
	if alarm := s.continuity.alarm.Load(); alarm != nil {
		return alarm.advice()
	}
	return s.admission.WrongTables()
}

// NotReady says why a gateway that has just started should get no calls yet, or returns "".
// An alarm is no such reason: releases, and calls that move no money, still pass.
func (s *Store) NotReady() string {
	switch {
	case !s.IsInUse():
		return ""
	case s.refusal != nil:
		return s.refusal.Error()
	case !s.WasUsable():
		return "the store of " + s.Name + " has not taken a write yet"
	}
	return s.admission.Objection()
}

// openToAll is the Admission of a store that has no server.
type openToAll struct{}

func (openToAll) Objection() string                   { return "" }
func (openToAll) WrongTables() string                 { return "" }
func (openToAll) Judge(context.Context, Health) error { return nil }
func (openToAll) JudgeOnce(context.Context) error     { return nil }
func (openToAll) Save(context.Context) error          { return nil }
