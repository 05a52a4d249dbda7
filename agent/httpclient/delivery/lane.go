package delivery

import (
	"context"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// atOnce is how many deliveries one replica has on their way to one server.
	atOnce    = 16
	lookEvery = 250 * time.Millisecond
	page      = 256
	// lookBack allows for a write that commits after it was due, and for clocks that differ.
	lookBack = 5 * time.Second
	// lookAtAllEvery finds what a look has missed, as when the store failed.
	lookAtAllEvery = 30 * time.Second
)

// lane sends one server's deliveries. Each server has its own, so a slow one holds up no other.
// A lane also remembers how far it has looked, so that it seldom has to read another's backlog.
type lane struct {
	*Courier
	app     string
	room    chan struct{}
	sending sync.WaitGroup
}

func newLane(c *Courier, app string) *lane {
	return &lane{Courier: c, app: app, room: make(chan struct{}, atOnce)}
}

func (l *lane) run(ctx context.Context) {
	defer l.sending.Wait()
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	from := store.Beginning(store.Delivery)
	var lookedAtAll time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if !l.Store.WasUsable() || l.Store.Trouble() != "" || l.mustWait() {
			continue
		}
		now := l.Clock.Now()
		if now.Sub(lookedAtAll) > lookAtAllEvery {
			from = store.Beginning(store.Delivery)
			lookedAtAll = now
		}
		if l.startAllDue(ctx, from, now) {
			from.Due = now.Add(-lookBack).Truncate(time.Millisecond)
		}
	}
}

// mustWait also holds if the store cannot say whether the server has asked for a pause.
func (l *lane) mustWait() bool {
	until, err := l.PausedUntil(l.app)
	return err != nil || !until.IsZero()
}

// startAllDue reports whether it has come to the end.
func (l *lane) startAllDue(ctx context.Context, after store.Position, now time.Time) bool {
	for {
		due, isFull, err := l.Store.Due(after, now, page)
		for _, listed := range due {
			after = listed.Position
			if !l.start(ctx, listed) {
				return false
			}
		}
		if !isFull {
			return err == nil
		}
	}
}

// start reports false if ctx ended first, or the server has asked for a pause.
func (l *lane) start(ctx context.Context, listed store.Listed) bool {
	d, err := decode(listed.Value)
	if err != nil || d.App != l.app {
		return true
	}
	select {
	case <-ctx.Done():
		return false
	case l.room <- struct{}{}:
	}
	if l.mustWait() {
		<-l.room
		return false
	}
	l.sending.Go(func() {
		defer func() { <-l.room }()
		if taken := l.take(listed, d); taken != nil {
			l.try(d, taken, jitter)
		}
	})
	return true
}
