package store

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestEveryOperationGetsAlmostAllOfItsTimeAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d deadlines
		var operations sync.WaitGroup
		for pause := range 30 {
			time.Sleep(time.Duration(pause) * time.Millisecond)
			start := time.Now()
			ctx := d.from(start)
			operations.Go(func() {
				<-ctx.Done()
				Equal(t, time.Since(start) <= Timeout && time.Since(start) > Timeout-shareDeadlineFor, true)
			})
		}
		operations.Wait()
	})
}
