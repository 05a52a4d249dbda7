package store

import (
	"context"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func memoryStore() *Store {
	return New("test", newMemory(1<<30, nil), new(Output).Logger(), prometheus.NewRegistry())
}

func TestFollowTakesEachRecordWhenDueAndWithinItsLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, start := memoryStore(), time.Now()
		for i := range 3 * followPage {
			_, _, err := s.Swap(Change{Key: Timer.Key(fmt.Sprint(i)), New: []byte("x"), Due: start.Add(time.Duration(i%2) * time.Hour)})
			Must(t, err)
		}
		var running, done atomic.Int32
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go s.Follow(ctx, Timer, 4, func(listed Listed) {
			if running.Add(1) > 4 || time.Now().Before(listed.Due) {
				t.Error("too many at once, or too early")
			}
			time.Sleep(time.Second)
			_, _, _ = s.Swap(Change{Key: listed.Key, Old: listed.Value})
			running.Add(-1)
			done.Add(1)
		})
		time.Sleep(time.Hour - time.Second)
		Equal(t, done.Load(), 3*followPage/2)
		time.Sleep(time.Hour)
		Equal(t, done.Load(), 3*followPage)
	})
}

func TestEditLosesNoWrite(t *testing.T) {
	s, key := memoryStore(), State.Key("counter")
	var writers sync.WaitGroup
	for writer := range 50 {
		writers.Go(func() {
			Must(t, s.Edit(key, time.Now().Add(Patience), func(current []byte) (Change, error) {
				return Change{New: append(strconv.AppendInt(nil, int64(10+writer), 10), current...)}, nil
			}))
		})
	}
	writers.Wait()
	all, _ := s.Get(key)
	Equal(t, len(all), 100)
}
