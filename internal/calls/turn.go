package calls

import (
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Some writes depend on a subscriber's other payments, as a refund does on what is left of them. Those writes take turns, on all replicas.
// Each subscriber has a record that says nothing but whose turn was the last. A writer reads it, then reads the history,
// and replaces it in the commit that it has decided on. So that commit fails if another came in between.

const (
	// turnLife is far longer than any decision stays of use.
	turnLife = 24 * time.Hour
	// longestBackoff is the pause after losing many races.
	longestBackoff = 20 * time.Millisecond
)

var errCrowded = fmt.Errorf("%w: the subscriber's other payments keep coming first", ErrUnavailable)

// inTurn runs decide, which must commit the turn along with its own write. It does so again for as long as that gives ErrOutraced.
func (b *Records) inTurn(subscriber string, patience time.Duration, decide func(turn store.Change) error) error {
	key, giveUp := store.Subscriber.Key(subscriber), time.Now().Add(patience)
	for backoff := time.Millisecond / 4; ; backoff = min(2*backoff, longestBackoff) {
		last, err := b.Store.Get(key)
		if err != nil {
			return unavailable(err)
		}
		err = decide(store.Change{Key: key, Old: last, New: fmt.Appendf(nil, `{"version":1,"turn":%q}`, rand.Text()), TTL: turnLife})
		if !errors.Is(err, ErrOutraced) {
			return err
		}
		if time.Now().After(giveUp) {
			return errCrowded
		}
		time.Sleep(mathrand.N(backoff))
	}
}
