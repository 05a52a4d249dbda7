//go:build soak

package soak

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const capacity = 200

func steadily(perSecond int) func(time.Duration) int {
	return func(time.Duration) int { return perSecond }
}

func BenchmarkOverload(b *testing.B) {
	for _, times := range []float64{1.3, 2, 10} {
		b.Run(fmt.Sprint(times, " times the capacity"), func(b *testing.B) {
			r := startRush(b, rushSetup{capacity: steadily(capacity)})
			r.offer("", times*capacity, time.Minute)
			r.report(r.count("", 0, time.Hour))
			b.ReportMetric(r.count("", 0, time.Minute).shareOf(60*capacity), "%of-capacity")
		})
	}
	b.Run("a quarter of the capacity", benchmarkDrop)
	b.Run("a light user beside a flood", func(b *testing.B) {
		r := startRush(b, rushSetup{capacity: steadily(capacity), users: []string{"light", "flood"}})
		r.offer("flood", 10*capacity, 30*time.Second)
		r.offer("light", 10, 30*time.Second)
		r.report(r.count("light", 0, time.Hour))
	})
	b.Run("2 s with room", func(b *testing.B) {
		r := startRush(b, rushSetup{delay: 2 * time.Second})
		r.offer("", 400, 45*time.Second)
		r.reportWarm()
	})
	b.Run("2000 callers and 100 ms", func(b *testing.B) {
		r := startRush(b, rushSetup{delay: 100 * time.Millisecond})
		r.loop(2000, 15*time.Second)
		r.reportWarm()
	})
	b.Run("a silent minute", benchmarkSilence)
	b.Run("50000 timers", benchmarkTimers)
}

func benchmarkDrop(b *testing.B) {
	const falls, returns = 20 * time.Second, 40 * time.Second
	r := startRush(b, rushSetup{capacity: func(at time.Duration) int {
		if at >= falls && at < returns {
			return capacity / 4
		}
		return capacity
	}})
	r.offer("", 2*capacity, time.Minute)
	r.report(r.count("", 0, time.Hour))
	b.ReportMetric(r.count("", falls, returns).shareOf(20*capacity/4), "%of-capacity")
	full := returns
	for full < time.Minute && r.count("", full, full+time.Second).shareOf(capacity) < 95 {
		full += time.Second
	}
	b.ReportMetric((full + time.Second - returns).Seconds(), "s-to-full-rate")
}

func benchmarkSilence(b *testing.B) {
	const from, until = 5 * time.Second, 65 * time.Second
	r := startRush(b, rushSetup{capacity: func(at time.Duration) int {
		if at >= from {
			time.Sleep(until - at)
		}
		return 5000
	}})
	r.offer("", 400, until+5*time.Second)
	all := r.count("", 0, time.Hour)
	r.report(all)
	b.ReportMetric(100*float64(all.inDoubt)/(60*400), "%of-the-minute-in-doubt")
	b.ReportMetric(float64(strings.Count(r.gateway.String(), "\n")), "log-lines")
}

const (
	planScript = `local timer = require "tollbridge.timer"
		for i = 1, 100 do timer.set(args.page .. "-" .. i, args.due - os.time(), "Renew", { reference = "timer-" .. args.page .. "-" .. i }) end`
	renewScript = `require("charging").event("DIRECT_DEBITING", "` + subscriber + `", "0.01", args.reference)`
)

func benchmarkTimers(b *testing.B) {
	const timers, planning = 50_000, 15 * time.Second
	r := startRush(b, rushSetup{capacity: steadily(1500), files: Files{"scripts/Plan.lua": Script(planScript), "timers/Renew.lua": Script(renewScript)}})
	due := time.Now().Add(planning)
	Parallel(64, timers/100, func(page int) {
		r.gateway.Call("Plan", fmt.Sprintf("<page>%d</page><due>%d</due>", page, due.Unix())).Want(b, 200)
	})
	time.Sleep(time.Until(due))
	fired := func() float64 { return r.gateway.Metric(`tollbridge_timer_firings_total{outcome="ok"`) }
	for giveUp := due.Add(5 * time.Minute); fired() < timers && time.Now().Before(giveUp); time.Sleep(time.Second) {
		r.offer("", 100, r.now()+time.Second)
	}
	b.ReportMetric(time.Since(due).Seconds(), "s-to-drain")
	Equal(b, fired(), timers)
	Equal(b, r.gateway.Metric("tollbridge_diameter_unknown_outcomes_total"), 0)
	Equal(b, strings.Count(r.ledger.String(), `"timer-`), timers)
	r.report(r.count("", 0, time.Hour))
}
