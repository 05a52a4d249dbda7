package faults

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// purpose is what a credit-control request is for.
type purpose string

const (
	debit   purpose = "debit"
	refund  purpose = "refund"
	check   purpose = "check"
	reserve purpose = "reserve"
	// update and release report no usage. charge is an update or a termination that does.
	update  purpose = "update"
	release purpose = "release"
	charge  purpose = "charge"
)

func (p purpose) isOfSession() bool { return p != debit && p != refund && p != check }

// entry is a request that the charging system has carried out.
type entry struct {
	purpose            purpose
	session, reference string
	number             uint32
	// asked and moved are cents. moved is 0 for a check or a hold.
	asked, moved int64
	sentAt       time.Time
	// isTopUp is known only from the script, since the request is a refund's.
	isTopUp bool
	// reversedAt is when the operator undid it.
	reversedAt time.Time
}

// taken is what the entry took from the subscriber.
func (e entry) taken() int64 {
	if e.purpose == refund {
		return -e.moved
	}
	return e.moved
}

func (e entry) action() string {
	if e.isTopUp {
		return "topup"
	}
	return string(e.purpose)
}

func (e entry) String() string {
	return fmt.Sprintf("the %s of %s for %s", e.purpose, euros(e.moved), e.reference)
}

func euros(cents int64) string { return fmt.Sprintf("%d.%02d", cents/100, cents%100) }

// ledger is the truth of a run.
type ledger struct {
	mu      sync.Mutex
	entries []entry
}

func (l *ledger) add(e entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = append(l.entries, e)
}

func (l *ledger) where(fits func(entry) bool) []entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(l.entries), func(e entry) bool { return !fits(e) })
}

func (l *ledger) payments() []entry { return l.where(func(e entry) bool { return e.moved > 0 }) }

func (l *ledger) reverse(payment entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries[slices.Index(l.entries, payment)].reversedAt = time.Now()
}

// takenBy adds up the entries of each reference.
func takenBy(entries []entry) map[string]int64 {
	taken := map[string]int64{}
	for _, e := range entries {
		taken[e.reference] += e.taken()
	}
	return taken
}
