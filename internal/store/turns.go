package store

import (
	"errors"
	"time"
)

// A store has few connections, and the calls need them. So the reads that may be long take turns, however many are asked for.
const (
	listsAtOnce = 2
	longestTurn = 10 * time.Second
)

var errNoTurn = errors.New("too many lists are being read at once; try again shortly")

// InTurn does such a read.
func (s *Store) InTurn(read func() error) error {
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
		return read()
	case <-time.After(longestTurn):
		return errNoTurn
	}
}

// Search is Payments for a filter that someone else has chosen. It takes its turn unless an index leads to the rows.
func (s *Store) Search(filter PaymentFilter) (rows []Payment, err error) {
	if filter.ID+filter.Key+filter.RefundOf+filter.SessionID != "" {
		return s.Payments(filter)
	}
	err = s.InTurn(func() error {
		rows, err = s.Payments(filter)
		return err
	})
	return rows, err
}
