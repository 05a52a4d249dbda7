package peer

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	firstPause = 100 * time.Millisecond
	// stableAfter is how long a link must last for the back-off to start over.
	stableAfter = time.Second
)

// Status describes one endpoint, for the console.
type Status struct {
	Endpoint
	State     State
	Host      string // the peer's Origin-Host, once known
	StateID   uint32 // its Origin-State-Id, or 0
	Pending   int
	Resting   bool // out of turn after answers of 3002
	LastError string
}

// endpoint keeps one link to one address open.
type endpoint struct {
	Endpoint
	log  *slog.Logger
	up   prometheus.Gauge
	rest rest
	link atomic.Pointer[link] // the current or last link; nil before the first

	mu        sync.Mutex
	lastError string
}

// maintain connects, and connects again, until ctx ends.
func (e *endpoint) maintain(ctx context.Context, c *Client) {
	longest := c.options.MaxReconnect
	pause, failed := min(firstPause, longest), false
	for ctx.Err() == nil {
		t, err := c.open(ctx, e.Address)
		if err != nil {
			e.report(ctx, "diameter connection failed", err)
		} else {
			opened := time.Now()
			l := e.serve(ctx, newLink(c, e, t), failed)
			failed = !l.leaving
			if l.proven && time.Since(opened) > stableAfter {
				pause = min(firstPause, longest)
			}
			if l.stayAway {
				// RFC 6733, section 5.4.3, says not to redial. A gateway has to in the end, so it waits its longest.
				sleep(ctx, longest)
				continue
			}
		}
		// Jitter keeps replicas from dialling a recovered peer in step.
		sleep(ctx, pause/2+rand.N(pause/2+1))
		pause = min(2*pause, longest)
	}
}

func (e *endpoint) serve(ctx context.Context, l *link, afterFailure bool) *link {
	if last := e.link.Swap(l); last != nil && last.remote.stateID != l.remote.stateID {
		e.log.Info("diameter peer has restarted", "origin_state_id", l.remote.stateID)
	}
	e.setError("")
	stop := context.AfterFunc(ctx, l.disconnect)
	l.run(afterFailure)
	stop()
	if !l.leaving {
		e.report(ctx, "diameter link is down", l.cause)
	}
	return l
}

// report warns of each new reason once, since a peer may stay down for hours.
func (e *endpoint) report(ctx context.Context, message string, err error) {
	if ctx.Err() != nil {
		return
	}
	level := slog.LevelDebug
	if e.setError(err.Error()) {
		level = slog.LevelWarn
	}
	e.log.Log(ctx, level, message, "error", strings.TrimSpace(err.Error()))
}

func (e *endpoint) setError(text string) (changed bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	changed, e.lastError = e.lastError != text, text
	return changed
}

func (e *endpoint) status() Status {
	e.mu.Lock()
	status := Status{Endpoint: e.Endpoint, State: Initial, Resting: e.rest.until.Load() != 0, LastError: e.lastError}
	e.mu.Unlock()
	if l := e.link.Load(); l != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		status.State, status.Host, status.Pending = l.watchdog.state, l.remote.host, len(l.pending)
		status.StateID = l.remote.stateID
		if l.leaving {
			status.State = Down
		}
	}
	return status
}

func sleep(ctx context.Context, d time.Duration) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
}
