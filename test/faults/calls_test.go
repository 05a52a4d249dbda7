package faults

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// These tests each play one story that once lost money, and say what must happen in it. The search finds such stories by itself.

func alone(j job, faults ...fault) scenario {
	return scenario{replicas: 2, layout: oneServer, settings: defaultSettings, operator: slow, jobs: []job{j}, faults: faults}
}

func scripted(end ending, steps ...step) job {
	return job{flow: generated, manner: retries, script: &script{steps: steps, ending: end}}
}

func timed(j job, end ending, steps ...step) job {
	j.script.timer = &script{steps: steps, ending: end}
	return j
}

var starter = job{flow: chargeAmount, manner: retries}

func atWrite(number int, k kind) fault   { return fault{aWrite, number, k, pastTheScript} }
func atRequest(number int, k kind) fault { return fault{aRequest, number, k, pastTheAnswer} }

// first is the call of the scenario's first caller.
func (w *world) first() *call {
	if calls := w.allCalls(); len(calls) > 0 {
		return calls[0]
	}
	return w.firstCall(w.jobs[0])
}

// send tries that call at the second replica, after its first try has gone to the first.
func (w *world) send() string {
	return w.try(w.first(), min(1, len(w.first().allTries())), patience).String()
}

// books spells the ledger's payments.
func (w *world) books() string {
	var all []string
	for _, e := range w.ledger.payments() {
		all = append(all, string(e.purpose)+" "+euros(e.moved))
	}
	return strings.Join(all, ", ")
}

// listed spells the states on the list.
func (w *world) listed() string {
	var all []string
	for _, o := range w.list() {
		all = append(all, o.State)
	}
	return strings.Join(all, ", ")
}

func (w *world) settleLast(settlement string) bool {
	open := w.list()
	return w.post(open[len(open)-1], settlement)
}

func TestWritesOfACallThatWasCutOffAreNotRepeated(t *testing.T) {
	for _, f := range []fault{atWrite(2, killAfter), atWrite(3, killBefore), atWrite(3, storeAway), atWrite(2, writeUnconfirmed), atWrite(2, writeLost)} {
		simulate(t, alone(timed(scripted(returns, counts, setsTimer), marksDone, debits), f), func(w *world) {
			w.send()
			w.replica(0).kill() // or it would store its reply in the background
			time.Sleep(2 * leases)
			Contains(t, w.send(), "200 k0/2/")
			time.Sleep(leases)
			Equal(t, w.books(), "debit 7.25")
			Equal(t, w.peek("k0/1"), 1)
			Equal(t, len(w.struck), 1)
		})
	}
}

func TestRetryRefundsAPartialGrantWhoseRefundWasCutOff(t *testing.T) {
	simulate(t, alone(starter, atRequest(1, grantPartial), atRequest(2, killBefore)), func(w *world) {
		w.send()
		time.Sleep(leases)
		Equal(t, w.listed(), "answered, unknown")
		Contains(t, w.send(), "Your payment of 3.00 EUR was taken. It is not known whether your refund of 3.00 EUR was made.")
		w.settleLast(`"carried_out": false`)
		Equal(t, w.send(), "The balance is too low")
		Equal(t, w.books(), "debit 3.00, refund 3.00")
		Equal(t, w.listed(), "")
	})
}

func TestCheckAfterADebitIsTakenAnew(t *testing.T) {
	simulate(t, alone(scripted(returns, debits, records, checks), atRequest(2, answerLost)), func(w *world) {
		Contains(t, w.send(), "Your payment of 7.25 EUR was taken. To finish the request, send it again unchanged.")
		Equal(t, w.listed(), "answered")
		Equal(t, w.send(), "200 k0/1=7.25")
		Equal(t, w.books(), "debit 7.25")
		Equal(t, w.listed(), "")
		Equal(t, strings.Count(w.records.String(), "\n"), 1)
	})
}

func TestTimerThatFailsAfterItsDebitIsListed(t *testing.T) {
	simulate(t, alone(timed(scripted(returns, setsTimer), typo, debits)), func(w *world) {
		w.send()
		time.Sleep(2 * time.Minute)
		Equal(t, w.listed(), "answered")
		Equal(t, w.books(), "debit 7.25")
	})
}

func TestSettledKeyWaitsForItsCaller(t *testing.T) {
	simulate(t, alone(starter, atRequest(1, answerLost)), func(w *world) {
		w.send()
		w.settleLast(`"carried_out": true`)
		w.pass(29 * 24 * time.Hour)
		Equal(t, w.send(), "200 7.25")
		Equal(t, w.books(), "debit 7.25")
		// Once collected, it is a key like any other.
		w.pass(days)
		Equal(t, w.fateOf(w.first()).State, "")
	})
}

func TestReversedPaymentGivesAFault(t *testing.T) {
	simulate(t, alone(scripted(returns, topsUp, debits), atRequest(2, answerLate)), func(w *world) {
		w.send()
		time.Sleep(pastTheAnswer)
		Equal(t, w.settleLast(`"carried_out": false, "reversed": true`), false)
		Equal(t, w.settleLast(`"carried_out": true, "reversed": true`), true)
		Equal(t, w.listed(), "answered")
		w.pass(days)
		told := w.try(w.first(), 0, patience)
		Equal(t, told.code(), "Client")
		Contains(t, told.String(), "Your top-up of 2.50 EUR was made. Your payment of 7.25 EUR was taken, and the operator has reversed it.")
		Equal(t, w.books(), "refund 2.50, debit 7.25")
	})
}

func TestFiringThatWasSettledIsNotRunAgainDaysLater(t *testing.T) {
	for _, pause := range []time.Duration{days, 40 * 24 * time.Hour} {
		simulate(t, alone(timed(scripted(returns, setsTimer), marksDone, debits), atRequest(1, answerLost)), func(w *world) {
			w.send()
			time.Sleep(leases)
			whole := w.files.(fstest.MapFS)
			withoutScript := maps.Clone(whole)
			delete(withoutScript, "timers/Job0Timer.lua")
			w.stopAll()
			time.Sleep(time.Minute)
			w.files = withoutScript
			w.startAll()
			w.settleLast(`"carried_out": true`)
			time.Sleep(leases)
			w.stopAll()
			time.Sleep(pause)
			w.files = whole
			w.startAll()
			time.Sleep(2 * time.Minute)
			Equal(t, w.books(), "debit 7.25")
			Equal(t, w.peek(timerOf(w.ledger.payments()[0].reference)) == 1, pause == days)
		})
	}
}

func TestResumeThatIsCutOffCanBeResumed(t *testing.T) {
	// The third write is the settlement, and the fourth takes the lease.
	for _, k := range []kind{writeUnconfirmed, killAfter} {
		simulate(t, alone(starter, atRequest(1, answerLost), atWrite(4, k)), func(w *world) {
			w.send()
			w.settleLast(`"carried_out": true`)
			Lacks(t, w.send(), "200")
			time.Sleep(leases)
			Equal(t, w.send(), "200 7.25")
			Equal(t, w.books(), "debit 7.25")
		})
	}
}

func TestGrantAboveWhatWasAskedCanBeSettled(t *testing.T) {
	simulate(t, alone(scripted(typo, debits), atRequest(1, grantTooLarge)), func(w *world) {
		Contains(t, w.send(), "Your payment of 8.00 EUR was taken.")
		Equal(t, w.settleLast(`"carried_out": true, "granted": "9"`), false)
		Equal(t, w.settleLast(`"carried_out": true, "granted": 8`), true)
		Equal(t, w.listed(), "")
	})
}

func TestScriptThatChecksACapResumes(t *testing.T) {
	capped := scripted(returns, debitsByCount, records, debitsAtRandom, debitsByClock, counts)
	simulate(t, alone(capped, atRequest(1, answerLate), atRequest(3, answerLate)), func(w *world) {
		for range 2 {
			Contains(t, w.send(), "the outcome is unknown")
			time.Sleep(pastTheAnswer)
		}
		Contains(t, w.send(), "200 k0/1=1.00")
		Equal(t, len(w.ledger.payments()), 3)
		Equal(t, w.peek("sales"), 1)
		Equal(t, w.peek("k0/5"), 1)
		Equal(t, strings.Count(w.records.String(), "\n"), 1)
	})
}

func TestFailedScriptResumesOnlyIfTheOperatorSaysSo(t *testing.T) {
	const failsOnce step = `assert(store.get("mended"), "a typo")`
	mend := job{number: 1, flow: generated, script: &script{steps: []step{`store.set("mended", true)`}, ending: returns}}
	for settlement, want := range map[string]string{`"carried_out": true`: "Your payment of 7.25 EUR was taken", `"carried_out": true, "resume": true`: "200 k0/1=7.25"} {
		s := alone(scripted(returns, debits, records, failsOnce))
		s.jobs = append(s.jobs, mend)
		simulate(t, s, func(w *world) {
			Contains(t, w.send(), "internal error")
			w.settleLast(`"carried_out": true, "resume": true`)
			Contains(t, w.send(), "internal error")
			Equal(t, w.listed(), "answered")
			w.replica(0).soap("", "Job1", arguments{"key": "k1"}, patience)
			w.settleLast(settlement)
			Contains(t, w.send(), want)
			Equal(t, w.books(), "debit 7.25")
			Equal(t, strings.Count(w.records.String(), "\n"), 1)
		})
	}
}

func TestCancelWinsOverTheTimersOwnScript(t *testing.T) {
	const (
		subscribes step = `if args.key == "k0" then timer.set("plan", 1, "Job0Timer", { key = "k0/1/1" }) else timer.cancel("plan") end`
		renews     step = `timer.set("plan", 10, "Job0Timer", args)`
	)
	slowAnswer := fault{aRequest, 2, answerLate, 3 * time.Second}
	simulate(t, alone(timed(scripted(returns, subscribes), marksDone, debits, renews), slowAnswer), func(w *world) {
		w.send()
		time.Sleep(13 * time.Second)
		Equal(t, w.books(), "debit 7.25, debit 7.25")
		Equal(t, w.replica(1).soap("", "Job0", arguments{"key": "cancel"}, patience).status, 200)
		time.Sleep(time.Minute)
		Equal(t, w.books(), "debit 7.25, debit 7.25")
	})
}

func TestTimerWaitsOutAnOutageWhateverItsErrorSays(t *testing.T) {
	for _, steps := range [][]step{{debits}, {checks, debits}} {
		simulate(t, alone(timed(scripted(returns, setsTimer), marksDone, steps...), atRequest(len(steps), serverAway)), func(w *world) {
			w.send()
			time.Sleep(time.Minute)
			Equal(t, w.books(), "debit 7.25")
			Equal(t, w.listed(), "")
		})
	}
}

func TestPanicAfterASendLeavesItsOutcomeUnknown(t *testing.T) {
	s := alone(starter)
	s.panics = true
	simulate(t, s, func(w *world) {
		Contains(t, w.send(), "the outcome is unknown")
		Contains(t, w.send(), "the outcome is unknown")
		Equal(t, w.listed(), "unknown")
	})
}

func TestPlainChargeIsTwoCommitsAndARepeatIsNone(t *testing.T) {
	simulate(t, alone(starter), func(w *world) {
		Equal(t, w.send(), "200 7.25")
		Equal(t, w.counted[aWrite], 2)
		Equal(t, w.send(), "200 7.25")
		Equal(t, w.counted[aWrite], 2)
	})
}

func TestCallWhoseLogGrewTooLargeSaysWhatItPaid(t *testing.T) {
	const readsMuch step = `store.set("big", string.rep("x", 60000)) for _ = 1, 5 do store.get("big") end`
	simulate(t, alone(scripted(returns, topsUp, readsMuch, debits), atRequest(2, answerLate)), func(w *world) {
		w.send()
		time.Sleep(pastTheAnswer)
		Contains(t, w.send(), "has no response to give", "Your top-up of 2.50 EUR was made. Your payment of 7.25 EUR was taken.")
		Equal(t, w.listed(), "answered, answered")
		Equal(t, w.books(), "refund 2.50, debit 7.25")
	})
}

func TestPartThatAnotherRefundHasUsedIsNotDenied(t *testing.T) {
	s := alone(starter, atRequest(1, grantPartial), atWrite(3, killBefore))
	refunder := scripted(returns, refunds)
	refunder.number = 1
	s.jobs = append(s.jobs, refunder)
	simulate(t, s, func(w *world) {
		w.send()
		time.Sleep(leases)
		Equal(t, w.try(w.firstCall(refunder), 1, patience).String(), "200 k1/1=2.50")
		Equal(t, w.send(), "Only 2.50 of 7.25 EUR was taken, and could not be given back")
		Equal(t, w.books(), "debit 3.00, refund 2.50, refund 0.50")
		Equal(t, w.listed(), "answered")
	})
}

func TestSubscriptionWhoseFirstPaymentWasReversedIsNotRenewed(t *testing.T) {
	// The fourth write is the reply, so the renewal's timer is set already.
	simulate(t, alone(job{flow: subscription}, atWrite(4, killBefore)), func(w *world) {
		w.try(w.newSubscribe(w.jobs[0], "k0"), 0, patience)
		time.Sleep(leases)
		var timers []struct{ ID string }
		w.get("/api/timers", &timers)
		Equal(t, len(timers), 1)
		Equal(t, w.settleLast(`"reversed": true`), true)
		w.pass(period)
		time.Sleep(untilTimersFire)
		Equal(t, w.books(), "debit 4.99")
	})
}

func TestChargeThatIsAnswered5012HasThatCodeInItsRow(t *testing.T) {
	simulate(t, alone(scripted(returns, reserves, charges), atRequest(2, failsAfter)), func(w *world) {
		Contains(t, w.send(), "the outcome is unknown")
		Equal(t, w.history()[0].ResultCode, 5012)
	})
}

func TestTryThatWasOvertakenRunsAgainOnceTheKeyIsFree(t *testing.T) {
	simulate(t, alone(starter, fault{aWrite, 1, freezeBefore, time.Second}, atRequest(1, failsBefore)), func(w *world) {
		told := make(chan string)
		c := w.first()
		go func() { told <- w.try(c, 0, patience).String() }()
		time.Sleep(100 * time.Millisecond)
		Contains(t, w.try(c, 1, patience).String(), "the outcome is unknown")
		var open []struct{ ID string }
		Must(t, json.Unmarshal([]byte(w.replica(1).manage("GET", "/api/outcomes", "", patience).body), &open))
		w.replica(1).manage("POST", "/api/outcomes/"+open[0].ID+"/settle", `{"carried_out": false, "note": "not in the ledger"}`, patience)
		Equal(t, <-told, "200 7.25")
		Equal(t, w.books(), "debit 7.25")
		Equal(t, w.listed(), "")
	})
}

func TestTryThatHasPaidNeverGets503FromASlowStore(t *testing.T) {
	simulate(t, alone(starter, fault{aRequest, 1, freezeAfter, pastTheScript}, atWrite(2, writeLost)), func(w *world) {
		told := w.try(w.first(), 0, time.Minute)
		Equal(t, told.status, 500)
		Contains(t, told.String(), "the outcome is unknown")
		Equal(t, w.books(), "debit 7.25")
	})
}

func TestSomeRandomRuns(t *testing.T) {
	for seed := range uint64(30) {
		play(t, randomScenario(seed))
	}
}

// Each of these needs several faults to go wrong.
func TestRunsOfSeveralFaults(t *testing.T) {
	reserves := job{flow: reservation, manner: hangsUp}
	unstored := alone(reserves, fault{aWrite, 6, storeAway, 11264 * time.Millisecond}, atWrite(7, killAfter))
	reversedLater := alone(scripted(returns, topsUp, catchesDebit, debits), atRequest(2, failsAfter))
	reversedLater.operator = reversing
	sentAgain := alone(reserves, atRequest(1, linkCut))
	sentAgain.layout, sentAgain.settings = twoServers, retransmitting
	for name, s := range map[string]scenario{
		"a charge's reply is stored, and its reservation is not":  unstored,
		"a payment is reversed after a reply that told of others": reversedLater,
		"a reserve is sent again to another server":               sentAgain,
	} {
		t.Run(name, func(t *testing.T) { Equal(t, len(play(t, s).struck), len(s.faults)) })
	}
}

func play(t *testing.T, s scenario) *world {
	w := simulate(t, s, story)
	if len(w.broken) > 0 {
		t.Error(w.report())
	}
	return w
}
