//go:build faults

package faults

import (
	"flag"
	"fmt"
	"maps"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var (
	seeds     = flag.Uint64("seeds", 1000, "how many random runs to make")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first random run")
	like      = flag.String("like", "", "make only the random runs whose description matches this regular expression")
	pairsIn   = flag.Int("pairs", 1, "try one in so many pairs of faults; the seed chooses which")
	reports   = flag.Int("reports", 2, "how many timelines to print for each sort of breach")
	shards    = flag.Int("shards", 1, "how many processes share the search")
	shard     = flag.Int("shard", 0, "which of them this one is, from 0")
)

// search makes runs, and reports each sort of breach once.
type search struct {
	t     *testing.T
	began time.Time
	runs  int
	// breaches names the runs for each sort of breach.
	breaches map[string][]string
}

func newSearch(t *testing.T) *search {
	// Pools keep a finished run for two collections, so a heap that may grow by a share would grow without end.
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(512 << 20)
	s := &search{t: t, began: time.Now(), breaches: map[string][]string{}}
	t.Cleanup(func() {
		for _, name := range slices.Sorted(maps.Keys(s.breaches)) {
			runs := s.breaches[name]
			t.Logf("%5d runs: %s (%s)", len(runs), name, strings.Join(runs[:min(len(runs), 5)], ", "))
		}
		t.Logf("%d runs, %.0f a second", s.runs, float64(s.runs)/time.Since(s.began).Seconds())
	})
	return s
}

func (b breach) sort() string {
	how, _, _ := strings.Cut(b.how, ":")
	return b.promise + ": " + how
}

func (s *search) run(planned scenario) *world {
	s.runs++
	w := simulate(s.t, planned, story)
	if len(w.broken) == 0 {
		return w
	}
	s.t.Fail()
	sort := w.broken[0].sort()
	s.breaches[sort] = append(s.breaches[sort], planned.name)
	if len(s.breaches[sort]) <= *reports {
		s.t.Error(s.shrink(w).report())
	}
	if flag.Lookup("test.failfast").Value.String() == "true" {
		s.t.FailNow()
	}
	return w
}

// shrink leaves out every fault and caller without which the run still fails in the same way.
func (s *search) shrink(failed *world) *world {
	smallest := failed
	tryWith := func(jobs []job, faults []fault) {
		smaller := *smallest.scenario
		smaller.jobs, smaller.faults = jobs, faults
		w := simulate(s.t, smaller, story)
		if len(w.broken) > 0 && w.broken[0].sort() == failed.broken[0].sort() {
			smallest = w
		}
	}
	for _, f := range slices.Backward(failed.struck) {
		tryWith(smallest.jobs, slices.DeleteFunc(slices.Clone(smallest.struck), func(other fault) bool { return other == f }))
	}
	for i := len(failed.jobs) - 1; i >= 0 && len(smallest.jobs) > 1; i-- {
		tryWith(slices.Delete(slices.Clone(smallest.jobs), i, i+1), smallest.struck)
	}
	return smallest
}

func TestSearchAtRandom(t *testing.T) {
	wanted, err := regexp.Compile(*like)
	Must(t, err)
	s := newSearch(t)
	for seed := *firstSeed + uint64(*shard); seed < *firstSeed+*seeds; seed += uint64(*shards) {
		if planned := randomScenario(seed); wanted.MatchString(planned.String()) {
			s.run(planned)
		}
	}
}

func TestSearchEveryFaultAndEveryPair(t *testing.T) {
	for _, small := range smallScenarios() {
		t.Run(small.name, func(t *testing.T) {
			s := newSearch(t)
			for i, first := range nextFaults(s.run(small)) {
				if i%*shards == *shard {
					s.tryFrom(small, first)
				}
			}
		})
	}
}

// tryFrom tries one fault on every manner of caller and operator, and then with every fault that can follow it.
// The manners take turns among the pairs.
func (s *search) tryFrom(small scenario, first fault) {
	for _, caller := range manners {
		s.run(small.with(caller, prompt, first))
	}
	for _, operator := range habits[1:] {
		s.run(small.with(retries, operator, first))
	}
	for i, second := range nextFaults(s.run(small.with(retries, prompt, first))) {
		turn := i + first.number + len(first.kind) + int(*firstSeed)
		if turn%*pairsIn == 0 {
			turn /= *pairsIn
			s.run(small.with(inTurn(turn, retries, retries, races, hangsUp), inTurn(turn/4, prompt, prompt, reversing, resuming), first, second))
		}
	}
}

func inTurn[T any](turn int, choices ...T) T { return choices[turn%len(choices)] }

func (s scenario) with(caller manner, operator habit, faults ...fault) scenario {
	s.jobs = slices.Clone(s.jobs)
	s.jobs[0].manner = caller
	s.operator, s.faults = operator, faults
	s.name = fmt.Sprint(s.name, " with ", faults)
	return s
}

// nextFaults lists those that can strike a run after the ones that did.
func nextFaults(w *world) (faults []fault) {
	points := w.points
	for _, f := range w.struck {
		points = points[1+slices.IndexFunc(points, func(p point) bool { return p.class == f.class && p.number == f.number }):]
	}
	for _, p := range points {
		faults = append(faults, w.faultsAt(p)...)
	}
	return faults
}

func smallScenarios() []scenario {
	small := func(name string, layout layout, j job) scenario {
		j.manner = retries
		return scenario{name: name, replicas: 2, layout: layout, settings: defaultSettings, operator: prompt, skewed: true, jobs: []job{j}}
	}
	billed := small("stream", oneServer, job{flow: refundAmount})
	billed.hasStream = true
	return []scenario{
		billed,
		small("charge", oneServer, starter),
		small("charge, refund twice", oneServer, job{flow: refundAmount}),
		small("charge, refund by an operator", oneServer, job{flow: bothRefund}),
		small("count, debit, check", behindRelay, scripted(returns, counts, debits, checks)),
		small("debit, typo", oneServer, scripted(typo, debits)),
		small("timer", oneServer, timed(scripted(returns, setsTimer), marksDone, debits)),
		small("post, deliver", oneServer, scripted(returns, posts, delivers, asks)),
		small("reserve, charge twice", oneServer, job{flow: reservation, chargesMost: true}),
		small("raw services", oneServer, scripted(returns, debitsServices)),
		small("subscription", oneServer, job{flow: subscription}),
		small("reserve, charge", twoServers, scripted(returns, reserves, charges, releases)),
	}
}
