package ocs

import (
	"context"
	"time"
)

const (
	// longestQueue bounds the memory. A request beyond it gets 3004.
	longestQueue = 100_000
	// catchUp is how far the pace may make up for a late wake-up.
	catchUp = 20 * time.Millisecond
)

// workOff serves the queue in order, at the capacity. Like most real servers, it does so even if nobody waits for the answer any more.
func (s *server) workOff(ctx context.Context) {
	next := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case work := <-s.queue:
			if earliest := time.Now().Add(-catchUp); next.Before(earliest) {
				next = earliest
			}
			time.Sleep(time.Until(next))
			work()
			next = next.Add(time.Second / time.Duration(s.Capacity()))
		}
	}
}
