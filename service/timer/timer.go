// Package timer runs a script for each timer that is due.
package timer

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/logic"
)

// leaseMargin lets a lease outlast the script, its replay claim, and the writes before and after them.
const leaseMargin = 2 * store.Timeout

// Options configure a Service.
type Options struct {
	// Engines has each LogicApp's timer scripts, by its name. The timers of others are left to other processes.
	Engines  map[string]*logic.Engine
	Schedule *schedule.Schedule
	Replay   *calls.Guard

	Traces     *trace.Buffer
	Tracer     *span.Tracer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Service runs the timers of one store.
type Service struct {
	options Options
	metrics *metrics
}

// New makes a service.
func New(options Options) *Service {
	s := &Service{options, newMetrics(options.Registerer)}
	s.metrics.firings.WithLabelValues("", unreadable)
	for _, engine := range options.Engines {
		s.Prepare(engine.Catalog())
	}
	return s
}

// Prepare suits logic.Options.Prepare. It starts each script's count of failures at 0, so that an alert sees the first.
func (s *Service) Prepare(catalog *logic.Catalog) {
	for _, file := range catalog.Files() {
		if !file.Library {
			s.metrics.firings.WithLabelValues(s.metrics.scripts.Admit(file.Name), failed)
		}
	}
}

// Run fires timers until ctx ends, and then waits for the scripts that are running.
func (s *Service) Run(ctx context.Context) {
	most := 0
	for _, engine := range s.options.Engines {
		most += engine.MaxConcurrent()
	}
	if most > 0 {
		s.options.Schedule.Store.Follow(ctx, store.Timer, most, func(listed store.Listed) { _ = s.Fire(listed) })
	}
}

// Fire runs a timer that is due, unless another replica takes it first. It returns the script's error, which it has logged.
func (s *Service) Fire(listed store.Listed) (failure error) {
	timer, err := schedule.Decode(listed.Value)
	if err != nil {
		s.metrics.firings.WithLabelValues("", unreadable).Inc()
		return err
	}
	engine := s.options.Engines[timer.App]
	if engine == nil {
		return nil
	}
	isRetry := timer.Begun != nil
	taken, err := s.options.Schedule.Take(listed, timer, engine.Timeout()+leaseMargin)
	if taken {
		var retry schedule.Retry
		retry, failure = s.try(newFiring(s, engine, timer, isRetry))
		err = s.options.Schedule.Finish(timer, retry)
	}
	if err != nil {
		s.options.Logger.Error("cannot store a timer; it will be looked at again", "timer", string(timer.ID), "error", err)
	}
	return failure
}

const (
	// settlementPoll is how often a firing with an unknown outcome looks for its settlement.
	settlementPoll = 10 * time.Second
	longestPause   = time.Minute
	// keyLife lets a firing's key outlast those tries. A retry that comes later still runs only if the key is there.
	keyLife = schedule.GiveUpAfter + 24*time.Hour
)

func (s *Service) try(f *firing) (schedule.Retry, error) {
	outcome, err := f.runOnce()
	late := f.lateness()
	if outcome == postponed && late > schedule.GiveUpAfter {
		outcome = failed
	}
	f.report(outcome, err)
	switch outcome {
	case postponed:
		return schedule.Retry{After: min(max(time.Second, late/2), longestPause)}, err
	case unknown:
		return schedule.Retry{After: settlementPoll, Yields: true}, unsettled{err}
	case failed:
		if failure := s.options.Schedule.KeepFailed(f.timer, err); failure != nil {
			s.options.Logger.Error("cannot list a timer as failed", "timer", f.id, "error", failure)
		}
	}
	return schedule.Retry{}, err
}

// unsettled is the error of a firing that waits for the operator. It counts as calls.ErrUnknown, and keeps its own text.
type unsettled struct{ error }

func (e unsettled) Unwrap() []error { return []error{e.error, calls.ErrUnknown} }
