package peer

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	firstPause = 100 * time.Millisecond
	// stableAfter is how long a link must last for the back-off to start over.
	stableAfter = time.Second
)

// side says who makes an endpoint's connections.
type side int

const (
	dialled side = iota
	// A listed peer connects to us. So does a matched one, which fits a listed pattern.
	listed
	matched
)

// endpoint has one link at a time, to one address or from one peer.
type endpoint struct {
	Endpoint
	side side
	standing
	log  *slog.Logger
	rest rest
	link atomic.Pointer[link] // the current or last link; nil before the first

	mu        sync.Mutex
	lastError string
}

func (c *Client) newEndpoint(settings Endpoint, side side) *endpoint {
	e := &endpoint{
		Endpoint: settings, side: side, standing: standing{state: stateClosed},
		log:  c.options.Logger.With("app", c.options.Name, "peer", settings.Address),
		rest: rest{gauge: c.metrics.resting.WithLabelValues(settings.Address)},
	}
	if side != dialled {
		e.host = settings.Address
	}
	return e
}

// usableLink gives nil if the endpoint takes no requests.
func (e *endpoint) usableLink() *link {
	if l := e.link.Load(); l != nil && l.usable.Load() {
		return l
	}
	return nil
}

// maintain connects, and connects again, until ctx ends.
func (e *endpoint) maintain(ctx context.Context, c *Client) {
	longest := c.options.MaxReconnect
	pause := min(firstPause, longest)
	for c.start(ctx, e) {
		if t := e.connect(ctx, c); t != nil {
			opened := time.Now()
			l := newLink(c, e, t)
			e.serve(ctx, l, false)
			c.setState(e, stateClosed)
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

// connect gives nil unless the endpoint has become I-Open.
func (e *endpoint) connect(ctx context.Context, c *Client) *transport {
	t, err := c.open(ctx, e)
	if err == nil && c.wins(t.remote.host) {
		c.awaitTrial(ctx, t.remote.host)
	}
	state := c.returned(e, t.remote.host, err == nil)
	if state == iOpen {
		return t
	}
	if t.socket != nil {
		_ = t.socket.Close()
	}
	if state == stateClosed {
		e.report(ctx, "diameter connection failed", err)
	}
	return nil
}

// serve returns when the link has closed. A link on trial, or after one that failed, has to prove itself.
func (e *endpoint) serve(ctx context.Context, l *link, isOnTrial bool) {
	last := e.link.Swap(l)
	if last != nil && last.remote.stateID != l.remote.stateID {
		e.log.Info("diameter peer has restarted", "origin_state_id", l.remote.stateID)
	}
	e.setError("")
	stop := context.AfterFunc(ctx, l.disconnect)
	l.run(isOnTrial || last != nil && !last.leaving)
	stop()
	if !l.leaving {
		e.report(ctx, "diameter link is down", l.cause)
	}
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
	changed = e.lastError != text
	e.lastError = text
	return changed
}

func sleep(ctx context.Context, d time.Duration) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
}
