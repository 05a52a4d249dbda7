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
	value, err := strconv.Atoi(w.replica(0).soap("Peek", "<key>"+key+"</key>", patience).text("said"))
	if err != nil {
		w.t.Fatalf("cannot read %s: %v", key, err)
	}
	return value
}

// checkOnce: a key's requests move money as one run of its script would, at most. Its writes repeat only after its key was freed.
func (w *world) checkOnce() {
	seen, timers := map[string]bool{}, map[*call][]string{}
	for _, e := range w.ledger.payments() {
		id := string(e.purpose) + e.reference
		if seen[id] {
			w.breach("Once", "a second %s: %v", e.purpose, e)
		}
		seen[id] = true
		if c := w.callOf(e.reference); isOfTimer(e.reference) && !slices.Contains(timers[c], timerOf(e.reference)) {
			timers[c] = append(timers[c], timerOf(e.reference))
		}
	}
	for _, c := range w.allCalls() {
		if c.script == nil {
			continue
		}
		allowed := 1 + w.timesFreed(c)
		if len(timers[c]) > allowed {
			w.breach("Once", "a timer was set again: %d timers of %s moved money", len(timers[c]), c.key)
		}
		for i, action := range c.script.steps {
			if action != counts {
				continue
			}
			if count := w.peek(fmt.Sprint(c.key, "/", i+1)); count > allowed {
				w.breach("Once", "a write was repeated: step %d of %s counted %d", i+1, c.key, count)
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
		case len(carriedOut) > 0 && carriedOut[0].sentAt.Before(t.began):
		case strings.Contains(t.body, "send it again"): // such a fault says that the call will resume
		case t.sort == noReply && mayFail, t.sort != noReply && t.status != 200:
			times++
		}
	}
	for _, s := range w.settled {
		if s.Key == c.key && strings.Contains(s.as, "false") {
			times++
		}
	}
	return times
}

// checkTrue: no reply says that money moved when it did not, or that it did not when it did.
func (w *world) checkTrue() {
	for _, c := range w.allCalls() {
		tries, payments := c.allTries(), w.paymentsOf(c)
		for _, t := range tries {
			// A reply speaks of some moment between its request and itself. Another try may have paid in between.
			moments := []time.Time{t.ended}
			if overlaps(t, tries) {
				moments = append(moments, t.began)
				for _, e := range payments {
					if e.sentAt.After(t.began) && e.sentAt.Before(t.ended) {
						moments = append(moments, e.sentAt)
					}
				}
			}
			if !slices.ContainsFunc(moments, func(at time.Time) bool { return t.agreesWith(sentBy(at, payments)) }) {
				w.breach("True", "an untrue reply (%s): %s got %q, and the ledger has %v", t.sort, c.key, t.reply, payments)
			}
			isReversed := func(e entry) bool { return !e.reversedAt.IsZero() && e.reversedAt.Before(t.began) }
			if t.status == 200 && slices.ContainsFunc(payments, isReversed) && w.reversalWasStored(c) {
				w.breach("True", "a receipt for a reversed payment: %s got %q", c.key, t.reply)
			}
		}
	}
}

func sentBy(at time.Time, entries []entry) []entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.sentAt.After(at) })
}

// overlaps takes a try that got no reply to run on for ever.
func overlaps(t try, all []try) bool {
	return slices.ContainsFunc(all, func(other try) bool {
		return !other.began.Equal(t.began) && other.began.Before(t.ended) && (other.sort == noReply || other.ended.After(t.began)) ||
			other.began.Equal(t.began) && !other.ended.Equal(t.ended)
	})
}

func (r reply) agreesWith(payments []entry) bool {
	taken := takenBy(payments)
	switch r.sort {
	case unclear:
		return false
	case alreadyPaid:
		if len(payments) == 0 {
			return false
		}
	case scriptsOwn, nothingDone:
		for _, reference := range r.doubted {
			delete(taken, reference)
		}
		for reference, told := range r.taken {
			taken[reference] -= told
		}
		for _, untold := range taken {
			if untold != 0 {
				return false
			}
		}
	}
	for _, told := range toldPayment.FindAllStringSubmatch(r.text("faultstring"), -1) {
		fits := func(e entry) bool {
			return e.moved == cents(told[2]) && (e.purpose == refund) == (told[1] != "payment")
		}
		if !slices.ContainsFunc(payments, fits) {
			return false
		}
	}
	return true
}

// checkFound: whatever a call moved is in a stored reply, is on the operator's list, or was settled.
func (w *world) checkFound() {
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
				slices.ContainsFunc(w.settled, func(s settled) bool { return s.isAbout(e) }) || w.isInStoredReply(e)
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
	w.get("/api/replay?"+url.Values{"operation": {c.operation}, "key": {c.key}}.Encode(), &f)
	return f
}

func (w *world) isDone(c *call) bool { return w.fateOf(c).State == "done" }

func (w *world) wasSettled(c *call) bool {
	return slices.ContainsFunc(w.settled, func(s settled) bool { return s.Key == c.key })
}

// reversalWasStored is false if the store failed while the operator settled, and the operator did not notice.
func (w *world) reversalWasStored(c *call) bool {
	return slices.ContainsFunc(w.settled, func(s settled) bool { return s.Key == c.key && strings.Contains(s.as, "reversed") && s.confirmed })
}

func (w *world) isInStoredReply(e entry) bool {
	if isRenewal(e.reference) {
		return w.wasNotified(e) || takenBy(w.renewals())[e.reference] == 0 // a part that was given back needs no telling
	}
	if w.renewalIsDue {
		// The reply has expired, a month after its caller got it.
		c := w.callOf(e.reference)
		final, _ := c.outcome()
		return final.taken[e.reference] == takenBy(w.paymentsOf(c))[e.reference]
	}
	if isOfTimer(e.reference) {
		return w.peek(timerOf(e.reference)) == 1 // a timer has no reply, but its script has reached its end
	}
	c := w.callOf(e.reference)
	stored := w.fateOf(c).Reply
	raw := response{200, stored.Body}
	if stored.Body == "" {
		raw = response{500, "<faultstring>" + stored.Reason + "</faultstring>" + stored.Detail}
	}
	r := readReply(c, raw)
	return r.sort == scriptsOwn && !slices.Contains(r.doubted, e.reference) && r.taken[e.reference] == takenBy(w.paymentsOf(c))[e.reference]
}

// unfinishedTimers lists those that a caller was told of, and whose script has not reached its end.
func (w *world) unfinishedTimers() (ids []string) {
	for _, c := range w.allCalls() {
		final, _ := c.outcome()
		for _, id := range final.timers {
			if c.script.timer.ending == marksDone && w.peek(id) == 0 && !w.mayHaveTimedOut() {
				ids = append(ids, id)
			}
		}
	}
	return ids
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
			w.breach("Finished", "no final result (%s): %s still gets %q", last.sort, c.key, last.reply)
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
