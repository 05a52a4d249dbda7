package diameter

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/store"
)

// maxRaces is how often a reading starts over because another replica took in the same news.
const maxRaces = 20

// load reads a reservation, and takes in what has become known of its steps in doubt. It gives nil if there is none.
func (v *Reservations) load(key store.Key) (*reservation.Reservation, error) {
	for range maxRaces {
		stored, err := v.options.Store.Get(key)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", store.ErrUnavailable, err)
		}
		r, err := reservation.Decode(stored)
		if r == nil || r.IsBusy(v.now()) {
			return r, err
		}
		for _, step := range slices.Clone(r.Steps) {
			if err == nil {
				err = v.resolve(r, r.Step(&step))
			}
		}
		if err == nil {
			return r, nil
		} else if !errors.Is(err, errOutraced) {
			return nil, fmt.Errorf("%w: %w", store.ErrUnavailable, err)
		}
	}
	return nil, errBusy
}

func (v *Reservations) resolve(r *reservation.Reservation, step *reservation.Step) error {
	known, err := v.options.Books().Known(step.Outcome)
	switch {
	case errors.Is(err, replay.ErrNotFound):
		return v.adopt(r, step)
	case err != nil:
		return err
	case known == nil && step.Lease.IsZero():
		return nil
	case known == nil:
		r.Doubt(step, v.now()) // its sender has died
	case known.Message != nil:
		x := &exchange{request: &peer.Request{}, answer: unwire(known.Message), outcome: peer.Answered}
		standing, err := r.Request(step, credit.Order{}).Read(x.answer)
		if err != nil {
			return err
		}
		if r.Server == nil {
			noteServer(r, x)
		}
		r.Apply(*step, standing, v.now())
	case known.CarriedOut:
		r.Confirm(*step, v.now())
	default:
		r.Drop(*step)
	}
	return v.save(r)
}

func (v *Reservations) save(r *reservation.Reservation) error {
	swapped, err := r.Save(v.options.Store, v.now())
	if err == nil && !swapped {
		return errOutraced
	}
	return err
}

// adopt lists a step that no store knows of. Its sender may have died before it could send, but a store
// may also have forgotten it. The lease keeps other replicas from listing it too.
func (v *Reservations) adopt(r *reservation.Reservation, step *reservation.Step) error {
	if v.options.Routes[r.App] == nil {
		r.Doubt(step, v.now()) // a replica that has its DiameterApp will list it
		return nil
	}
	t := &turn{Reservations: v, call: v.errand(), record: r, step: step}
	if err := t.prepare(); err != nil {
		return err
	}
	listing := v.listing(r, step, t.call.ID, 0)
	step.Outcome, step.Lease = listing.NextID(), v.now().Add(leaseMargin).UTC()
	if err := v.save(r); err != nil {
		return err
	}
	entry, err := listing.Sending(journal.Request{App: r.App, SessionID: r.SessionID, Message: wire(t.x.message())})
	if err != nil {
		return err
	}
	entry.Unknown("the reservation has this request, but no record of how it ended", nil)
	listing.End()
	r.Doubt(step, v.now())
	return v.save(r)
}
