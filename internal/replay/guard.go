package replay

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// leaseMargin is how long a claim outlasts its script.
	leaseMargin = time.Second
	// A repeat looks at the first request's record at growing intervals.
	firstPoll   = 2 * time.Millisecond
	longestPoll = 100 * time.Millisecond
)

// Why Begin neither grants a claim nor has a reply. It may also return a *KnownError.
var (
	ErrConflict    = errors.New("the key was used with other arguments")
	ErrRunning     = errors.New("the first request with this key is still running")
	ErrUnknown     = errors.New("the first request with this key was cut off")
	ErrUnavailable = errors.New("the replay store is unavailable")
	// The last two are for a request that cannot run.
	ErrNoRecord  = errors.New("there is no record of this key: it was never used, was freed, or has expired")
	ErrUncertain = errors.New("the key is taken, by a record that this request cannot be compared with")
)

// Options configure a Guard.
type Options struct {
	Book       *Book
	TTL        time.Duration
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Guard decides which request with a key runs.
type Guard struct {
	options Options
	metrics *metrics
}

// NewGuard makes a guard.
func NewGuard(options Options) *Guard {
	return &Guard{options: options, metrics: newMetrics(options.Registerer)}
}

// Close closes the guard's book, which other guards may share.
func (g *Guard) Close() error { return g.options.Book.Close() }

// IsDurable reports whether keys outlast the process.
func (g *Guard) IsDurable() bool { return !g.options.Book.Store.InMemory() }

// Request is a call that has a key.
type Request struct {
	User, Operation string
	// Key and Fingerprint come from the arguments as the contract reads them. A request that cannot run
	// has no Key, and may have no Fingerprint. It may still be the retry of one that did.
	Key, Fingerprint string
	// Exact covers what Fingerprint, whose form is fixed, leaves out. Port is set if other operations have the same name.
	Exact, Port string
	// RawKey and Sent come from the XML alone, and so stay the same when the contract is edited.
	RawKey, Sent string
	// Arguments describes the request to an operator.
	Arguments func() map[string]string
	ID        string
	// Timeout is how long the request may run, and how long a repeat waits for it.
	Timeout time.Duration
	// MinTTL keeps the key for longer than the guard's TTL, if that is shorter.
	MinTTL time.Duration
}

func (r *Request) canRun() bool { return r.Key != "" && r.Fingerprint != "" }

func (r *Request) matches(first *record) bool {
	// A record of an earlier release has neither.
	agree := func(stored, own string) bool { return stored == "" || own == "" || stored == own }
	sameValues := r.Fingerprint != "" && first.Fingerprint == r.Fingerprint && agree(first.Exact, r.Exact)
	return agree(first.Port, r.Port) && (sameValues || r.Sent != "" && first.Sent == r.Sent)
}

// stamp makes a record this request's.
func (r *Request) stamp(into *record) *record {
	into.Fingerprint, into.Exact, into.Port, into.Sent, into.RequestID = r.Fingerprint, r.Exact, r.Port, r.Sent, r.ID
	return into
}

// Begin returns a claim if the request is to run, or else the first request's reply, waiting for it if need be.
// The error is or wraps one of this package's; it has been logged if the operator needs to know.
func (g *Guard) Begin(ctx context.Context, request Request) (*Claim, *Reply, error) {
	c := &Claim{guard: g, book: g.options.Book, request: request, secret: rand.Text()[:16], ttl: max(g.options.TTL, request.MinTTL)}
	giveUp := time.Now().Add(request.Timeout)
	reply, err := (*Reply)(nil), c.locate()
	for pause := firstPoll; err == nil; pause = min(2*pause, longestPoll) {
		reply, err = c.try()
		if !errors.Is(err, ErrRunning) || !time.Now().Before(giveUp) {
			break
		}
		err = c.book.awaitLook(ctx, &c.slot, min(pause, time.Until(giveUp)))
	}
	switch outcome := outcomeOf(err); {
	case errors.Is(err, ErrNoRecord):
	case outcome == "unavailable":
		err = g.storeFailed(&request, err)
		fallthrough
	case err != nil:
		g.metrics.requests.WithLabelValues(request.Operation, outcome).Inc()
	case reply != nil:
		g.metrics.requests.WithLabelValues(request.Operation, "replayed").Inc()
	case c.resumed != nil:
		g.metrics.requests.WithLabelValues(request.Operation, "resumed").Inc()
		return c, nil, nil
	default:
		g.metrics.requests.WithLabelValues(request.Operation, "first").Inc()
		return c, nil, nil
	}
	return nil, reply, err
}

// reportDoubt gives the operator what to look up in the OCS.
func (g *Guard) reportDoubt(request *Request, firstID string, sessions []string) {
	for _, session := range sessions {
		g.metrics.countDoubt(session)
		g.options.Logger.Warn("replay key has an unknown outcome", "session_id", session,
			"operation", request.Operation, "request_id", request.ID, "first_request_id", firstID)
	}
}

func (g *Guard) storeFailed(request *Request, err error) error {
	g.options.Logger.Error("replay store failed", "error", err, "operation", request.Operation, "request_id", request.ID)
	if errors.Is(err, ErrUnavailable) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}
