package calls

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// leaseMargin is how long a lease outlasts its script. It allows for clocks that differ.
	leaseMargin = time.Second
	// A repeat looks at the first request's record at growing intervals.
	firstPoll   = 2 * time.Millisecond
	longestPoll = 100 * time.Millisecond
)

// Why Run has no reply. ErrUnknown, ErrStuck and ErrPaid come inside a *KnownError.
var (
	ErrConflict    = errors.New("the key was used with other arguments")
	ErrRunning     = errors.New("the first request with this key is still running")
	ErrUnknown     = errors.New("the first request with this key was cut off")
	ErrStuck       = errors.New("the call cannot resume")
	ErrPaid        = errors.New("the key has moved money, and its reply has expired")
	ErrUnavailable = errors.New("the replay store is unavailable")
	// The last two are for a request that cannot run.
	ErrNoRecord  = errors.New("there is no record of this key: it was never used, was freed, or has expired")
	ErrUncertain = errors.New("the key is taken, by a record that this request cannot be compared with")
)

// KnownError adds what is known of a call that has no reply to give.
type KnownError struct {
	Cause error
	// Account is fit for the caller.
	Account  string
	Standing calllog.Standing
}

func (e *KnownError) Error() string { return e.Cause.Error() + ". " + e.Account }

func (e *KnownError) Unwrap() error { return e.Cause }

// Options configure a Guard.
type Options struct {
	Calls      *Records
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

// MayHaveKeys reports whether the store may have keys from before this process.
func (g *Guard) MayHaveKeys() bool { return !g.Store().InMemory() && g.Store().IsInUse() }

// Store is that of the guard's records.
func (g *Guard) Store() *store.Store { return g.options.Calls.Store }

// Calls has the guard's records.
func (g *Guard) Calls() *Records { return g.options.Calls }

// Persist is that of the guard's records.
func (g *Guard) Persist(write func() error) error { return g.options.Calls.Persist(write) }

// Request is a call that has a key.
type Request struct {
	User, Operation string
	// Key and Fingerprint come from the arguments as the contract reads them. A request that cannot run
	// has no Key, and may have no Fingerprint. It may still be the retry of one that did.
	Key, Fingerprint string
	// RawKey comes from the XML alone. Exact, Port and Sent are as in calllog.Identity.
	RawKey, Exact, Port, Sent string
	// Arguments describes the request to an operator.
	Arguments func() map[string]string
	ID        string
	Spans     *span.Call // may be nil
	// Timeout is how long the request may run, and how long a repeat waits for it.
	Timeout time.Duration
	// MinTTL keeps the key for longer than the guard's TTL, if that is shorter.
	MinTTL time.Duration
	// MayBeForgotten says that an earlier try's key may have expired. The request then runs only if the key has a record.
	MayBeForgotten bool
}

func (r *Request) canRun() bool { return r.Key != "" && r.Fingerprint != "" }

func (r *Request) ability() calllog.Ability {
	switch {
	case !r.canRun():
		return calllog.CannotRun
	case r.MayBeForgotten:
		return calllog.NeedsRecord
	}
	return calllog.CanRun
}

func (r *Request) identity() calllog.Identity {
	return calllog.Identity{Fingerprint: r.Fingerprint, Exact: r.Exact, Sent: r.Sent, Port: r.Port, RequestID: r.ID}
}

// ttl is how long a reply is kept. It must not outlast a key that its user may use again.
// It must outlast any try that found the key free before it was taken, so that such a try still meets the record.
func (g *Guard) ttl(r *Request) time.Duration {
	ttl := g.options.TTL
	if life := g.options.Calls.termsOf(r.User).KeyLife; life > 0 {
		ttl = min(ttl, life)
	}
	return max(ttl, r.MinTTL, r.Timeout+leaseMargin+2*store.Timeout)
}

func (g *Guard) callerOf(r *Request) *calllog.Caller {
	caller := &calllog.Caller{User: r.User, Operation: r.Operation, Key: cmp.Or(r.Key, r.RawKey), TTLSeconds: g.ttl(r).Seconds()}
	if r.Arguments != nil {
		caller.Arguments = r.Arguments()
	}
	return caller
}

// Script runs a call's script with its log, and says how that ended. It runs again only if its last run was overtaken by another try.
type Script func(*Log) (calllog.Exit, calllog.Reply)

// Response is the reply that a request gets.
type Response struct {
	calllog.Reply
	Source Source
	// Standing is set for a fault.
	Standing calllog.Standing
}

// Source says where a reply comes from. Its values are a metric's labels.
type Source string

// The sources.
const (
	First    Source = "first"
	Resumed  Source = "resumed"
	Replayed Source = "replayed"
)

// Run gives the reply to a request: from its script, or from the earlier try that had the key, for which it waits if need be.
// The error is or wraps one of this package's; it has been logged if the operator needs to know.
func (g *Guard) Run(ctx context.Context, request *Request, script Script) (Response, error) {
	result, err := g.run(ctx, request, script)
	outcome := cmp.Or(outcomeOf(err), string(result.Source))
	if errors.Is(err, ErrNoRecord) {
		return result, err
	}
	if outcome == "unavailable" {
		err = g.storeFailed(request, err)
	}
	g.metrics.requests.WithLabelValues(request.Operation, outcome).Inc()
	return result, err
}

func (g *Guard) run(ctx context.Context, request *Request, script Script) (Response, error) {
	records, giveUp := g.options.Calls, time.Now().Add(request.Timeout)
	at, err := g.locate(request)
	for pause := firstPoll; err == nil; pause = min(2*pause, longestPoll) {
		if at.record == nil {
			if err := g.refusePaid(request, at); err != nil {
				return Response{}, err
			}
		}
		decision := calllog.Judge(at.record, request.identity(), request.ability(), records.now())
		if decision != calllog.Run && decision != calllog.Resume && decision != calllog.Wait {
			return g.answer(request, at.slot, decision)
		}
		if pause > firstPoll && time.Now().After(giveUp) {
			return Response{}, ErrRunning
		}
		if decision == calllog.Wait {
			err = records.awaitLook(ctx, at.slot, min(pause, time.Until(giveUp)+time.Millisecond))
			continue
		}
		log := &Log{guard: g, isKeyed: true}
		log.begin(request, at.slot)
		if at.record == nil {
			log.foundFree = at.readAt
		}
		result, failure := log.run(decision, script)
		if !mustStartOver(failure) {
			return result, failure
		}
	}
	return Response{}, err
}

// answer is for a request whose script does not run.
func (g *Guard) answer(request *Request, at *slot, decision calllog.Decision) (Response, error) {
	switch decision {
	case calllog.NoCall:
		return Response{}, ErrNoRecord
	case calllog.OtherArguments:
		return Response{}, ErrConflict
	case calllog.Incomparable:
		return Response{}, ErrUncertain
	case calllog.Stuck:
		records := g.options.Calls
		err := records.amend(at, func(r *calllog.Record) (*calllog.Record, error) { return calllog.ListStuck(r, records.now()), nil })
		if err != nil {
			return Response{}, err
		}
		return Response{}, &KnownError{ErrStuck, at.record.Account(), at.record.Standing()}
	}
	r := at.record
	err := g.options.Calls.amend(at, func(r *calllog.Record) (*calllog.Record, error) {
		return calllog.Adopt(r, func() *calllog.Caller { return g.callerOf(request) }), nil
	})
	if err != nil {
		return Response{}, err
	}
	g.reportDoubt(request, r)
	if decision == calllog.InDoubt {
		return Response{}, &KnownError{ErrUnknown, r.Account(), r.Standing()}
	}
	response := Response{Reply: *r.Reply, Source: Replayed}
	if response.Code != "" {
		response.Standing = r.Standing()
	}
	return response, nil
}

// reportDoubt gives the operator what to look up in the OCS.
func (g *Guard) reportDoubt(request *Request, r *calllog.Record) {
	for _, session := range r.InDoubt() {
		g.metrics.countDoubt(session)
		g.log(request, slog.LevelWarn, "replay key has an unknown outcome", slog.String("session_id", session), slog.String("first_request_id", r.RequestID))
	}
}

func (g *Guard) log(request *Request, level slog.Level, message string, attrs ...slog.Attr) {
	g.options.Logger.LogAttrs(context.Background(), level, message, request.logAttrs(attrs...)...)
}

func (r *Request) logAttrs(attrs ...slog.Attr) []slog.Attr {
	return r.Spans.AppendIDs(append(attrs, slog.String("operation", r.Operation), slog.String("request_id", r.ID)))
}

func (g *Guard) storeFailed(request *Request, err error) error {
	g.log(request, slog.LevelError, "replay store failed", slog.Any("error", err))
	if errors.Is(err, ErrUnavailable) {
		return err
	}
	return unavailable(err)
}

// Rehearsal is what a handler test learns of a call beside its reply.
type Rehearsal struct {
	HasKey, IsRepeat bool
	// OwnsPayments says that the script raised a fault that is meant to leave money moved.
	OwnsPayments bool
}
