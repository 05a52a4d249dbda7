package admin

import (
	"errors"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// The store has few connections, and the calls need them too. So operators' lists take turns, however many ask at once.
const (
	listsAtOnce = 2
	longestTurn = 20 * time.Second
)

var errNoTurn = errors.New("too many lists are being read at once; try again shortly")

// inTurn does one read of the store.
func (s *Server) inTurn(read func() error) error {
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
		return read()
	case <-time.After(longestTurn):
		return errNoTurn
	}
}

// payments is Store.Payments.
func (s *Server) payments(filter store.PaymentFilter) (rows []store.Payment, err error) {
	err = s.inTurn(func() error {
		rows, err = s.options.Calls.Store.Payments(filter)
		return err
	})
	return rows, err
}
