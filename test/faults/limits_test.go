package faults

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"
)

// caps are a scenario's limits, in cents. With the zero value there are none.
type caps struct {
	perDay, perMonth, maxAmount int64
	// barAfter is when the operator bars the usual subscriber, or 0.
	barAfter time.Duration
}

func randomCaps(random *rand.Rand) caps {
	return caps{
		perDay: oneOf[int64](random, 725, 1000, 1450, 2000), maxAmount: oneOf[int64](random, 1000, 10000),
		barAfter: oneOf(random, 0, 0, 0, time.Millisecond, 4*time.Second),
	}
}

func (c caps) xml() string {
	return fmt.Sprintf(`<config><limits><limit currency="EUR" per_day=%q per_month=%q max_amount=%q/></limits></config>`,
		euros(c.perDay), euros(cmp.Or(c.perMonth, 100*c.perDay)), euros(c.maxAmount))
}

// bar is the operator at work on one subscriber.
func (w *world) bar() {
	if w.caps.barAfter == 0 {
		return
	}
	time.Sleep(w.caps.barAfter)
	r := w.awake().manage(http.MethodPost, "/api/subscribers/bar", `{"subscriber": "`+usualSubscriber+`", "note": "stolen"}`, patience)
	w.note("the operator bars %s: %d", usualSubscriber, r.status)
	if r.status == http.StatusOK {
		w.barredAt = time.Now()
	}
}

// checkLimits: no request that the gateway sends takes a subscriber past a limit, or comes from a call that began after a bar.
// What a server grants beyond a request is not the gateway's doing, and nor is a payment that overrules the operator's word.
func (w *world) checkLimits() {
	if w.caps.perDay == 0 {
		return
	}
	payments := withoutConflicts(w.ledger.payments())
	for _, e := range payments {
		if e.isVendors {
			w.breach("Bounded", "a payment that no limit can measure was sent: %v", e)
		}
		if e.givesBack() {
			continue
		}
		day, session := w.spentBeside(e, payments)
		if day > w.caps.perDay || session > w.caps.maxAmount {
			w.breach("Bounded", "a limit was passed: %v makes %s for the day, and %s for its session", e, euros(day), euros(session))
		}
		isNew := !w.barredAt.IsZero() && w.callOf(e.reference).allTries()[0].began.After(w.barredAt)
		if isNew && e.subscriber == usualSubscriber && !e.isTopUp {
			w.breach("Bounded", "a barred subscriber was charged: %v", e)
		}
	}
}

func (e entry) givesBack() bool { return e.purpose == refund && !e.isTopUp }

// spentBeside sums what had been sent for a payment's subscriber when it left, less all that may have been given back by then.
func (w *world) spentBeside(e entry, payments []entry) (day, session int64) {
	const oneDay = 24 * time.Hour
	for _, other := range payments {
		if other.subscriber != e.subscriber || other.isTopUp != e.isTopUp || other.overrules && !other.givesBack() || other.sentAt.After(e.sentAt) ||
			!other.sentAt.Truncate(oneDay).Equal(e.sentAt.Truncate(oneDay)) {
			continue
		}
		amount := min(other.moved, other.amount())
		switch {
		case other.givesBack():
			day -= other.moved
		case other.isReversed() && other.reversal.askedAt.Before(e.sentAt):
		case other.session == e.session:
			session += amount
			day += amount
		default:
			day += amount
		}
	}
	return day, session
}
