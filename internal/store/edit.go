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

// Edit changes a record by compare-and-set. change gets nil if there is none, and need not set Key and Old.
// It runs again whenever another write came first, until the deadline. Its error ends the edit.
func (s *Store) Edit(key Key, deadline time.Time, change func(current []byte) (Change, error)) error {
	current, err := s.Get(key)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	for backoff := time.Duration(0); ; backoff = min(2*backoff+time.Millisecond/4, maxBackoff) {
		write, err := change(current)
		if errors.Is(err, ErrUnchanged) || err == nil && current == nil && write.New == nil {
			return nil
		} else if err != nil {
			return err
		}
		write.Key, write.Old = key, current
		var swapped bool
		switch swapped, current, err = s.Swap(write); {
		case errors.Is(err, errFull):
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		case err != nil:
			return fmt.Errorf("%w: %w: %w", ErrUnavailable, ErrUnconfirmed, err)
		case swapped:
			return nil
		case time.Now().After(deadline):
			return fmt.Errorf("%w: the record keeps changing", ErrUnavailable)
		}
		time.Sleep(rand.N(backoff + 1))
	}
}
