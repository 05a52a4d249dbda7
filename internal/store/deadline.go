package store

import (
	"context"
	"sync/atomic"
	"time"
)

// shareDeadlineFor is how much sooner than Timeout an operation may be given up.
const shareDeadlineFor = 10 * time.Millisecond

// deadlines gives the operations that begin at about the same time one context, and so one timer.
type deadlines struct{ latest atomic.Pointer[deadline] }

type deadline struct {
	ctx         context.Context
	cancel      context.CancelFunc // never called: only its timer ends the context
	sharedUntil time.Time
}

// from gives a context that ends no later than Timeout after now.
func (d *deadlines) from(now time.Time) context.Context {
	latest := d.latest.Load()
	if latest == nil || !now.Before(latest.sharedUntil) {
		latest = &deadline{sharedUntil: now.Add(shareDeadlineFor)}
		latest.ctx, latest.cancel = context.WithDeadline(context.Background(), now.Add(Timeout))
		d.latest.Store(latest)
	}
	return latest.ctx
}
