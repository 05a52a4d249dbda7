package store_test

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

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// page is as many records as Follow lists at once.
const page = 256

func memoryStore() *store.Store {
	return store.New("test", memory.New(1<<30, nil), new(Output).Logger(), prometheus.NewRegistry())
}

func TestFollowTakesEachRecordWhenDueAndWithinItsLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, start := memoryStore(), time.Now()
		for i := range 3 * page {
			_, _, err := s.Swap(store.Change{Key: store.Timer.Key(fmt.Sprint(i)), New: []byte("x"), Due: start.Add(time.Duration(i%2) * time.Hour)})
			Must(t, err)
		}
		var running, done atomic.Int32
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go s.Follow(ctx, store.Timer, 4, func(listed store.Listed) {
			if running.Add(1) > 4 || time.Now().Before(listed.Due) {
				t.Error("too many at once, or too early")
			}
			time.Sleep(time.Second)
			_, _, _ = s.Swap(store.Change{Key: listed.Key, Old: listed.Value})
			running.Add(-1)
			done.Add(1)
		})
		time.Sleep(time.Hour - time.Second)
		Equal(t, done.Load(), 3*page/2)
		time.Sleep(time.Hour)
		Equal(t, done.Load(), 3*page)
	})
}

// slowLists is a store whose lists are a second old when they arrive.
type slowLists struct{ store.Backend }

func (b slowLists) Due(ctx context.Context, after store.Position, until time.Time, limit int) ([]store.Listed, error) {
	defer time.Sleep(time.Second)
	return b.Backend.Due(ctx, after, until, limit)
}

func TestFollowRepeatsOnlyARecordThatItsWorkLeftDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := store.New("test", slowLists{memory.New(1<<30, nil)}, new(Output).Logger(), prometheus.NewRegistry())
		s.Check()
		_, _, err := s.Swap(store.Change{Key: store.Timer.Key("a"), New: []byte("x"), Due: time.Now()})
		Must(t, err)
		var tries atomic.Int32
		ctx, stop := context.WithCancel(t.Context())
		var following sync.WaitGroup
		following.Go(func() {
			s.Follow(ctx, store.Timer, 4, func(listed store.Listed) {
				// The work ends while the next list, which still has the record, is on its way.
				time.Sleep(time.Second / 2)
				if tries.Add(1) > 1 {
					_, _, _ = s.Swap(store.Change{Key: listed.Key, Old: listed.Value})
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
	s, key := memoryStore(), store.State.Key("counter")
	var writers sync.WaitGroup
	for writer := range 50 {
		writers.Go(func() {
			Must(t, s.Edit(key, time.Now().Add(Patience), func(current []byte) (store.Change, error) {
				return store.Change{New: append(strconv.AppendInt(nil, int64(10+writer), 10), current...)}, nil
			}))
		})
	}
	writers.Wait()
	all, _ := s.Get(key)
	Equal(t, len(all), 100)
}
