package replay

import (
	"crypto/rand"
	"errors"

	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
)

// Standalone is the journal of a request that has no replay key, but must be listed if its outcome is unknown.
// It writes nothing until Sending.
type Standalone struct{ *Claim }

// Standalone makes one. The request's Key only describes it.
func (g *Guard) Standalone(request Request) Standalone {
	c := &Claim{guard: g, book: g.options.Book, request: request, secret: rand.Text()[:16], ttl: g.options.TTL}
	c.key = store.Replay.Key(rand.Text())
	c.written = c.hold(c.fresh())
	return Standalone{c}
}

// End lists the request if its outcome is unknown, and forgets it otherwise.
func (s Standalone) End() {
	if len(s.entries) == 0 {
		return
	}
	if s.entries[0].ending == unknown {
		_ = s.Finish(Reply{Code: "unknown"}) // only a claim that took a key over can fail
		return
	}
	_ = s.book.persist(func() error {
		// A write that failed may have taken effect all the same.
		if s.seen == nil {
			if err := s.refresh(); err != nil {
				return err
			}
		}
		s.Release()
		return nil
	})
}

// Known returns what has become known of an outcome, or nil. The caller is taken to act on it.
func (books Books) Known(id string) (known *journal.Answer, _ error) {
	b, at, _, err := books.find(id)
	if err != nil {
		return nil, err
	}
	_, sendID, _ := parseOutcomeID(id)
	err = b.edit(at, 0, func(r *record) (*record, error) {
		if r == nil || r.send(sendID) == nil {
			return nil, ErrNotFound
		}
		s := r.send(sendID)
		if known = s.known(); s.Answer != nil || s.Settlement == nil || s.Relied {
			return nil, errUnchanged
		}
		s.Relied = true
		return r, nil
	})
	return known, err
}

// Persist makes a write that nobody waits for. After a failure of the store it goes on in the background, and returns that failure.
func (g *Guard) Persist(write func() error) error {
	return g.options.Book.persist(func() error {
		err := write()
		if errors.Is(err, store.ErrUnavailable) {
			return errors.Join(ErrUnavailable, err)
		}
		return err
	})
}
