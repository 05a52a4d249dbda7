package calls

import (
	"context"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// maxLooks is how often a second all the waiting repeats together may read from one store.
const maxLooks = 400

// look is one reading of a key, which all the repeats that wait for it share.
type look struct {
	done chan struct{}
	seen []byte
	err  error
}

// awaitLook reads the slot again after a pause, or joins a reading that is already planned.
func (b *Records) awaitLook(ctx context.Context, at *slot, pause time.Duration) error {
	b.mu.Lock()
	l := b.looks[at.key]
	if l == nil {
		l = &look{done: make(chan struct{})}
		b.looks[at.key] = l
		key := at.key
		time.AfterFunc(max(pause, b.lookRate.Reserve().Delay()), func() { b.takeLook(key, l) })
	}
	b.mu.Unlock()
	select {
	case <-ctx.Done():
		return ErrRunning
	case <-l.done:
	}
	if l.err != nil {
		return unavailable(l.err)
	}
	return at.see(l.seen)
}

func (b *Records) takeLook(key store.Key, l *look) {
	// A repeat that comes from now on may have seen something newer than this reading will.
	b.mu.Lock()
	delete(b.looks, key)
	b.mu.Unlock()
	l.seen, l.err = b.Store.Get(key)
	close(l.done)
}
