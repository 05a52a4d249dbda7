package store

import "sync/atomic"

// failuresInARow is how many writes must fail, with no success between them, before that counts as every write.
const failuresInARow = 3

// writeTally tells the upkeep how the calls' writes have fared.
type writeTally struct {
	inARow      atomic.Int64
	lastFailure atomic.Pointer[error]
}

// note reads before it writes, since a write to a shared value would slow every core.
func (t *writeTally) note(err error) {
	if err != nil {
		failure := err // only this copy goes to the heap
		t.inARow.Add(1)
		t.lastFailure.Store(&failure)
		return
	}
	if t.inARow.Load() != 0 {
		t.inARow.Store(0)
	}
}

// takeFailures reports whether a write has failed since it was last called. It gives the error if they all do.
func (t *writeTally) takeFailures() (hasFailed bool, failureOfAll error) {
	last := t.lastFailure.Swap(nil)
	if last == nil || t.inARow.Load() < failuresInARow {
		return last != nil, nil
	}
	return true, *last
}
