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

// slowLists is a store whose lists are a second old when they arrive.
type slowLists struct{ Backend }

func (b slowLists) Due(ctx context.Context, after Position, until time.Time, limit int) ([]Listed, error) {
	defer time.Sleep(time.Second)
	return b.Backend.Due(ctx, after, until, limit)
}

func TestFollowRepeatsOnlyARecordThatItsWorkLeftDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New("test", slowLists{newMemory(1<<30, nil)}, new(Output).Logger(), prometheus.NewRegistry())
		s.wasUsable.Store(true)
		_, _, err := s.Swap(Change{Key: Timer.Key("a"), New: []byte("x"), Due: time.Now()})
		Must(t, err)
		var tries atomic.Int32
		ctx, stop := context.WithCancel(t.Context())
		var following sync.WaitGroup
		following.Go(func() {
			s.Follow(ctx, Timer, 4, func(listed Listed) {
				// The work ends while the next list, which still has the record, is on its way.
				time.Sleep(time.Second / 2)
				if tries.Add(1) > 1 {
					_, _, _ = s.Swap(Change{Key: listed.Key, Old: listed.Value})
				}
			})
		})
		time.Sleep(time.Minute)
		stop()
		following.Wait()
		Equal(t, tries.Load(), 2)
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
