package faults

import (
	"slices"
	"sync"
	"time"
)

const (
	// leases is longer than any lease with the default timeouts.
	leases = 15 * time.Second
	// untilTimersFire allows for the second that a timer waits, twice, and for clocks that differ when it is set and when it is listed.
	untilTimersFire = 6 * time.Second
	// lifetime is longer than a reservation may go unused.
	lifetime = 20 * time.Minute
	// days is longer than the default replay_ttl.
	days = 50 * time.Hour
	// rounds is how often the operator settles and the callers retry, once faults have stopped.
	rounds = 12
)

// story is what happens in every run of the search.
func story(w *world) {
	w.beginNight()
	w.storm()
	w.calmDown()
	w.checkFound()
	w.reconcile()
	w.settleAll()
	if slices.ContainsFunc(w.jobs, func(j job) bool { return j.manner == comesBack }) {
		w.letDaysPass()
	} else {
		w.finish(w.allCalls())
		w.repeatAll()
	}
	w.awaitBackground()
	w.checkSubscriptions()
	w.checkFound()
	w.settleAll()
	w.checkFinished()
	w.checkRelisted()
	w.checkOnce()
	w.checkTrue()
	w.checkBounded()
	w.checkLimits()
	w.checkPartner()
	w.checkHistory()
	w.checkStream()
}

// storm has the callers and the operator at work while faults strike.
func (w *world) storm() {
	var callers, operator sync.WaitGroup
	stop := make(chan struct{})
	operator.Go(func() { w.attend(stop) })
	operator.Go(w.bar)
	for _, j := range w.jobs {
		callers.Go(func() {
			if j.number > 0 {
				time.Sleep(j.pause)
			}
			w.work(j)
		})
	}
	callers.Wait()
	if w.hasTimers() {
		time.Sleep(untilTimersFire)
	}
	// Faults also strike the renewal of a reservation that its caller has left, and its release. An operator who reconciles finds it open.
	if w.ocs.held() > 0 && w.night == nil {
		time.Sleep(time.Duration(w.validity) * time.Second)
		w.pass(lifetime)
		time.Sleep(time.Second)
	}
	close(stop)
	operator.Wait()
}

// calmDown stops the faults, and waits for what they have left behind.
func (w *world) calmDown() {
	w.mu.Lock()
	w.calm = true
	struck := len(w.struck)
	w.noteLocked("faults stop")
	w.mu.Unlock()
	w.restarts.Wait()
	w.queued.Wait()
	for w.anyIsFrozen() || w.storeIsAway() || w.ocs.isAway() {
		time.Sleep(time.Second)
	}
	if struck > 0 {
		time.Sleep(leases)
	}
}

// finish has the operator settle and the callers retry until each has its final reply.
func (w *world) finish(calls []*call) {
	for round := range rounds {
		calls = slices.DeleteFunc(calls, (*call).isFinished)
		if len(calls) == 0 {
			return
		}
		time.Sleep(time.Duration(round) * time.Second)
		w.settleAll()
		for _, c := range calls {
			w.try(c, round, patience)
		}
	}
}

// repeatAll retries every call once more, although it has its reply.
func (w *world) repeatAll() {
	if w.renewalIsDue {
		w.repeatPaid() // a month has passed
		return
	}
	for _, c := range w.allCalls() {
		w.try(c, 1, patience)
	}
}

// letDaysPass keeps those callers away whose key must last: its outcome was listed, and they have not collected it.
func (w *world) letDaysPass() {
	mustLast := func(c *call) bool {
		tries := c.allTries()
		return c.manner == comesBack && len(tries) == 1 && tries[0].sort != scriptsOwn && w.wasSettled(c) && !w.isDone(c)
	}
	w.finish(slices.DeleteFunc(w.allCalls(), mustLast))
	w.checkFound()
	w.pass(days)
	w.repeatPaid()
	w.finish(w.allCalls())
}

// repeatPaid retries the finished calls that have moved money, when their replies have expired. Any other key is free by then.
func (w *world) repeatPaid() {
	for _, c := range w.allCalls() {
		if c.isFinished() && len(withRows(w.paymentsOf(c)))+len(w.timersPaymentsOf(c)) > 0 {
			w.try(c, 1, patience)
		}
	}
}

// awaitBackground waits for timers and for the end of every reservation.
func (w *world) awaitBackground() {
	time.Sleep(untilTimersFire)
	w.await(func() bool { return len(w.unfinishedTimers())+len(w.undelivered()) == 0 })
	if w.ocs.held() > 0 || len(w.undelivered()) > 0 {
		w.pass(lifetime)
	}
	w.await(func() bool { return w.ocs.isIdle() && w.ocs.held() == 0 && len(w.list())+len(w.undelivered()) == 0 })
}

// await gives up after a little more than a minute, which is the longest pause between two tries of anything.
func (w *world) await(isDone func() bool) {
	for pause := 500 * time.Millisecond; pause < time.Minute && !isDone(); pause = pause * 3 / 2 {
		w.settleAll()
		time.Sleep(pause)
	}
}
