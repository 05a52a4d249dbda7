package replay

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// storeTimeout bounds one operation on the store.
	storeTimeout = 1500 * time.Millisecond
	// leaseMargin is how long a claim outlasts its script.
	leaseMargin = time.Second
	// A repeat looks at the first request's record at growing intervals.
	firstPoll   = 2 * time.Millisecond
	longestPoll = 100 * time.Millisecond
)

// Why Begin neither grants a claim nor has a reply.
var (
	ErrConflict    = errors.New("the key was used with other arguments")
	ErrRunning     = errors.New("the first request with this key is still running")
	ErrUnknown     = errors.New("the first request with this key was cut off")
	ErrUnavailable = errors.New("the replay store is unavailable")
)

// Options configure a Guard.
type Options struct {
	Store      Store
	TTL        time.Duration
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Guard decides which request with a key runs.
type Guard struct {
	options Options
	metrics *metrics
	closing context.Context
	close   context.CancelFunc
	retries sync.WaitGroup
}

// NewGuard makes a guard that owns the store.
func NewGuard(options Options) *Guard {
	g := &Guard{options: options, metrics: newMetrics(options.Registerer)}
	g.closing, g.close = context.WithCancel(context.Background())
	return g
}

// Close makes a last try at the results that could not be stored yet, and closes the store.
func (g *Guard) Close() error {
	g.close()
	g.retries.Wait()
	return g.options.Store.Close()
}

// Request is a call that has a key.
type Request struct {
	User, Operation, Key string
	// Fingerprint is equal for equal arguments.
	Fingerprint string
	ID          string
	// Timeout is how long the request may run, and how long a repeat waits for it.
	Timeout time.Duration
}

// Begin returns a claim if the request is to run, or else the first request's reply, waiting for it if need be.
// The error is or wraps one of this package's; it has been logged if the operator needs to know.
func (g *Guard) Begin(ctx context.Context, request Request) (*Claim, json.RawMessage, error) {
	claim := &Claim{guard: g, request: request, key: request.storeKey(), owner: rand.Text()}
	giveUp := time.Now().Add(request.Timeout)
	for pause := firstPoll; ; pause = min(2*pause, longestPoll) {
		first, err := claim.try()
		if err == nil && first == nil {
			g.metrics.count(request.Operation, nil, "first")
			return claim, nil, nil
		}
		if err == nil {
			err = g.judge(&request, first)
		}
		if errors.Is(err, ErrRunning) && time.Now().Before(giveUp) && sleep(ctx, min(pause, time.Until(giveUp))) {
			continue
		}
		g.metrics.count(request.Operation, err, "replayed")
		if err != nil {
			return nil, nil, err
		}
		return nil, first.Reply, nil
	}
}

// judge returns nil if the first request's reply can be given.
func (g *Guard) judge(request *Request, first *record) error {
	switch {
	case first.Fingerprint != request.Fingerprint:
		return ErrConflict
	case first.State == done:
		g.reportDoubt(request, first)
		return nil
	case first.State == sending && time.Now().After(first.Deadline):
		g.reportDoubt(request, first)
		return ErrUnknown
	}
	return ErrRunning
}

// reportDoubt gives the operator what to look up in the OCS.
func (g *Guard) reportDoubt(request *Request, first *record) {
	for _, session := range first.InDoubt {
		g.metrics.countDoubt(session)
		g.options.Logger.Warn("replay key has an unknown outcome", "session_id", session,
			"operation", request.Operation, "request_id", request.ID, "first_request_id", first.RequestID)
	}
}

func (g *Guard) storeFailed(request *Request, err error) error {
	g.options.Logger.Error("replay store failed", "error", err, "operation", request.Operation, "request_id", request.ID)
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
