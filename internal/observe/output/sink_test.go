package output

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// gated blocks until it is opened, and fails while it is broken.
type gated struct {
	Output
	open   chan struct{}
	broken atomic.Bool
}

func (g *gated) Write(p []byte) (int, error) {
	if <-g.open; g.broken.Load() {
		return 0, errors.New("broken")
	}
	return g.Output.Write(p)
}

func TestStalledSinkKeepsWhatFitsAndCountsTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &gated{open: make(chan struct{})}
		s, start := New(out, Options{QueueBytes: 6, Wait: time.Second}), time.Now()
		for i, want := range []error{ErrStalled, ErrStalled, ErrStalled, ErrFull} {
			_, err := fmt.Fprintln(s, i)
			Equal(t, err, want)
		}
		Equal(t, fmt.Sprint(time.Since(start), s.Stalled(), s.Dropped()), "1s true 1")
		Equal(t, string(s.Flush(time.Second)), "0\n1\n2\n")
		close(out.open)
		Equal(t, len(s.Flush(time.Second)), 0)
		Equal(t, out.String()+fmt.Sprint(s.Works()), "0\n1\n2\ntrue")
	})
}

func TestFailedLinesStayQueuedUnlessTheyAreSpilt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out, takes := &gated{open: make(chan struct{})}, atomic.Bool{}
		close(out.open)
		out.broken.Store(true)
		takes.Store(true)
		s := New(out, Options{QueueBytes: 100, Wait: time.Second, Spill: func([]byte, error) bool { return takes.Load() }})
		_, err := fmt.Fprintln(s, "spilt")
		Equal(t, fmt.Sprint(err, s.Stalled()), "<nil> false")
		takes.Store(false)
		_, err = fmt.Fprintln(s, "kept")
		Equal(t, errors.Is(err, ErrStalled) && s.Stalled(), true)
		out.broken.Store(false)
		s.Flush(time.Second)
		Equal(t, out.String(), "kept\n")
	})
}
