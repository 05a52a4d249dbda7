package overload

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func enter(g *Gate, claim Claim) (*Place, error) {
	claim.Deadline = time.Now().Add(scriptTimeout)
	return g.Enter(claim)
}

func TestWorkThatFinishesGoesFirstAndTimersLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(Caps{MaxInFlight: 1})
		first, err := enter(g, caller)
		Must(t, err)
		var order []Rank
		var waiting sync.WaitGroup
		for _, rank := range []Rank{Background, Starting, Finishing} {
			waiting.Go(func() {
				place, _ := enter(g, Claim{Rank: rank})
				order = append(order, rank)
				place.Leave(Untold)
			})
			synctest.Wait()
		}
		Equal(t, g.Status(), Status{Name: "OCS", Limit: 1, InFlight: 1, Waiting: 3})
		first.Leave(Untold)
		waiting.Wait()
		Equal(t, fmt.Sprint(order), fmt.Sprint([]Rank{Finishing, Starting, Background}))
		Equal(t, len(g.line.shares), 0)
	})
}

func TestRefusalComesSoonUnlessTheRequestIsPatient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(Caps{MaxInFlight: 1})
		_, err := enter(g, caller)
		Must(t, err)
		for isPatient, want := range map[bool]time.Duration{false: shortWait, true: scriptTimeout / 2} {
			start := time.Now()
			_, err = enter(g, Claim{IsPatient: isPatient})
			Equal(t, time.Since(start), want)
			Equal(t, errors.Is(err, ErrNoPlace), true)
			Equal(t, err.Error(), "OCS is at its max_in_flight, so the request was not sent")
		}
		Equal(t, g.Status().Refusing, MaxInFlight)
		time.Sleep(refusalShows + second)
		Equal(t, g.Status().Refusing, "")
	})
}

func TestRateSpacesABacklogEvenly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, g := newWorld(steady(5000, quick)), newGate(Caps{Rate: 40})
		for range 100 {
			w.running.Go(func() { w.call(g, Claim{Rank: Background, IsPatient: true}) })
		}
		Equal(t, w.count("", 0, second/10).served, 5)
		Equal(t, w.count("", second, 2*second).served, 40)
		w.count("", 0, never).wantAllServed(t)
	})
}

func TestOnlyLongTimeoutsShowSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGate(Caps{})
		end := func(count int, after time.Duration, ending Ending) {
			for range count {
				place, err := enter(g, caller)
				Must(t, err)
				place.Send()
				time.Sleep(after)
				place.Leave(ending)
			}
		}
		var limits []string
		note := func() { limits = append(limits, fmt.Sprint(g.Status().Limit)) }
		end(timeoutsOfSilence, quick, TimedOut)
		note()
		end(timeoutsOfSilence, serverTimeout, TimedOut)
		note()
		end(1, quick, Busy)
		note()
		Equal(t, strings.Join(limits, " "), "64 1 64")
	})
}
