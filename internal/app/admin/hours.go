package admin

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// A busy hour has millions of rows. So hours are counted in the background, only while someone looks, and a page shows the last counts.
const (
	chartHours = 24
	// An hour is counted again soon while it can be expected to change: it is not over, or has unknown payments.
	recountOpenAfter   = 5 * time.Second
	recountClosedAfter = 30 * time.Minute
	// lateRows is how long after its end an hour may still get rows, from calls that were running.
	lateRows = 2 * time.Minute
	// restFactor keeps the counting of one hour to a small part of the store's time.
	restFactor = 100
)

// hourCount is the payments of one hour by state.
type hourCount struct {
	byState            map[store.PaymentState]int
	countedAt, staleAt time.Time
}

// hourCounter keeps the counts of the last hours.
type hourCounter struct {
	count  func(from, to time.Time) (map[store.PaymentState]int, error)
	wanted chan struct{}

	mu      sync.Mutex
	hours   map[time.Time]hourCount // by their start, in UTC
	trouble string
}

func newHourCounter(count func(from, to time.Time) (map[store.PaymentState]int, error)) *hourCounter {
	return &hourCounter{count: count, wanted: make(chan struct{}, 1), hours: map[time.Time]hourCount{}}
}

// hourBefore gives the start of the hour that is so many before the present one.
func hourBefore(now time.Time, hours int) time.Time {
	return now.UTC().Truncate(time.Hour).Add(-time.Duration(hours) * time.Hour)
}

// look gives what has been counted, and asks for the rest. It never waits for the store.
func (c *hourCounter) look() (hours map[time.Time]hourCount, trouble string) {
	select {
	case c.wanted <- struct{}{}:
	default:
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.hours), c.trouble
}

func (c *hourCounter) run(ctx context.Context) {
	var retryAt time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.wanted:
		}
		start := time.Now()
		if start.Before(retryAt) {
			continue
		}
		trouble := ""
		if err := c.countStale(ctx, start); err != nil {
			trouble = err.Error()
			retryAt = time.Now().Add(max(recountOpenAfter, time.Since(start)))
		}
		c.mu.Lock()
		c.trouble = trouble
		maps.DeleteFunc(c.hours, func(hour time.Time, _ hourCount) bool { return !hour.After(hourBefore(start, chartHours)) })
		c.mu.Unlock()
	}
}

// countStale starts from the newest hour. It reads the map without the lock, since no other goroutine writes to it.
func (c *hourCounter) countStale(ctx context.Context, now time.Time) error {
	for age := 0; age < chartHours && ctx.Err() == nil; age++ {
		hour := hourBefore(now, age)
		if now.Before(c.hours[hour].staleAt) {
			continue
		}
		start, end := time.Now(), hour.Add(time.Hour)
		byState, err := c.count(hour, end)
		if err != nil {
			return err
		}
		rest := recountClosedAfter
		if start.Before(end.Add(lateRows)) || byState[store.PaymentUnknown] > 0 {
			rest = recountOpenAfter
		}
		rest = max(rest, restFactor*time.Since(start))
		c.mu.Lock()
		c.hours[hour] = hourCount{byState, start, time.Now().Add(rest)}
		c.mu.Unlock()
	}
	return nil
}
