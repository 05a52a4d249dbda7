package faults

import (
	"slices"
	"time"
)

// account is what one user has with one subscriber.
type account struct{ user, subscriber string }

func (w *world) accountOf(e entry) account { return account{w.callOf(e.reference).user, e.subscriber} }

// movement is a payment or its reversal. It takes cents from the subscriber, or gives them if they are negative.
type movement struct {
	account
	at    time.Time
	cents int64
	what  string
}

// movements leaves out top-ups, which have no bound. It also leaves out an excess that was listed as a conflict.
func (w *world) movements() (all []movement) {
	for _, e := range w.ledger.payments() {
		if e.isTopUp || e.isConflict && e.purpose == refund {
			continue
		}
		all = append(all, movement{w.accountOf(e), e.bookedAt, e.taken(), e.String()})
		if e.isReversed() {
			undone := -e.reversal.amount
			if e.purpose == refund {
				undone = e.reversal.amount
			}
			all = append(all, movement{w.accountOf(e), e.reversal.askedAt, undone, "the reversal of " + e.String()})
		}
	}
	slices.SortStableFunc(all, func(a, b movement) int { return a.at.Compare(b.at) })
	return all
}

// checkBounded: at no moment has a user given a subscriber more than it took, and no reservation is charged beyond what it was made for.
// The charging system itself reports a charge beyond what it holds at that moment.
func (w *world) checkBounded() {
	net := map[account]int64{}
	for _, m := range w.movements() {
		net[m.account] += m.cents
		if m.cents < 0 && net[m.account] < 0 {
			w.breach("Bounded", "more was given back than was taken: %s leaves %s too much", m.what, euros(-net[m.account]))
		}
	}
	charged := map[string]int64{}
	for _, e := range w.ledger.where(func(e entry) bool { return e.purpose == charge }) {
		charged[e.session] += e.moved
		if c := w.callOf(e.reference); charged[e.session] > c.mayHold() {
			w.breach("Bounded", "charges exceed what was reserved: %v makes %s", e, euros(charged[e.session]))
		}
	}
}

// mayHold is the most that the caller asks a reservation to hold, in cents.
func (j job) mayHold() int64 {
	const extension = 500
	if j.script == nil {
		return reserved
	}
	return reserved + extension*int64(len(only(j.script.steps, func(s step) bool { return s == extends })))
}
