package diameter

import (
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/internal/store"
)

// SessionEnd is what the gateway knows of the end of a credit-control session.
type SessionEnd struct {
	// IsKnown is false for a script's own session, and for a reservation that is forgotten.
	IsKnown bool `json:"known"`
	// At is zero until the server has confirmed the end.
	At time.Time `json:"ended_at,omitzero"`
}

// EndOfSession looks for the reservation that has a Session-Id.
func EndOfSession(from *store.Store, sessionID string) (SessionEnd, error) {
	key, isReservation := reservation.KeyOfSession(sessionID)
	if !isReservation {
		return SessionEnd{}, nil
	}
	stored, err := from.Get(key)
	if err != nil {
		return SessionEnd{}, err
	}
	r, err := reservation.Decode(stored)
	if r == nil {
		return SessionEnd{}, err
	}
	return SessionEnd{IsKnown: true, At: r.EndedAt}, nil
}
