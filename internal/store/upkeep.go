package store

import (
	"context"
	"crypto/rand"
	"maps"
	"sync"
	"time"
)

const (
	watchEvery = 2 * time.Second
	// firstWatchEvery makes a gateway ready soon after its store is.
	firstWatchEvery = 200 * time.Millisecond
	// probeEvery is how soon an idle replica learns that writes fail. "store copy" waits for such a write, to tell whether a gateway runs.
	probeEvery = 30 * time.Second
)

// condition is what the last look at a store found. Each text is "" if all is well.
type condition struct {
	// trouble is why the store cannot be used at all, and writeTrouble why it can only be read.
	trouble, writeTrouble string
	risks                 map[Risk]string
}

func (c *condition) isUp() bool { return c.trouble == "" && c.writeTrouble == "" }

// WasUsable reports whether the store has ever taken a write.
func (s *Store) WasUsable() bool { return s.wasUsable.Load() }

// Trouble is the error of the last look at the store, or "".
func (s *Store) Trouble() string { return s.condition.Load().trouble }

// WriteTrouble is why a store that can be read takes no writes, or "".
func (s *Store) WriteTrouble() string { return s.condition.Load().writeTrouble }

// Watch checks and sweeps the store until ctx ends, and calls healthy after each check that could read it.
// It leaves the store alone while it is not in use.
func (s *Store) Watch(ctx context.Context, healthy func()) {
	var lookout sync.WaitGroup
	defer lookout.Wait()
	if s.admission != (openToAll{}) {
		lookout.Go(func() { s.keepLooking(ctx) })
	}
	for pause := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		pause = watchEvery
		if !s.IsInUse() {
			continue
		}
		isReadable := s.Check()
		if s.Trouble() == "" {
			healthy()
		}
		// A full store takes no write until it has been swept.
		if isReadable {
			s.Sweep(ctx)
		}
		if !s.WasUsable() {
			pause = firstWatchEvery
		}
	}
}

// Check publishes the store's condition, and reports whether it can be read.
func (s *Store) Check() bool {
	before := s.condition.Load()
	risks, err := s.inspect()
	if err != nil {
		s.publish(&condition{trouble: err.Error(), risks: maps.Clone(before.risks)})
		return false
	}
	now := &condition{risks: risks}
	switch err := s.checkWrites(before); {
	case err == nil:
	case s.WasUsable():
		now.writeTrouble = "writes fail: " + err.Error()
	default:
		now.trouble = err.Error()
	}
	s.publish(now)
	if now.isUp() {
		s.wasUsable.Store(true)
	}
	return true
}

// inspect only reads.
func (s *Store) inspect() (map[Risk]string, error) {
	risks := map[Risk]string{}
	err := s.do(&s.metrics.upkeep, func(ctx context.Context) error {
		health, err := s.backend.Health(ctx)
		if err != nil {
			return err
		}
		s.metrics.size.Set(float64(health.Bytes))
		if health.FreeBytes != nil {
			s.metrics.free.WithLabelValues(s.Name).Set(float64(*health.FreeBytes))
		}
		maps.Copy(risks, health.Risks)
		return s.admission.Judge(ctx, health)
	})
	if err != nil || s.InMemory() {
		return risks, err
	}
	return risks, s.do(&s.metrics.upkeep, s.continuity.look)
}

// checkWrites believes the calls first: a small write of its own may fit where none of theirs does.
func (s *Store) checkWrites(before *condition) error {
	if s.InMemory() {
		_, err := s.writes.takeFailures()
		return err
	}
	hasFailed, failureOfAll := s.writes.takeFailures()
	if hasFailed || !before.isUp() || !s.WasUsable() || time.Since(s.probedAt) > probeEvery {
		if err := s.do(&s.metrics.upkeep, s.probe); err != nil {
			return err
		}
		s.probedAt = time.Now()
	}
	// The server is saved last, since a replica that finds it named asks no more questions about it.
	for _, save := range []func(context.Context) error{s.continuity.save, s.admission.Save} {
		if err := s.do(&s.metrics.upkeep, save); err != nil {
			return err
		}
	}
	return failureOfAll
}

// probe finds a store that can be read but takes no new record, such as a replica.
func (s *Store) probe(ctx context.Context) error {
	value := []byte(rand.Text())
	key := Watch.Key("probe", string(value))
	_, _, err := s.backend.Swap(ctx, Change{Key: key, New: value, TTL: time.Minute, Due: time.Now().Add(time.Hour)})
	if err == nil {
		_, _, err = s.backend.Swap(ctx, Change{Key: key, Old: value})
	}
	return err
}

// publish sets the metrics, and logs what has changed.
func (s *Store) publish(now *condition) {
	if alarm := s.continuity.alarm.Load(); alarm != nil {
		now.risks[alarm.Risk] = alarm.advice()
	}
	before := s.condition.Swap(now)
	for _, risk := range []Risk{Unacknowledged, RolledBack, Replaced} {
		s.publishRisk(risk, before.risks[risk], now.risks[risk])
	}
	s.metrics.up.Set(oneIf(now.isUp()))
	switch {
	case before.isUp() && !now.isUp():
		s.log.Error("the store is unavailable", "error", now.trouble+now.writeTrouble)
	case !before.isUp() && now.isUp():
		s.log.Info("the store is available")
	}
}

func (s *Store) publishRisk(risk Risk, before, advice string) {
	s.metrics.risks.WithLabelValues(string(risk)).Set(oneIf(advice != ""))
	isAlarm := risk == RolledBack || risk == Replaced
	switch {
	case advice == before:
	case isAlarm && advice == "":
		s.log.Info("the store's alarm has ended", "risk", risk)
	case isAlarm:
		s.log.Error("the store has lost replay keys, so payments are refused", "risk", risk, "advice", advice)
	case advice != "":
		s.log.Warn("the store may forget replay keys, and a retry may then be charged twice", "risk", risk, "advice", advice)
	}
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// Sweep takes turns with the calls. It leaves the rest of a large backlog, and whatever fails, for the next round.
func (s *Store) Sweep(ctx context.Context) {
	for more, end := true, time.Now().Add(2*watchEvery); more && ctx.Err() == nil && time.Now().Before(end); {
		err := s.do(&s.metrics.upkeep, func(ctx context.Context) (err error) {
			more, err = s.backend.Sweep(ctx)
			if err != nil || s.KeepPayments == 0 {
				return err
			}
			morePayments, err := s.backend.SweepPayments(ctx, time.Now().Add(-s.KeepPayments), s.billedFrom.Load())
			more = more || morePayments
			return err
		})
		if err != nil {
			return
		}
	}
}
