package store

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	watchEvery = 2 * time.Second
	// firstWatchEvery makes a gateway ready soon after its store is.
	firstWatchEvery = 200 * time.Millisecond
)

// Store is a Backend as the gateway uses it: bounded in time, measured and watched.
type Store struct {
	Name string
	// KeepPayments is how long the history keeps a payment. With 0 there is none. It is set before the store is used.
	KeepPayments time.Duration

	backend Backend
	log     *slog.Logger
	metrics *metrics

	wasUsable, wasAsked atomic.Bool
	trouble             atomic.Pointer[string]
	risks               map[Risk]string // those last warned of
}

// New takes over a backend. The name is that of the application that configures it.
func New(name string, backend Backend, logger *slog.Logger, registerer prometheus.Registerer) *Store {
	s := &Store{Name: name, backend: backend, log: logger.With("store", name), metrics: newMetrics(registerer, name)}
	s.wasUsable.Store(s.InMemory())
	s.trouble.Store(new(""))
	return s
}

// do does not take a caller's context: a hang-up in the middle would leave a write that nobody knows of.
func (s *Store) do(action *actionMetrics, work func(context.Context) error) error {
	return s.doWithin(Timeout, action, work)
}

func (s *Store) doWithin(limit time.Duration, action *actionMetrics, work func(context.Context) error) error {
	ctx, start := context.Background(), time.Now()
	if !s.InMemory() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	err := work(ctx)
	if action.duration.Observe(time.Since(start).Seconds()); err != nil {
		action.errors.Inc()
	}
	return err
}

// Get is Backend.Get.
func (s *Store) Get(key Key) (value []byte, err error) {
	err = s.do(&s.metrics.read, func(ctx context.Context) error {
		value, err = s.backend.Get(ctx, key)
		return err
	})
	return value, err
}

// Swap is Backend.Swap.
func (s *Store) Swap(change Change) (swapped bool, current []byte, err error) {
	s.noteAsked()
	err = s.do(&s.metrics.write, func(ctx context.Context) error {
		swapped, current, err = s.backend.Swap(ctx, change)
		return err
	})
	return swapped, current, err
}

// CanSwapBoth reports whether the store can change two records at once.
func (s *Store) CanSwapBoth() bool {
	redis, isRedis := s.backend.(*redisStore)
	return !isRedis || redis.topology != cluster
}

// SwapBoth is Backend.SwapBoth.
func (s *Store) SwapBoth(a, b Change) (swapped bool, err error) {
	s.noteAsked()
	err = s.do(&s.metrics.write, func(ctx context.Context) error {
		swapped, err = s.backend.SwapBoth(ctx, a, b)
		return err
	})
	return swapped, err
}

// noteAsked reads first, since a write to a shared flag would slow every core.
func (s *Store) noteAsked() {
	if !s.wasAsked.Load() {
		s.wasAsked.Store(true)
	}
}

// Due is Backend.Due.
func (s *Store) Due(after Position, until time.Time, limit int) (all []Listed, err error) {
	err = s.do(&s.metrics.list, func(ctx context.Context) error {
		all, err = s.backend.Due(ctx, after, until, limit)
		return err
	})
	return all, err
}

// CountDue is Backend.CountDue.
func (s *Store) CountDue(space Space, until time.Time) (count int, err error) {
	err = s.do(&s.metrics.list, func(ctx context.Context) error {
		count, err = s.backend.CountDue(ctx, space, until)
		return err
	})
	return count, err
}

// WasUsable reports whether the store has ever taken a write.
func (s *Store) WasUsable() bool { return s.wasUsable.Load() }

// Trouble is the error of the last look at the store, or "".
func (s *Store) Trouble() string { return *s.trouble.Load() }

// Close is Backend.Close.
func (s *Store) Close() error { return s.backend.Close() }

// Watch checks and sweeps the store until ctx ends, and calls healthy after each good check.
// It leaves the store alone while inUse says that nothing needs it, and nothing has been written.
func (s *Store) Watch(ctx context.Context, inUse func() bool, healthy func()) {
	for pause := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if pause = watchEvery; !s.wasAsked.Load() && !inUse() {
			continue
		}
		if s.check() {
			healthy()
			s.sweep(ctx)
		} else if !s.WasUsable() {
			pause = firstWatchEvery
		}
	}
}

func (s *Store) check() bool {
	var health Health
	err := s.do(&s.metrics.upkeep, func(ctx context.Context) (err error) {
		if health, err = s.backend.Health(ctx); err == nil && !s.WasUsable() {
			err = s.probe(ctx)
		}
		return err
	})
	if err != nil {
		s.metrics.up.Set(0)
		if *s.trouble.Swap(new(err.Error())) == "" {
			s.log.Error("the store is unavailable", "error", err)
		}
		return false
	}
	s.noteRisks(health.Risks)
	s.metrics.up.Set(1)
	s.metrics.size.Set(float64(health.Bytes))
	if s.wasUsable.Store(true); *s.trouble.Swap(new("")) != "" {
		s.log.Info("the store is available")
	}
	return true
}

// probe finds a store that can be read but not written, such as a replica.
func (s *Store) probe(ctx context.Context) error {
	value := []byte(rand.Text())
	key := Key{Replay, sha256.Sum256(value)}
	_, _, err := s.backend.Swap(ctx, Change{Key: key, New: value, TTL: time.Minute, Due: time.Now().Add(time.Hour)})
	if err == nil {
		_, _, err = s.backend.Swap(ctx, Change{Key: key, Old: value})
	}
	return err
}

func (s *Store) noteRisks(risks map[Risk]string) {
	for _, risk := range []Risk{Eviction, Unacknowledged} {
		advice, value := risks[risk], 0.0
		if advice != "" {
			value = 1
		}
		if s.metrics.risks.WithLabelValues(string(risk)).Set(value); advice != "" && advice != s.risks[risk] {
			s.log.Warn("the store may forget replay keys, and a retry may then be charged twice", "risk", risk, "advice", advice)
		}
	}
	s.risks = risks
}

// sweep takes turns with the calls, and leaves the rest of a large backlog for the next round.
func (s *Store) sweep(ctx context.Context) {
	for more, end := true, time.Now().Add(2*watchEvery); more && ctx.Err() == nil && time.Now().Before(end); {
		_ = s.do(&s.metrics.upkeep, func(ctx context.Context) (err error) { // counted, and tried again
			more, err = s.backend.Sweep(ctx)
			if err != nil || !s.HasHistory() {
				return err
			}
			morePayments, err := s.backend.SweepPayments(ctx, time.Now().Add(-s.KeepPayments))
			more = more || morePayments
			return err
		})
	}
}

// InMemory reports whether the records end with the process.
func (s *Store) InMemory() bool {
	_, inMemory := s.backend.(*memory)
	return inMemory
}

// WasWritten reports whether this process has tried to write a record.
func (s *Store) WasWritten() bool { return s.wasAsked.Load() }

// Clear empties a memory store between two handler tests.
func (s *Store) Clear() { s.backend.(*memory).clear() }
