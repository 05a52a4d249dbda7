package calls

import (
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"time"

	"encoding/json"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Some writes depend on a subscriber's other payments, as a refund does on what is left of them, and a debit on its limits. Those writes take turns, on all replicas.
// Each subscriber has a record that says whose turn was the last. A writer reads it, then reads the history,
// and replaces it in the commit that it has decided on. So that commit fails if another came in between.

const (
	// turnLife is far longer than any decision stays of use.
	turnLife = 24 * time.Hour
	// holdsLife is for a record that lists holds. Each of their steps writes it again.
	holdsLife = 40 * turnLife
	// turnVersion 1 had no holds.
	turnVersion = 2
	// longestBackoff is the pause after losing many races.
	longestBackoff = 20 * time.Millisecond
)

// turn is a subscriber's record.
type turn struct {
	Version int    `json:"version"`
	Stamp   string `json:"turn"`
	// Holds has the Session-Ids of the reservations that count against limits. Some may have ended.
	Holds []string `json:"holds,omitempty"`

	key  store.Key
	seen []byte
}

func (t *turn) change() store.Change {
	t.Version, t.Stamp = turnVersion, rand.Text()
	change := store.Change{Key: t.key, Old: t.seen, TTL: turnLife}
	change.New, _ = json.Marshal(t) // every field can be encoded
	if len(t.Holds) > 0 {
		change.TTL = holdsLife
	}
	return change
}

var errCrowded = fmt.Errorf("%w: the subscriber's other payments keep coming first", ErrUnavailable)

// inTurn runs decide, which must commit the turn along with its own write. It does so again for as long as that gives ErrOutraced.
func (b *Records) inTurn(subscriber string, patience time.Duration, decide func(*turn) error) error {
	key, giveUp := store.Subscriber.Key(subscriber), time.Now().Add(patience)
	for backoff := time.Millisecond / 4; ; backoff = min(2*backoff, longestBackoff) {
		last, err := b.Store.Get(key)
		if err != nil {
			return unavailable(err)
		}
		own := &turn{key: key, seen: last}
		if last != nil && (json.Unmarshal(last, own) != nil || own.Version > turnVersion) {
			return fmt.Errorf("%w: a subscriber's record is damaged, or is of a later release", ErrUnavailable)
		}
		err = decide(own)
		if !errors.Is(err, ErrOutraced) {
			return err
		}
		if time.Now().After(giveUp) {
			return errCrowded
		}
		time.Sleep(mathrand.N(backoff))
	}
}
