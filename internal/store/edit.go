package store

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// Errors of Edit.
var (
	// ErrUnchanged lets an edit end without a write, and without an error.
	ErrUnchanged = errors.New("unchanged")
	// ErrUnavailable wraps every failure of the store.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrUnconfirmed comes with ErrUnavailable if the write may have taken effect after all.
	ErrUnconfirmed = errors.New("the write was not confirmed")
)

// maxBackoff is the longest pause after losing a race.
const maxBackoff = 20 * time.Millisecond

// Plan gives the write for what is stored, which is nil if there is no record. It need not set Key and Old.
type Plan func(current []byte) (Change, error)

// Edit changes a record by compare-and-set. plan runs again whenever another write came first, until the deadline. Its error ends the edit.
func (s *Store) Edit(key Key, deadline time.Time, plan Plan) error {
	return s.EditWith(key, deadline, plan, s.Commit)
}

// Commit is Swap with the errors of Edit.
func (s *Store) Commit(write Change) (swapped bool, current []byte, err error) {
	swapped, current, err = s.Swap(write)
	return swapped, current, WriteError(err)
}

// WriteError makes an error of Edit from one of a write.
func WriteError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrFull):
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return fmt.Errorf("%w: %w: %w", ErrUnavailable, ErrUnconfirmed, err)
}

// EditWith is Edit with another way to commit.
func (s *Store) EditWith(key Key, deadline time.Time, plan Plan, commit func(Change) (swapped bool, current []byte, err error)) error {
	current, err := s.Get(key)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	for backoff := time.Duration(0); ; backoff = min(2*backoff+time.Millisecond/4, maxBackoff) {
		write, err := plan(current)
		if errors.Is(err, ErrUnchanged) || err == nil && current == nil && write.New == nil {
			return nil
		} else if err != nil {
			return err
		}
		write.Key = key
		write.Old = current
		var swapped bool
		swapped, current, err = commit(write)
		if swapped || err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%w: the record keeps changing", ErrUnavailable)
		}
		time.Sleep(rand.N(backoff + 1))
	}
}

// ErrFull refuses a new key. Forgetting an old one instead could charge its request twice.
var ErrFull = errors.New("the memory store is full; use a sqlite: or postgres: store, or raise memory_bytes")
