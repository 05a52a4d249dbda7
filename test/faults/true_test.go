package faults

import (
	"net/http"
	"regexp"
	"slices"
	"time"
)

// checkTrue: no reply says that money moved when it did not, or that it did not when it did.
func (w *world) checkTrue() {
	for _, c := range w.allCalls() {
		for _, t := range c.allTries() {
			w.checkAccount(c, t)
			w.checkDenial(c, t)
			w.checkUnavailable(c, t)
			w.checkUnknownCharge(c, t)
			w.checkCharged(c, t)
		}
	}
}

// checkAccount compares what a reply says of each payment with the ledger.
func (w *world) checkAccount(c *call, t try) {
	payments := w.paymentsOf(c)
	// A reply speaks of some moment between its request and itself. Another try may have paid in between.
	moments := []time.Time{t.ended}
	if overlaps(t, c.allTries()) {
		moments = append(moments, t.began)
		for _, e := range payments {
			if e.since().After(t.began) && e.since().Before(t.ended) {
				moments = append(moments, e.since())
			}
		}
	}
	isTrueAt := func(at time.Time) bool {
		// A call need not tell of a payment that overruled a settlement, as long as the gateway cannot know of it, or has listed the conflict.
		made := only(payments, func(e entry) bool { return !e.since().After(at) })
		booked := only(payments, func(e entry) bool { return !e.since().After(at) || e.bookedAt.Before(at) })
		return t.agreesWith(made) || t.agreesWith(booked) || t.agreesWith(withoutConflicts(made))
	}
	if !slices.ContainsFunc(moments, isTrueAt) {
		w.breach("True", "an untrue reply (%s): %s got %q, and the ledger has %v", t.sort, c.name, t.reply, payments)
	}
	isReversed := func(e entry) bool { return e.isReversed() && e.reversal.confirmedAt.Before(t.began) }
	if t.status == http.StatusOK && slices.ContainsFunc(payments, isReversed) {
		w.breach("True", "a receipt for a reversed payment: %s got %q", c.name, t.reply)
	}
	if t.isJSON() && t.says("the outcome is unknown") && t.text("outcome") != "unknown" {
		w.breach("True", "JSON lacks the outcome unknown: %s got %s", c.name, t.body)
	}
}

// overlaps takes a try that got no reply to run on for ever.
func overlaps(t try, all []try) bool {
	return slices.ContainsFunc(all, func(other try) bool {
		return !other.began.Equal(t.began) && other.began.Before(t.ended) && (other.sort == noReply || other.ended.After(t.began)) ||
			other.began.Equal(t.began) && !other.ended.Equal(t.ended)
	})
}

// toldPayment finds what a fault of the gateway's own says was carried out.
var toldPayment = regexp.MustCompile(`Your (payment|refund|top-up)(?: of ([\d.]+) EUR)? was (taken|made)`)

func (r reply) agreesWith(payments []entry) bool {
	taken := takenBy(payments)
	switch r.sort {
	case unclear, anothers:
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
	if r.text("outcome") == "not_carried_out" && len(payments) > 0 {
		return false
	}
	for _, told := range toldPayment.FindAllStringSubmatch(r.reason(), -1) {
		fits := func(e entry) bool {
			return (told[2] == "" || e.moved == cents(told[2])) && (e.purpose == refund) == (told[1] != "payment")
		}
		if !slices.ContainsFunc(payments, fits) {
			return false
		}
	}
	return true
}

// checkDenial: no reply says that nothing was done once the call's POST or delivery has arrived, or its timer has paid.
func (w *world) checkDenial(c *call, t try) {
	if t.sort != nothingDone && t.text("outcome") != "not_carried_out" {
		return
	}
	for _, m := range w.messagesOf(c) {
		if m.at.Before(t.began) {
			w.breach("True", "a POST or a delivery is denied: %s got %q", c.name, t.reply)
		}
	}
	for _, e := range w.timersPaymentsOf(c) {
		if e.sentAt.Before(t.began) {
			w.breach("True", "a timer that has paid is denied: %s got %q", c.name, t.reply)
		}
	}
}

// checkUnavailable: a try that gets 503 has moved nothing.
func (w *world) checkUnavailable(c *call, t try) {
	if t.status != http.StatusServiceUnavailable {
		return
	}
	for _, e := range w.paymentsOf(c) {
		mayHaveSent := func(some try) bool {
			return some.at == e.sender && !some.began.After(e.sentAt) && (some.sort == noReply || !some.ended.Before(e.sentAt))
		}
		if mayHaveSent(t) && len(only(c.allTries(), mayHaveSent)) == 1 {
			w.breach("True", "a try has paid, and got 503: %v, and %q", e, t.reply)
		}
	}
}

// checkUnknownCharge: a refund is not told that there is no such charge while the ledger has it.
func (w *world) checkUnknownCharge(c *call, t try) {
	if t.detail() != "UnknownCharge" {
		return
	}
	for _, e := range w.paymentsOf(w.callOf(c.reference(c.arguments["chargeReference"]))) {
		if e.purpose == debit && e.since().Before(c.allTries()[0].began) && e.reversal.askedAt.IsZero() {
			w.breach("True", "a charge is denied to its refund: %v, and %q", e, t.reply)
		}
	}
}

// checkCharged: a release says what its reservation has taken, less what was reversed.
func (w *world) checkCharged(c *call, t try) {
	if t.text("charged") == "" {
		return
	}
	var least, most int64
	for _, e := range w.ledger.payments() {
		if w.callOf(e.reference).arguments["reservation"] != c.arguments["reservation"] {
			continue
		}
		mayBeReversed := e.isReversed() && e.reversal.askedAt.Before(t.ended)
		wasReversed := e.isReversed() && e.reversal.confirmedAt.Before(t.began)
		if e.sentAt.Before(t.began) && !mayBeReversed {
			least += e.moved
		}
		if e.sentAt.Before(t.ended) && !wasReversed {
			most += e.moved
		}
	}
	if told := cents(t.text("charged")); told < least || told > most {
		w.breach("True", "a release tells another sum than was charged: %s got %s for %s", c.name, euros(told), euros(most))
	}
}
