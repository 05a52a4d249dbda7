package overload

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"
)

const (
	second = time.Second
	quick  = 5 * time.Millisecond
)

var caller = Claim{Rank: Starting}

func model(t *testing.T, name string, s server, play func(*testing.T, *world, *Gate)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { play(t, newWorld(s), newGate(Caps{})) })
	})
}

func (c tally) want(t *testing.T, leastServed, mostInDoubt int) {
	t.Helper()
	if c.served < leastServed || c.inDoubt > mostInDoubt || c.slowestRefusal > second {
		t.Errorf("got %+v; want at least %d served, at most %d in doubt, and refusals within a second", c, leastServed, mostInDoubt)
	}
}

func (c tally) wantAllServed(t *testing.T) {
	t.Helper()
	if c.served == 0 || c.refused+c.inDoubt > 0 {
		t.Errorf("got %+v; want all served", c)
	}
}

func TestOverloadCostsRefusalsAndNoDoubts(t *testing.T) {
	for name, offered := range map[string]float64{"a third more": 65, "twice": 100, "ten times": 500} {
		model(t, name, steady(50, quick), func(t *testing.T, w *world, g *Gate) {
			w.offer(g, caller, offered, 0, 45*second)
			w.count("", 0, 45*second).want(t, 45*50*95/100, 0)
		})
	}
	model(t, "a flood after calm", steady(200, quick/50), func(t *testing.T, w *world, g *Gate) {
		w.offer(g, caller, 20, 0, 10*second)
		w.offer(g, caller, 2000, 10*second, 12*second)
		w.count("", 10*second, never).want(t, 400, 0)
	})
	model(t, "a slow server that is full", steady(50, 2*second), func(t *testing.T, w *world, g *Gate) {
		w.offer(g, caller, 100, 0, 80*second)
		w.count("", 20*second, 80*second).want(t, 60*50*90/100, 0)
	})
	model(t, "a server too small for the first places", steady(10, quick), func(t *testing.T, w *world, g *Gate) {
		w.offer(g, caller, 50, 0, 60*second)
		w.count("", 20*second, 60*second).want(t, 40*10*95/100, 0)
	})
}

func TestLimitFollowsTheCapacityDownAndUp(t *testing.T) {
	s := steady(200, quick)
	s.capacity = func(at time.Duration) float64 {
		if at > 10*second && at < 30*second {
			return 50
		}
		return 200
	}
	model(t, "a quarter", s, func(t *testing.T, w *world, g *Gate) {
		w.offer(g, caller, 300, 0, 36*second)
		w.count("", 10*second, 30*second).want(t, 20*50*95/100, 0)
		w.count("", 31*second, 36*second).want(t, 5*200*95/100, 0)
	})
}

func TestSlowServerIsNotHeldBack(t *testing.T) {
	delays := map[string]func(time.Duration, *rand.Rand) time.Duration{
		"always": func(time.Duration, *rand.Rand) time.Duration { return 2 * second },
		"unevenly": func(_ time.Duration, r *rand.Rand) time.Duration {
			return second + time.Duration(r.Int64N(int64(2*second)))
		},
		"for half": func(_ time.Duration, r *rand.Rand) time.Duration { return quick + time.Duration(r.IntN(2))*2*second },
		"suddenly": func(at time.Duration, _ *rand.Rand) time.Duration { return quick + min(at/(5*second), 1)*2*second },
	}
	for name, delay := range delays {
		s := steady(5000, 0)
		s.delay = delay
		// A run of quick answers by chance must not pass for the server's own time.
		for seed := range uint64(10) {
			model(t, name, s, func(t *testing.T, w *world, g *Gate) {
				w.random = rand.New(rand.NewPCG(seed, 2))
				w.offer(g, caller, 100, 0, 60*second)
				w.count("", 30*second, never).wantAllServed(t)
			})
		}
	}
}

func TestSilentServerGetsOneRequestAtATime(t *testing.T) {
	s := steady(5000, 0)
	s.delay = func(at time.Duration, _ *rand.Rand) time.Duration {
		if at > 5*second && at < 35*second {
			return never
		}
		return 100 * time.Millisecond
	}
	model(t, "after a burst has raised the limit", s, func(t *testing.T, w *world, g *Gate) {
		w.offer(g, caller, 2000, 0, second)
		w.offer(g, caller, 100, second, 50*second)
		w.count("", 5*second, 15*second).want(t, 0, 100)
		w.count("", 15*second, 40*second).want(t, 0, 5)
		w.count("", 42*second, never).wantAllServed(t)
	})
}

func TestReplicasThatStartDuringAnOverloadShareTheServer(t *testing.T) {
	model(t, "five", steady(100, quick), func(t *testing.T, w *world, _ *Gate) {
		for i := range time.Duration(5) {
			w.offer(newGate(Caps{}), caller, 40, 7*i*second, 90*second)
		}
		w.count("", 15*second, 90*second).want(t, 75*100*95/100, 0)
	})
}

func TestLightUserIsServedBesideAFlood(t *testing.T) {
	for name, rank := range map[string]Rank{"of charges": Starting, "of refunds": Finishing} {
		model(t, name, steady(100, quick), func(t *testing.T, w *world, g *Gate) {
			w.offer(g, Claim{User: "flood", Rank: rank}, 300, 0, 25*second)
			w.offer(g, Claim{User: "light", Rank: Starting}, 10, 0, 25*second)
			w.count("light", 0, never).wantAllServed(t)
		})
	}
}

func TestTimersTakeOnlyWhatCallersLeave(t *testing.T) {
	model(t, "a backlog", steady(100, quick), func(t *testing.T, w *world, g *Gate) {
		w.offer(g, Claim{User: "timers", Rank: Background, IsPatient: true}, 200, 0, 25*second)
		w.offer(g, caller, 70, 0, 25*second)
		w.count("", 0, never).wantAllServed(t)
		if timers := w.count("timers", 0, 25*second); timers.served < 25*20 || timers.inDoubt > 0 {
			t.Errorf("the timers got %+v", timers)
		}
	})
}
