// Package clock is the time as scripts, timers and reservations see it, which a handler test can move.
package clock

import (
	"sync/atomic"
	"time"
)

// Clock runs with the system's, some way ahead of it. A nil Clock is the system's.
type Clock struct{ ahead atomic.Int64 }

// Now returns the time.
func (c *Clock) Now() time.Time {
	if c == nil {
		return time.Now()
	}
	return time.Now().Add(time.Duration(c.ahead.Load()))
}

// MoveTo does nothing for a time that has passed.
func (c *Clock) MoveTo(t time.Time) { c.ahead.Add(int64(max(0, t.Sub(c.Now())))) }

// Reset goes back to the system's time.
func (c *Clock) Reset() { c.ahead.Store(0) }
