package admin

import (
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

type byState = map[store.PaymentState]int

func TestABusyDayIsCountedOnceAndHoldsUpNoPage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(10 * time.Minute) // into the hour
		var counted atomic.Int32
		c := newHourCounter(func(time.Time, time.Time) (byState, error) {
			counted.Add(1)
			time.Sleep(time.Second)
			return byState{store.PaymentDone: 1_000_000}, nil
		})
		go c.run(t.Context())
		time.Sleep(time.Minute)
		Equal(t, counted.Load(), 0) // nobody has looked

		start := time.Now()
		for range 100 {
			c.look()
			time.Sleep(3 * time.Second)
		}
		Equal(t, time.Since(start), 300*time.Second)
		Equal(t, counted.Load(), chartHours+2) // only the present hour again, after its rests
	})
}

func TestChartRecoversFromAStoreThatFailed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tries atomic.Int32
		c := newHourCounter(func(time.Time, time.Time) (byState, error) {
			if tries.Add(1) == 1 {
				return nil, errors.New("down")
			}
			return byState{}, nil
		})
		go c.run(t.Context())
		c.look()
		synctest.Wait()
		_, trouble := c.look()
		Equal(t, trouble, "down")
		time.Sleep(recountOpenAfter)
		c.look()
		synctest.Wait()
		hours, trouble := c.look()
		Equal(t, trouble, "")
		Equal(t, len(hours), chartHours)
	})
}

func TestChartShowsOneUnknownPaymentAmongAMillion(t *testing.T) {
	now := time.Date(2026, 1, 5, 10, 30, 0, 0, time.UTC)
	c := drawChart(map[time.Time]hourCount{hourBefore(now, 0): {byState: byState{store.PaymentDone: 1_000_000, store.PaymentUnknown: 1}}}, now)
	last := c.Bars[chartHours-1]
	Equal(t, last.Title, "2026-01-05 10:00 UTC, 1000000 done, 1 unknown")
	Equal(t, last.Blocks[1], block{store.PaymentUnknown, 1, chartTop - 1, minBlock})
	Equal(t, c.Uncounted, chartHours-1)
}
