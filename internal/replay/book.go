package replay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
)

// A write that the store would not take is offered again this often, for this long.
const (
	retryEvery = 500 * time.Millisecond
	retryFor   = 5 * time.Minute
	// maxRaces is how often a write starts over because another came first.
	maxRaces = 20
)

// Book is the replay records of one store. Several guards may share it.
type Book struct {
	Store *store.Store
	// KeepOpen stops a key from expiring while one of its outcomes is listed.
	KeepOpen bool

	log     *slog.Logger
	metrics *bookMetrics

	closing  context.Context
	close    context.CancelFunc
	retries  sync.WaitGroup
	lookRate *rate.Limiter

	mu    sync.Mutex // also orders new retries and Close
	looks map[store.Key]*look
}

// NewBook makes a book that owns the store.
func NewBook(s *store.Store, logger *slog.Logger, registerer prometheus.Registerer) *Book {
	b := &Book{Store: s, log: logger, metrics: newBookMetrics(registerer, s.Name), looks: map[store.Key]*look{}}
	b.lookRate = rate.NewLimiter(maxLooks, maxLooks/10)
	b.closing, b.close = context.WithCancel(context.Background())
	return b
}

// Close makes a last try at the writes that have failed so far, and closes the store.
func (b *Book) Close() error {
	b.mu.Lock()
	b.close()
	b.mu.Unlock()
	b.retries.Wait()
	return b.Store.Close()
}

// slot is a key, and what was last seen under it.
type slot struct {
	key  store.Key
	seen []byte
	// written is seen as a record, if this slot's last edit wrote it. It spares the next edit the decoding.
	written *record
}

// take returns a record that the caller may change.
func (at *slot) take() (*record, error) {
	if r := at.written; r != nil {
		at.written = nil
		return r, nil
	}
	return decodeRecord(at.seen)
}

// errUnchanged lets an edit end without a write.
var errUnchanged = errors.New("unchanged")

// edit changes a record by compare-and-set. The function gets nil if there is none, and returns nil to delete it.
// It runs again whenever another write came first, and its error ends the edit.
func (b *Book) edit(at *slot, ttl time.Duration, change func(*record) (*record, error)) error {
	for range maxRaces {
		r, err := at.take()
		if err == nil {
			r, err = change(r)
		}
		if errors.Is(err, errUnchanged) {
			return nil
		} else if err != nil {
			return err
		}
		write := b.change(at, r, ttl)
		swapped, current, err := b.Store.Swap(write)
		switch {
		case err != nil:
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		case swapped:
			at.seen, at.written = write.New, r
			return nil
		}
		at.seen = current
	}
	return fmt.Errorf("%w: the record keeps changing", ErrUnavailable)
}

// change takes the TTL from the record if none is given.
func (b *Book) change(at *slot, r *record, ttl time.Duration) store.Change {
	write := store.Change{Key: at.key, Old: at.seen}
	if r == nil {
		return write
	}
	if ttl == 0 && r.Call != nil {
		ttl = time.Duration(r.Call.TTLSeconds * float64(time.Second))
	}
	r.tidy()
	write.New, write.Due = r.encode(), r.due()
	switch lease := max(time.Until(r.Deadline), time.Millisecond); {
	case r.State == claimed:
		write.TTL = lease
	case write.Due.IsZero() || !b.KeepOpen:
		write.TTL = max(ttl, lease) // however short the TTL is set, a key must not come free while its request runs
	}
	return write
}

// read makes a slot of what is stored now.
func (b *Book) read(key store.Key) (*slot, *record, error) {
	seen, err := b.Store.Get(key)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	r, err := decodeRecord(seen)
	return &slot{key: key, seen: seen}, r, err
}

// persist is for writes that nobody waits for. After a failure it goes on in the background, and returns that failure.
func (b *Book) persist(write func() error) error {
	err := write()
	b.mu.Lock()
	defer b.mu.Unlock()
	if errors.Is(err, ErrUnavailable) && b.closing.Err() == nil {
		b.retries.Go(func() {
			for giveUp, open := time.Now().Add(retryFor), true; open && time.Now().Before(giveUp); {
				if open = sleep(b.closing, retryEvery); !errors.Is(write(), ErrUnavailable) {
					return
				}
			}
		})
	}
	return err
}

// noteAnswer stores an answer that came after its request was given up.
func (b *Book) noteAnswer(key store.Key, id string, answer journal.Answer) {
	err := b.persist(func() error {
		at, _, err := b.read(key)
		if err != nil {
			return err
		}
		var contradicted *send
		err = b.edit(at, 0, func(r *record) (*record, error) {
			if contradicted = nil; r == nil || r.send(id) == nil {
				return nil, errUnchanged
			}
			if r.send(id).learn(answer) {
				contradicted = r.send(id)
			}
			return r, nil
		})
		if err == nil && contradicted != nil {
			b.log.Error("an answer contradicts a settlement", "id", outcomeID(key, id), "session_id", contradicted.SessionID,
				"result", answer.ResultCode, "state", contradicted.state())
		}
		return err
	})
	if err != nil {
		b.log.Error("replay store failed", "error", err, "id", outcomeID(key, id))
	}
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
