package keeper

import (
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
)

// HoldOf implements calls.Holds.
func (k *Keeper) HoldOf(sessionID string) (*calls.Hold, error) {
	key, _ := reservation.KeyOfSession(sessionID)
	stored, err := k.Store.Get(key)
	if err != nil {
		return nil, err
	}
	r, err := reservation.Decode(stored)
	return k.holdOf(r), err
}

func (k *Keeper) holdOf(r *reservation.Reservation) *calls.Hold {
	if r == nil || r.IsOver(k.Now()) {
		return nil
	}
	claimed := r.Claimed()
	return &calls.Hold{User: r.User, Amount: claimed.Decimal(), Unit: claimed.UnitName(), SessionID: r.SessionID, Expires: r.Expires}
}

// HoldsOn implements calls.Holds. Each open reservation is due at some time.
func (k *Keeper) HoldsOn(subscriber string) (holds []calls.Hold, _ error) {
	const page, century = 1000, 100 * 365 * 24 * time.Hour
	found := map[store.Key]bool{} // one that is written meanwhile comes again
	err := k.Store.InTurn(func() error {
		for after := store.Beginning(store.Reservation); ; {
			due, isFull, err := k.Store.Due(after, k.Now().Add(century), page)
			for _, listed := range due {
				after = listed.Position
				r, _ := reservation.Decode(listed.Value) // the upkeep reports a damaged one
				if hold := k.holdOf(r); hold != nil && (r.Terms.MSISDN == subscriber || r.Terms.IMSI == subscriber) && !found[listed.Key] {
					found[listed.Key] = true
					holds = append(holds, *hold)
				}
			}
			if err != nil || !isFull {
				return err
			}
		}
	})
	return holds, err
}
