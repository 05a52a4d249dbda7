package faults

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// breach is a promise that was not kept.
type breach struct {
	promise string
	how     string
}

func (w *world) breach(promise, format string, args ...any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.broken = append(w.broken, breach{promise, fmt.Sprintf(format, args...)})
}

func (w *world) peek(key string) int {
	value, err := strconv.Atoi(w.replica(0).soap(w.jobs[0].user, "Peek", arguments{"key": key}, patience).text("said"))
	if err != nil {
		w.t.Fatalf("cannot read %s: %v", key, err)
	}
	return value
}

// checkOnce: a key's requests move money as one run of its script would, at most. Its writes repeat only after its key was freed.
func (w *world) checkOnce() {
	seen, timers := map[string]bool{}, map[string]string{}
	for _, e := range withoutConflicts(w.ledger.payments()) {
		id := string(e.purpose) + e.reference
		if seen[id] {
			w.breach("Once", "a second %s: %v", e.purpose, e)
		}
		seen[id] = true
		if !isOfTimer(e.reference) || isRenewal(e.reference) {
			continue
		}
		timer := strings.TrimSuffix(timerOf(e.reference), again)
		setter := timerOf(timer)
		if first := timers[setter]; first != "" && first != timer {
			w.breach("Once", "a timer was set again: %s and %s moved money", first, timer)
		}
		timers[setter] = timer
	}
	for _, c := range w.allCalls() {
		if c.script == nil {
			continue
		}
		for i, action := range c.script.steps {
			if action != counts {
				continue
			}
			if count := w.peek(fmt.Sprint(c.name, "/", i+1)); count > 1+w.timesFreed(c) {
				w.breach("Once", "a write was repeated: step %d of %s counted %d", i+1, c.name, count)
			}
		}
	}
}

// timesFreed is how often the key may have come free: by a fault, or by a settlement, while none of its requests was carried out.
func (w *world) timesFreed(c *call) (times int) {
	carriedOut := w.ledger.where(func(e entry) bool { return w.callOf(e.reference) == c && !isOfTimer(e.reference) && e.moved > 0 })
	mayFail := c.script.ending != returns || w.sufferedOtherThan(killBefore, killAfter)
	for _, t := range c.allTries() {
		switch {
		case len(carriedOut) > 0 && carriedOut[0].since().Before(t.began):
		case strings.Contains(t.body, "send it again"): // such a fault says that the call will resume
		case t.sort == noReply && mayFail, t.sort != noReply && t.status != 200:
			times++
		}
	}
	for _, s := range w.allSettled() {
		if s.isOf(c) && s.denies() {
			times++
		}
	}
	return times
}

// checkFound: whatever a call moved is in a stored reply, is on the operator's list, or was settled.
func (w *world) checkFound() {
	w.checkPostsFound()
	payments := slices.DeleteFunc(w.ledger.payments(), func(e entry) bool { return w.found[e.session+e.reference] })
	if len(payments) == 0 {
		return
	}
	// A timer may be running, and its payment is listed only when its lease ends.
	for _, wait := range []time.Duration{0, leases} {
		time.Sleep(wait)
		open := w.list()
		payments = slices.DeleteFunc(payments, func(e entry) bool {
			w.found[e.session+e.reference] = slices.ContainsFunc(open, func(o outcome) bool { return o.isAbout(e) }) ||
				slices.ContainsFunc(w.allSettled(), func(s settled) bool { return s.isAbout(e) }) || w.isInStoredReply(e)
			return w.found[e.session+e.reference]
		})
		if len(payments) == 0 {
			return
		}
	}
	for _, e := range payments {
		w.breach("Found", "a %s is in no reply and on no list: %v", e.purpose, e)
	}
}

type fate struct {
	State string
	Reply struct {
		Body   string
		Reason string `json:"fault_reason"`
		Detail string `json:"fault_detail"`
	}
}

func (w *world) fateOf(c *call) (f fate) {
	w.get("/api/replay?"+url.Values{"user": {c.user}, "operation": {c.operation}, "key": {c.key}}.Encode(), &f)
	return f
}

func (w *world) isDone(c *call) bool { return w.fateOf(c).State == "done" }

func (w *world) wasSettled(c *call) bool {
	return slices.ContainsFunc(w.allSettled(), func(s settled) bool { return s.isOf(c) })
}

func (w *world) storedReply(c *call) reply {
	stored := w.fateOf(c).Reply
	if stored.Body == "" {
		return readReply(c, response{500, "<faultstring>" + stored.Reason + "</faultstring>" + stored.Detail})
	}
	return readReply(c, response{200, stored.Body})
}

func (w *world) isInStoredReply(e entry) bool {
	if isRenewal(e.reference) {
		return w.wasNotified(e) || takenBy(w.renewals())[e.reference] == 0 // a part that was given back needs no telling
	}
	if w.renewalIsDue {
		// The reply has expired, a month after its caller got it.
		final, _ := w.callOf(e.reference).outcome()
		return w.tellsOf(final, e)
	}
	if isOfTimer(e.reference) {
		return w.peek(timerOf(e.reference)) == 1 // a timer has no reply, but its script has reached its end
	}
	return w.tellsOf(w.storedReply(w.callOf(e.reference)), e)
}

func (w *world) tellsOf(r reply, e entry) bool {
	c := w.callOf(e.reference)
	// A payment that overruled a settlement has to be found by itself.
	inTime := only(w.paymentsOf(c), func(other entry) bool { return !other.overrules })
	isTold := r.taken[e.reference] == takenBy(w.paymentsOf(c))[e.reference] || !e.overrules && r.taken[e.reference] == takenBy(inTime)[e.reference]
	return r.sort == scriptsOwn && !slices.Contains(r.doubted, e.reference) && isTold
}

// unfinishedTimers lists those that a caller was told of, and whose script has not reached its end.
func (w *world) unfinishedTimers() (ids []string) {
	for _, c := range w.allCalls() {
		final, _ := c.outcome()
		for _, id := range final.timers {
			mustEnd := c.script.timer.ending == marksDone && !w.mayHaveTimedOut() && !w.mayDiverge(c.script) && !w.mayBeReplaced(id)
			if mustEnd && w.peek(id) == 0 && (!c.script.timer.has(setsItself) || w.peek(id+again) == 0) {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

// mayBeReplaced reports whether another step may set or cancel a timer with the same id.
func (w *world) mayBeReplaced(timer string) bool {
	var users int
	for _, j := range w.jobs {
		if j.script != nil {
			users += len(only(j.script.steps, func(s step) bool { return s == setsSharedTimer || s == cancelsSharedTimer }))
		}
	}
	return w.stepOf(timerOf(timer)) == setsSharedTimer && users > 1
}

// mayHaveTimedOut reports whether a script may have run out of time. A timer's script that does so has failed for good.
func (w *world) mayHaveTimedOut() bool {
	return slices.ContainsFunc(w.struck, func(f fault) bool { return f.kind == freezeBefore || f.kind == freezeAfter })
}

// checkFinished: every retry has got a final result, no funds stay held, and the list is empty.
func (w *world) checkFinished() {
	for _, c := range w.allCalls() {
		if tries := c.allTries(); !c.isFinished() {
			last := tries[len(tries)-1]
			w.breach("Finished", "no final result (%s): %s still gets %q", last.sort, c.name, last.reply)
		}
	}
	for _, id := range w.unfinishedTimers() {
		w.breach("Finished", "a timer never ran to its end: %s", id)
	}
	if held := w.ocs.held(); held > 0 {
		w.breach("Finished", "funds stay held: %s", euros(held))
	}
	for _, o := range w.list() {
		w.breach("Finished", "an outcome cannot be settled: %s of %s is %s", o.Operation, o.Key, o.State)
	}
}
