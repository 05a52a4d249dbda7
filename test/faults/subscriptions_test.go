package faults

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"testing/fstest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/test/harness"
)

// plan is what examples/subscriptions sells for 4.99 in each period.
const (
	plan   = "news"
	period = 30 * 24 * time.Hour
)

func (s *scenario) sellsSubscriptions() bool {
	return slices.ContainsFunc(s.jobs, func(j job) bool { return j.flow == subscription })
}

func addExample(t testing.TB, files fstest.MapFS, name string, edit func([]byte) []byte) {
	example := os.DirFS(filepath.Join(harness.Root(), "examples", name))
	for _, folder := range []string{"lib", "scripts", "timers"} {
		names, err := fs.Glob(example, folder+"/*")
		Must(t, err)
		for _, name := range names {
			content, err := fs.ReadFile(example, name)
			Must(t, err)
			files[name] = &fstest.MapFile{Data: edit(content)}
		}
	}
}

func (w *world) newSubscribe(j job, key string) *call {
	return w.newCall(j, "Subscribe", key, arguments{"msisdn": j.subscriber(), "plan": plan, "reference": key})
}

// subscribe may start anew if it is turned down, and lets faults strike the first renewal too.
func (w *world) subscribe(j job) {
	c := w.newSubscribe(j, j.key())
	final := w.pursue(c)
	if isTurnedDown := final.sort == reversed || final.sort == scriptsOwn && final.status != http.StatusOK; isTurnedDown && w.draw(3) > 0 {
		c = w.newSubscribe(j, j.key()+"b")
		w.pursue(c)
	}
	if c.isFinished() && j.manner != comesBack {
		time.Sleep(leases)
		w.settleAll()
		w.pass(period)
		w.renewalIsDue = true
		time.Sleep(untilTimersFire)
	}
}

func (w *world) renewals() []entry {
	return slices.DeleteFunc(w.ledger.payments(), func(e entry) bool { return !isRenewal(e.reference) })
}

func (w *world) wasNotified(e entry) bool {
	return len(w.partner.idsOf(strconv.Quote(e.reference))) > 0
}

// checkSubscriptions: a subscription that was sold is renewed, and the partner hears of each renewal under one id, and of no other.
func (w *world) checkSubscriptions() {
	if !w.sellsSubscriptions() {
		return
	}
	calls := w.allCalls()
	last := calls[len(calls)-1]
	reference := last.name + "/renewal/1"
	ids := func() []string { return w.partner.idsOf(strconv.Quote(reference)) }
	final, _ := last.outcome()
	if final.detail() == "AlreadySubscribed" {
		w.breach("True", "a subscriber who has no plan is said to have it: %s got %q", last.name, final)
	}
	for _, e := range w.renewals() {
		if first := w.paymentsOf(w.callOf(e.reference)); len(first) > 0 && first[0].isReversed() && first[0].reversal.confirmedAt.Before(e.sentAt) {
			w.breach("True", "a subscription was reversed, and is renewed: %v", e)
		}
	}
	isOwed := final.status == 200 && w.renewalIsDue && !w.mayHaveTimedOut() && !w.mayDiverge(nil) &&
		!w.sufferedAny(noCredit, atLimit, failsBefore, grantPartial, grantTooLarge)
	w.await(func() bool { return !isOwed || len(ids()) > 0 })
	switch renewals := w.renewals(); {
	case isOwed && len(ids()) == 0:
		w.breach("Finished", "no renewal was notified: the ledger has %v", renewals)
	case len(ids()) > 1:
		w.breach("Once", "a renewal was notified under two ids: %v", ids())
	case len(ids()) == 1 && len(renewals) == 0:
		w.breach("True", "a renewal was notified, and not paid: %s", reference)
	}
}
