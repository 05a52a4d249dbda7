// Package admin serves the management port: metrics, probes and the console.
package admin

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/pprof"
	"sync"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/tollbridge/tollbridge/internal/store"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/agent/httpclient/delivery"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/logic"
)

// Options configure a Server.
type Options struct {
	Version  string
	Gatherer prometheus.Gatherer
	// Registerer and Logger may be nil.
	Registerer prometheus.Registerer
	Logger     *slog.Logger
	// NotReady says why the gateway should get no traffic, or returns "".
	NotReady func() string

	// Password is admin_password. GeneratedPassword stands in for it while there are no operators.
	// With none of the three, the console is closed, unless it is the Demo's.
	Password, GeneratedPassword string

	Clients map[string]*peer.Client // by application
	Gates   []*overload.Gate
	Engines []*logic.Engine
	Traces  *trace.Buffer
	// ListensOver has the transport of each DiameterApp that listens.
	ListensOver map[string]string
	// Operations names those that can be called now.
	Operations func() []string
	// Calls has the store. Routes, by application, read the messages in its records.
	Calls  *calls.Records
	Routes map[string]*diameter.Route
	// Refund makes an operator's refund.
	Refund func(context.Context, *store.Payment, calls.RefundOrder) (calls.RefundResult, error)
	// MayBeUser reports whether some caller can have this id.
	MayBeUser func(id string) bool
	// Troubles, if set, adds to what the top of each page says.
	Troubles func() []Trouble
	// TimerApps names the LogicApps that run the timers of Schedule.
	TimerApps []string
	Schedule  *schedule.Schedule
	Courier   *delivery.Courier
	// Demo, if set, adds a form for each sample request. Its port must be on loopback, since it needs no password.
	Demo *Demo
}

// Server is the http.Handler of the management port.
type Server struct {
	http.Handler
	options Options
	history history
	hours   *hourCounter

	operators *operators
	brake     *brake
	refusals  *refusals
}

// NewServer makes a server.
func NewServer(options Options) *Server {
	if options.Registerer == nil {
		options.Registerer = prometheus.NewRegistry()
	}
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	router := chi.NewRouter()
	s := &Server{Handler: router, options: options, brake: newBrake(), hours: newHourCounter(options.Calls.Store.CountPayments)}
	s.operators = newOperators(options.Password, options.GeneratedPassword, options.Logger)
	s.refusals = newRefusals(options.Logger, options.Registerer)
	s.history.add(takeSnapshot(options.Gatherer))
	router.Handle("/metrics", promhttp.HandlerFor(options.Gatherer, promhttp.HandlerOpts{EnableOpenMetrics: true}))
	router.Handle("/healthz", probe(func() string { return "" }))
	router.Handle("/readyz", probe(options.NotReady))
	router.Group(func(console chi.Router) {
		console.Use(s.guard, http.NewCrossOriginProtection().Handler)
		s.routeConsole(console)
		s.routeAPI(console)
		console.Get("/debug/pprof/*", pprof.Index)
		console.Get("/debug/pprof/profile", pprof.Profile)
		console.Get("/debug/pprof/trace", pprof.Trace)
	})
	return s
}

// Run keeps the history from which the console works out rates, and counts payments for its chart, until ctx ends.
func (s *Server) Run(ctx context.Context) {
	var counting sync.WaitGroup
	defer counting.Wait()
	counting.Go(func() { s.hours.run(ctx) })
	ticker := time.NewTicker(snapshotInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			s.history.add(takeSnapshot(s.options.Gatherer))
		}
	}
}

func probe(failing func() string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if reason := failing(); reason != "" {
			http.Error(w, reason, http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	}
}
