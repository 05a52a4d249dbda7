//go:build compat

package compat

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var reservationStories = []story{
	{name: "open reservation", span: span{since: release020}, write: writeOpenReservation, check: openReservationGoesOn},
	{name: "closed reservation", span: span{since: release020}, write: writeClosedReservation, check: closedReservationStaysClosed},
	// A settlement has no grant, so the gateway asks for what is held before it charges again.
	chargeInDoubt("doubt/carried-out", carriedOut, "U/2 used 0 asks 600"),
	// The number of a request in doubt is never used again.
	chargeInDoubt("doubt/not-carried-out", notCarriedOut, "U/2 used 400 asks 600"),
}

func (w *writing) reserve(t *testing.T, reference string) reservation {
	w.told.Reservations[reference] = reserveTen(t, w.g, reference)
	return w.told.Reservations[reference]
}

func writeOpenReservation(t *testing.T, w *writing) {
	w.told.Replies["first"] = w.reserve(t, "open").charge(w.g, "4", "first").Want(t, 200, "<held>6.00<").Body
}

func openReservationGoesOn(t *testing.T, s *site) {
	held := s.told.Reservations["open"]
	Equal(t, reserveTen(t, s.g, "open"), held)
	Equal(t, held.charge(s.g, "4", "first").Body, s.told.Replies["first"])
	held.charge(s.g, "7", "too-much").Want(t, 500, "ExceedsReservation")
	held.charge(s.g, "1", "second").Want(t, 200, "<held>5.00<")
	held.release(s.g).Want(t, 200, "<charged>5.00<")
	Equal(t, s.peer.session(held.SessionID), "U/2 used 100 asks 500; T/3 used 0 cause 1")
}

func writeClosedReservation(t *testing.T, w *writing) {
	w.reserve(t, "closed").release(w.g).Want(t, 200)
}

func closedReservationStaysClosed(t *testing.T, s *site) {
	held := s.told.Reservations["closed"]
	held.charge(s.g, "1", "too-late").Want(t, 500, "ReservationClosed")
	Equal(t, s.peer.session(held.SessionID), "")
}

// chargeInDoubt takes the request that must follow the settlement.
func chargeInDoubt(reference, settlement, next string) story {
	write := func(t *testing.T, w *writing) {
		held := w.reserve(t, "hold/"+reference)
		w.peer.withhold(reference)
		held.charge(w.g, "4", reference).Want(t, 500, unknownOutcome)
		Equal(t, w.listed(t, reference, "unknown").Amount, "4.00")
	}
	check := func(t *testing.T, s *site) {
		held := s.told.Reservations["hold/"+reference]
		held.charge(s.g, "4", reference).Want(t, 500, unknownOutcome)
		held.charge(s.g, "1", "after/"+reference).Want(t, 500, "AwaitingSettlement")
		Equal(t, s.peer.session(held.SessionID), "")

		s.g.Settle(s.wantListedAsBefore(t, reference), settlement).Want(t, 200)
		// What is held may be left out, since the gateway may just be asking for that.
		held.charge(s.g, "4", reference).Want(t, 200, "<amount>4.00</amount>")
		held.charge(s.g, "1", "after/"+reference).Want(t, 200, "<held>5.00<")
		held.release(s.g).Want(t, 200, "<charged>5.00<")
		Equal(t, s.peer.session(held.SessionID), next+"; U/3 used 100 asks 500; T/4 used 0 cause 1")
	}
	return story{name: reference, span: span{since: release020}, write: write, check: check}
}
