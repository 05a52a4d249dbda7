//go:build compat

package compat

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestReservationsSurviveAnUpgrade(t *testing.T) {
	onEachStore(t, scenarios{
		"open": openReservationGoesOn,
		// A settlement has no grant, so the gateway asks for what is held before it charges again.
		"in doubt and carried out": chargeInDoubtCanBeSettled(carriedOut, "U/2 used 0 asks 600"),
		// The number of a request in doubt is never used again.
		"in doubt and not carried out": chargeInDoubtCanBeSettled(notCarriedOut, "U/2 used 400 asks 600"),
	})
}

func openReservationGoesOn(t *testing.T, d *deployment) {
	old := d.startOld(t)
	held := reserveTen(t, old)
	receipt := held.charge(old, "4", "first").Want(t, 200, "<held>6.00<")

	now := d.upgrade(t, old)
	Equal(t, reserveTen(t, now), held)
	Equal(t, held.charge(now, "4", "first").Body, receipt.Body)
	held.charge(now, "7", "too-much").Want(t, 500, "ExceedsReservation")
	held.charge(now, "1", "second").Want(t, 200, "<held>5.00<")
	held.release(now).Want(t, 200, "<charged>5.00<")
	Equal(t, d.peer.session(held.sessionID), "I/0 asks 1000; U/1 used 400 asks 600; U/2 used 100 asks 500; T/3 used 0 cause 1")
	Equal(t, listedIDs(t, now), "")
}

// chargeInDoubtCanBeSettled takes the request that must follow the settlement.
func chargeInDoubtCanBeSettled(settlement, next string) func(*testing.T, *deployment) {
	return func(t *testing.T, d *deployment) {
		const untilDoubt = "I/0 asks 1000; U/1 used 400 asks 600"
		old := d.startOld(t)
		held := reserveTen(t, old)
		d.peer.withhold("doubt")
		held.charge(old, "4", "doubt").Want(t, 500, unknownOutcome)
		sent := d.peer.await(t, "doubt")
		before := awaitListed(t, old, sent, "unknown")
		Equal(t, before.Amount, "4.00")

		now := d.upgrade(t, old)
		held.charge(now, "4", "doubt").Want(t, 500, unknownOutcome)
		held.charge(now, "1", "later").Want(t, 500, "AwaitingSettlement")
		Equal(t, d.peer.session(held.sessionID), untilDoubt)
		wantSameOutcome(t, awaitListed(t, now, sent, "unknown"), before)
		Equal(t, listedIDs(t, now), before.ID)

		now.Settle(before.ID, settlement).Want(t, 200)
		held.charge(now, "4", "doubt").Want(t, 200, "<amount>4.00</amount><held>6.00<")
		held.charge(now, "1", "later").Want(t, 200, "<held>5.00<")
		held.release(now).Want(t, 200, "<charged>5.00<")
		Equal(t, d.peer.session(held.sessionID), untilDoubt+"; "+next+"; U/3 used 100 asks 500; T/4 used 0 cause 1")
		Equal(t, listedIDs(t, now), "")
	}
}
