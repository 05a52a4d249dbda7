package gateway

import (
	"os"
	"sync"
	"time"
)

// deadline is a connection's, for reads or for writes. net/http moves those nine times for each request, and each move
// costs a timer's change. So the socket is told only of the deadline that holds while it is in use.
type deadline struct {
	apply func(time.Time) error

	mu              sync.Mutex
	wanted, applied time.Time
	users           int
	// changed ends a pause. isPausing is true until the timer of the pauses fires.
	changed   sync.Cond
	isPausing bool
}

// longestPause is how much later a caller's hang-up may be noticed.
const longestPause = 20 * time.Millisecond

func newDeadline(apply func(time.Time) error) *deadline {
	d := &deadline{apply: apply}
	d.changed.L = &d.mu
	return d
}

func (d *deadline) set(t time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.wanted = t
	d.changed.Broadcast()
	if d.users == 0 {
		return nil
	}
	return d.tellSocket()
}

// begin comes before a read or a write, and end after it.
func (d *deadline) begin() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.users++
	_ = d.tellSocket() // it fails only on a closed socket, and then so does the read or write
}

func (d *deadline) end() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.users--
}

func (d *deadline) tellSocket() error {
	if d.applied.Equal(d.wanted) {
		return nil
	}
	d.applied = d.wanted
	return d.apply(d.wanted)
}

// pause waits a moment for a deadline, unless there is one. It gives the error of a deadline that has passed.
func (d *deadline) pause() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.isPausing {
		d.isPausing = true
		time.AfterFunc(longestPause, d.endPauses)
	}
	for d.isPausing && d.wanted.IsZero() {
		d.changed.Wait()
	}
	if !d.wanted.IsZero() && time.Until(d.wanted) <= 0 {
		return os.ErrDeadlineExceeded
	}
	return nil
}

func (d *deadline) endPauses() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.isPausing = false
	d.changed.Broadcast()
}
