package faults

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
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

func (p purpose) pays() bool { return p == debit || p == refund || p == charge }

// entry is a request that the charging system has carried out, or an attempt that it has refused.
type entry struct {
	*request
	server string
	// moved is in cents. It is 0 for a check or a hold.
	moved    int64
	bookedAt time.Time
	// isTopUp is known only from the script, since the request is a refund's.
	isTopUp  bool
	reversal reversal
	// overrules says that it came after the operator had settled it as not carried out. isConflict says that it was then listed as that.
	overrules, isConflict bool
}

// reversal is the operator's undoing of a payment. The gateway has stored it at some moment between its two times.
type reversal struct {
	amount               int64
	askedAt, confirmedAt time.Time
}

func (e entry) isReversed() bool { return !e.reversal.confirmedAt.IsZero() }

// taken is what the entry took from the subscriber.
func (e entry) taken() int64 {
	if e.purpose == refund {
		return -e.moved
	}
	return e.moved
}

// since is the moment from which no reply may deny the entry.
func (e entry) since() time.Time {
	if e.overrules {
		return e.bookedAt.Add(untilLearnt)
	}
	return e.sentAt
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

// cents gives 0 for no amount.
func cents(amount string) int64 {
	whole, fraction, _ := strings.Cut(amount, ".")
	n, _ := strconv.ParseInt(whole+(fraction + "00")[:2], 10, 64)
	return n
}

// ledger is the truth of a run.
type ledger struct {
	mu               sync.Mutex
	entries, refused []entry
}

func (l *ledger) add(e entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.entries = append(l.entries, e)
}

func (l *ledger) addRefusal(e entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.refused = append(l.refused, e)
}

func (l *ledger) refusals() []entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.refused)
}

func (l *ledger) where(fits func(entry) bool) []entry {
	l.mu.Lock()
	defer l.mu.Unlock()
	return only(l.entries, fits)
}

func (l *ledger) payments() []entry { return l.where(func(e entry) bool { return e.moved > 0 }) }

// amend notes on an entry what has happened to it since.
func (l *ledger) amend(e entry, change func(*entry)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.entries[slices.IndexFunc(l.entries, func(other entry) bool { return other.request == e.request })])
}

// takenBy adds up the entries of each reference.
func takenBy(entries []entry) map[string]int64 {
	taken := map[string]int64{}
	for _, e := range entries {
		taken[e.reference] += e.taken()
	}
	return taken
}

// withoutConflicts leaves out what the operator was told to correct in the charging system.
func withoutConflicts(entries []entry) []entry {
	return only(entries, func(e entry) bool { return !e.isConflict })
}

func only[T any](all []T, fits func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !fits(item) })
}
