//go:build compat

package compat

import (
	"fmt"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestOldAndNewReplicasHonourEachOthersState(t *testing.T) {
	onEachStore(t, bothWays(map[string]func(*testing.T, *pair){
		"reservation":          reservationPassesBetweenReplicas,
		"reservation in doubt": otherNeverChargesAReservationInDoubt,
		"timers":               timersFireOnceBetweenReplicas,
		"values":               updatesAddUp,
	}))
}

func reservationPassesBetweenReplicas(t *testing.T, p *pair) {
	held := reserveTen(t, p.writer)
	receipt := held.charge(p.reader, "4", "part").Want(t, 200, "<held>6.00<")
	Equal(t, held.charge(p.writer, "4", "part").Body, receipt.Body)
	held.release(p.writer).Want(t, 200, "<charged>4.00<")
	held.charge(p.reader, "1", "too-late").Want(t, 500, "ReservationClosed")
	Equal(t, p.peer.session(held.sessionID), "I/0 asks 1000; U/1 used 400 asks 600; T/2 used 0 cause 1")
}

func otherNeverChargesAReservationInDoubt(t *testing.T, p *pair) {
	held := reserveTen(t, p.writer)
	p.peer.withhold("doubt")
	held.charge(p.writer, "4", "doubt").Want(t, 500, unknownOutcome)

	p.wantBlocked(t, held.charge(p.reader, "4", "doubt"))
	// This is a call of its own, so its fault may truly say that nothing was sent.
	Contains(t, held.charge(p.reader, "1", "later").Body, "Fault>")
	Equal(t, p.peer.session(held.sessionID), "I/0 asks 1000; U/1 used 400 asks 600")
}

func timersFireOnceBetweenReplicas(t *testing.T, p *pair) {
	var ids []string
	for i := range 10 {
		id := fmt.Sprint("raced-", i)
		setTimer(t, p.writer, id, 0.1*float64(i), "1.25")
		ids = append(ids, id)
	}
	for _, id := range ids {
		awaitFiring(t, p.reader, id)
	}

	// The writer may have won every race, so leave one timer to the reader alone.
	setTimer(t, p.writer, "left", 3, "1.25")
	stop(t, p.writer)
	Equal(t, p.peer.count("left"), 0)
	awaitFiring(t, p.reader, "left")

	p.restartWriter(t)
	for _, id := range append(ids, "left") {
		wantFiredOnce(t, p.writer, id)
		Equal(t, p.peer.payments(id), "debit 125")
	}
}

func updatesAddUp(t *testing.T, p *pair) {
	const updates = 40
	replicas := []*Instance{p.writer, p.reader}
	// A call with a replay key may write in another way than one without.
	operations := []string{"Count", "KeyedCount"}
	Parallel(4, updates, func(i int) {
		call(replicas[i%2], operations[i/2%2], fmt.Sprintf("<reference>%d</reference>", i)).Want(t, 200)
	})
	for _, g := range replicas {
		Equal(t, stored(t, g, "count"), fmt.Sprint(updates))
	}

	call(p.writer, "SetSample", "").Want(t, 200)
	call(p.reader, "GetSample", "").Want(t, 200)
}
