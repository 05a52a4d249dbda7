package store

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Store is a Backend as the gateway uses it: bounded in time, measured and watched.
type Store struct {
	Name string
	// KeepPayments is how long the history keeps a payment. With 0 that is for good.
	KeepPayments time.Duration
	// IsNeeded, if set, lets a store that nothing needs stay unopened. Both fields are set before the store is used.
	IsNeeded func() bool

	backend Backend
	log     *slog.Logger
	metrics *metrics
	refusal error
	turns   chan struct{}

	wasUsable, wasAsked atomic.Bool
	condition           atomic.Pointer[condition]
	billedFrom          atomic.Pointer[time.Time]
	continuity          *Continuity
	admission           Admission
	// probedAt belongs to the checks.
	probedAt time.Time
	writes   writeTally
}

// New takes over a backend. The name is that of the application that configures it.
func New(name string, backend Backend, logger *slog.Logger, registerer prometheus.Registerer) *Store {
	s := &Store{Name: name, backend: backend, log: logger.With("store", name), metrics: newMetrics(registerer, name)}
	s.turns = make(chan struct{}, listsAtOnce)
	s.wasUsable.Store(s.InMemory())
	s.condition.Store(&condition{risks: map[Risk]string{}})
	s.continuity = newContinuity(backend, s.log)
	if watchful, ok := backend.(Watchful); ok {
		s.admission = watchful.Attach(s.continuity, s.log)
	}
	if s.admission == nil {
		s.admission = openToAll{}
	}
	return s
}

// Refuse makes every operation fail with this error. It is called before the store is used.
func (s *Store) Refuse(reason error) {
	s.refusal = reason
	s.wasUsable.Store(false)
}

// do does not take a caller's context: a hang-up in the middle would leave a write that nobody knows of.
func (s *Store) do(action *actionMetrics, work func(context.Context) error) error {
	return s.within(Timeout, action, work)
}

func (s *Store) within(limit time.Duration, action *actionMetrics, work func(context.Context) error) error {
	if s.refusal != nil {
		return s.refusal
	}
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	start := time.Now()
	return action.note(start, work(ctx))
}

// Get is Backend.Get.
func (s *Store) Get(key Key) (value []byte, err error) {
	err = s.do(&s.metrics.read, func(ctx context.Context) error {
		value, err = s.backend.Get(ctx, key)
		return err
	})
	return value, err
}

// GetCall is Backend.GetCall.
func (s *Store) GetCall(key Key, call CallName) (value []byte, hasPaid bool, err error) {
	err = s.do(&s.metrics.read, func(ctx context.Context) error {
		value, hasPaid, err = s.backend.GetCall(ctx, key, call)
		return err
	})
	return value, hasPaid, err
}

// Swap is Backend.Swap.
func (s *Store) Swap(change Change) (swapped bool, current []byte, err error) {
	err = s.write(func(ctx context.Context) error {
		swapped, current, err = s.backend.Swap(ctx, change)
		return err
	})
	return swapped, current, err
}

// SwapAll is Backend.SwapAll.
func (s *Store) SwapAll(changes ...Change) (swapped bool, err error) {
	err = s.write(func(ctx context.Context) error {
		swapped, err = s.backend.SwapAll(ctx, changes...)
		return err
	})
	return swapped, err
}

func (s *Store) write(work func(context.Context) error) error {
	s.noteAsked()
	err := s.do(&s.metrics.write, func(ctx context.Context) error {
		if err := s.admission.JudgeOnce(ctx); err != nil {
			return err
		}
		return work(ctx)
	})
	s.writes.note(err)
	return err
}

// noteAsked reads first, since a write to a shared flag would slow every core.
func (s *Store) noteAsked() {
	if !s.wasAsked.Load() {
		s.wasAsked.Store(true)
	}
}

// Due is Backend.Due. It also says whether the page is full, so that more may follow.
func (s *Store) Due(after Position, until time.Time, limit int) (page []Listed, isFull bool, err error) {
	err = s.do(&s.metrics.list, func(ctx context.Context) error {
		page, err = s.backend.Due(ctx, after, until, limit)
		return err
	})
	size := 0
	for _, listed := range page {
		size += len(listed.Value)
	}
	return page, len(page) == limit || size >= MaxPageBytes, err
}

// CountDue is Backend.CountDue.
func (s *Store) CountDue(space Space, until time.Time) (count int, err error) {
	err = s.do(&s.metrics.list, func(ctx context.Context) error {
		count, err = s.backend.CountDue(ctx, space, until)
		return err
	})
	return count, err
}

// Close is Backend.Close.
func (s *Store) Close() error { return s.backend.Close() }

// Backend is for a handler test, which does more to its store than the contract offers.
func (s *Store) Backend() Backend { return s.backend }

// InMemory reports whether the records end with the process.
func (s *Store) InMemory() bool {
	_, inMemory := s.backend.(Volatile)
	return inMemory
}

// IsInUse reports whether something needs the store, or this process has tried to write to it.
func (s *Store) IsInUse() bool { return s.IsNeeded == nil || s.wasAsked.Load() || s.IsNeeded() }
