package store

import "errors"

// Halt says why no payment may be made now, or returns nil. It is cheap.
func (s *Store) Halt() error {
	if alarm := s.Alarm(); alarm != "" {
		return errors.New(alarm)
	}
	return nil
}

// NotReady says why a gateway that has just started should get no calls yet, or returns "".
func (s *Store) NotReady() string {
	switch {
	case !s.IsInUse():
		return ""
	case s.refusal != nil:
		return s.refusal.Error()
	case !s.WasUsable():
		return "the store of " + s.Name + " has not taken a write yet"
	}
	return ""
}
