//go:build compat

package compat

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestOldAndNewReplicasHonourEachOthersCalls(t *testing.T) {
	onEachStore(t, bothWays(map[string]func(*testing.T, *pair){
		"finished": otherReplaysFinishedCalls,
		"racing":   racingTriesDebitOnce,
		"unknown":  otherNeverRunsAnUnknownCall,
		"killed":   otherNeverRunsAKilledCall,
		"listed":   otherGivesItsList,
	}))
}

func otherReplaysFinishedCalls(t *testing.T, p *pair) {
	wantFinishedCallsReplayed(t, p.peer, p.writer, p.reader)
}

func racingTriesDebitOnce(t *testing.T, p *pair) {
	replicas := []*Instance{p.writer, p.reader, p.writer, p.reader}
	for key := range 10 {
		reference := fmt.Sprint("race-", key)
		// A slow answer makes the tries overlap.
		p.peer.delay(reference, 50*time.Millisecond)
		tries := make([]Response, len(replicas))
		Parallel(len(tries), len(tries), func(i int) { tries[i] = charge(replicas[i], "2.50", reference) })

		receipt := charge(p.old, "2.50", reference).Want(t, 200, p.peer.await(t, reference).sessionID())
		for i, try := range tries {
			if replicas[i] == p.old && try.Status != http.StatusOK {
				// It came while the new replica had the call open.
				wantNoVerdict(t, try)
				continue
			}
			Equal(t, try.Body, receipt.Body)
		}
		Equal(t, p.peer.payments(reference), "debit 250")
	}
}

func otherNeverRunsAnUnknownCall(t *testing.T, p *pair) {
	for reference, settlement := range settlements {
		sent := p.timeOut(t, p.writer, reference)
		p.wantBlocked(t, charge(p.reader, "2.50", reference))
		Equal(t, p.peer.payments(reference), "debit 250")

		// Once the new replica has finished the call, the old one must replay it, whoever began it.
		p.now.Settle(awaitListed(t, p.now, sent, "unknown").ID, settlement.body).Want(t, 200)
		result := wantRetryFollowsSettlement(t, p.deployment, p.now, reference)
		Equal(t, charge(p.old, "2.50", reference).Body, result.Body)
		Equal(t, p.peer.payments(reference), settlement.payments)
	}
	Equal(t, listedIDs(t, p.old), "")
}

func otherNeverRunsAKilledCall(t *testing.T, p *pair) {
	killDuringCharges(t, p.peer, p.writer, "2.50", "killed")
	// By the store, the call is still running.
	wantNoVerdict(t, charge(p.reader, "2.50", "killed"))

	// It is listed once its deadline has passed. That must not free its key.
	p.restartWriter(t)
	awaitListed(t, p.writer, p.peer.await(t, "killed"), "unknown")
	p.wantBlocked(t, charge(p.reader, "2.50", "killed"))
	Equal(t, p.peer.payments("killed"), "debit 250")
}

func otherGivesItsList(t *testing.T, p *pair) {
	wantListed := func(reference, state string) outcome {
		sent := p.peer.await(t, reference)
		shown := awaitListed(t, p.writer, sent, state)
		// The old replica must answer, but it may be unable to read what is open.
		list(t, p.reader)
		if p.reader == p.now {
			wantSameOutcome(t, awaitListed(t, p.now, sent, state), shown)
		}
		return shown
	}

	late := p.timeOut(t, p.writer, "late")
	wantListed("late", "unknown")
	late.answer(Result(2001))
	wantListed("late", "answered")

	call(p.writer, "PayAndFail", Payment(subscriber, "2.50", "failed")).Want(t, 500)
	wantListed("failed", "answered")

	p.peer.withhold("reserved")
	reserveTen(t, p.writer).charge(p.writer, "4", "reserved").Want(t, 500, unknownOutcome)
	wantListed("reserved", "unknown")

	p.timeOut(t, p.writer, "settled")
	p.writer.Settle(wantListed("settled", "unknown").ID, carriedOut).Want(t, 200)
	Equal(t, len(list(t, p.now)), 3)
}
