package keeper

import (
	"encoding/json"
	"errors"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// note is what the call log keeps with a request of a reservation.
type note struct {
	reservation.Step
	// Record is the reservation as the request left. With it a call can resume when the reservation is long gone.
	Record *reservation.Reservation `json:"reservation,omitempty"`
}

var errNoReservation = errors.New("the logged request is of no reservation, or its reservation is gone")

// Recall makes the turn that of a logged step, ready for its exchange to be replayed. Record is as it is today, if it still exists.
func (t *Turn) Recall(logged *calllog.Step) error {
	var n note
	key, isOfReservation := reservation.KeyOfSession(logged.SessionID)
	if !isOfReservation || json.Unmarshal(logged.Note, &n) != nil {
		return errNoReservation
	}
	today, _ := t.Load(key) // without the store, the note serves
	t.Step = &n.Step
	t.Record = n.Record
	if t.Record == nil {
		t.Record = today
	}
	if t.Record == nil {
		return errNoReservation
	}
	if err := t.prepare(); err != nil {
		return err
	}
	if today != nil {
		t.Record = today
		return nil
	}
	result, err := t.resultOf(t.Record, t.Step, logged)
	t.Record.Conclude(t.Step, result, t.Now())
	return err
}
