package calls

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/calls/limits"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
)

// A write that the store would not take is offered again this often, for this long.
const (
	retryEvery = 500 * time.Millisecond
	retryFor   = 5 * time.Minute
	// maxRaces is how often a write starts over because another came first.
	maxRaces = 20
)

// Records is the call records of the store. Several guards may share it.
type Records struct {
	Store *store.Store
	// Clock may be nil.
	Clock *clock.Clock
	// MoneyOf reads a request that was logged without its amount. It gives nothing for one that moves no money.
	MoneyOf func(request []byte) calllog.Money
	// Reversing gives what else must change when a payment is reversed, or nil. It may be nil itself.
	Reversing func(*calllog.Step) (*store.Change, error)
	// TermsOf may be nil, which gives every user the default terms.
	TermsOf func(user string) Terms
	// Holds may be nil where there are no reservations.
	Holds Holds

	policy atomic.Pointer[limits.Policy]
	barred barFilter

	log     *slog.Logger
	metrics *bookMetrics

	closing  context.Context
	close    context.CancelFunc
	retries  sync.WaitGroup
	lookRate *rate.Limiter

	mu    sync.Mutex // also orders new retries and Close
	looks map[store.Key]*look
}

// Terms are what an operator allows one user beyond the defaults.
type Terms struct {
	// KeyLife is how long until a key that has paid may be used again. With 0 that is as long as the history has its row.
	KeyLife time.Duration
	// HasUnboundedRefunds lets a refund that names no payment go beyond what the history shows.
	HasUnboundedRefunds bool
}

func (b *Records) termsOf(user string) Terms {
	if b.TermsOf == nil {
		return Terms{}
	}
	return b.TermsOf(user)
}

// NewRecords takes over the store.
func NewRecords(s *store.Store, logger *slog.Logger, registerer prometheus.Registerer) *Records {
	b := &Records{Store: s, log: logger, metrics: newBookMetrics(registerer, s.Name), looks: map[store.Key]*look{}}
	b.barred.store = s
	b.SetPolicy(limits.Policy{Zone: time.UTC})
	b.lookRate = rate.NewLimiter(maxLooks, maxLooks/10)
	b.closing, b.close = context.WithCancel(context.Background())
	return b
}

// Close makes a last try at the writes that have failed so far, and closes the store.
func (b *Records) Close() error {
	b.mu.Lock()
	b.close()
	b.mu.Unlock()
	b.retries.Wait()
	return b.Store.Close()
}

// now is as exact as the store's order of what is due.
func (b *Records) now() time.Time { return b.Clock.Now().UTC().Truncate(time.Millisecond) }

// slot is a key, and what was last seen under it.
type slot struct {
	key    store.Key
	seen   []byte
	record *calllog.Record // nil if there is none
}

func (at *slot) see(stored []byte) (err error) {
	if at.record != nil && bytes.Equal(stored, at.seen) {
		return nil // as for a repeat that waits
	}
	at.seen = stored
	at.record, err = calllog.Decode(stored)
	return err
}

func (b *Records) read(key store.Key) (*slot, error) {
	stored, err := b.Store.Get(key)
	if err != nil {
		return nil, unavailable(err)
	}
	at := &slot{key: key}
	return at, at.see(stored)
}

func unavailable(err error) error { return fmt.Errorf("%w: %w", ErrUnavailable, err) }

var (
	// errUnchanged lets an edit end without a write.
	errUnchanged = errors.New("unchanged")
	// ErrOutraced is for a change that was to commit with a call's record, and whose own record has changed.
	ErrOutraced = errors.New("another write came first")
)

// edit is the one way to write a record: by compare-and-set, and together with its rows of the history
// and the changes along, which may be none. rule gets nil if there is no record. It runs again whenever another write came first.
func (b *Records) edit(at *slot, along []store.Change, rule func(*calllog.Record) (*calllog.Record, error)) error {
	for range maxRaces {
		next, err := rule(at.record)
		if errors.Is(err, errUnchanged) {
			return nil
		} else if err != nil {
			return err
		}
		write := b.change(at, next)
		write.Payments = b.paymentsChanged(at, next)
		swapped, current, err := b.swap(write, along)
		switch {
		case err != nil:
			return unavailable(err)
		case swapped:
			at.seen = write.New
			at.record = next
			if write.New == nil {
				at.record = nil
			}
			return nil
		case len(along) > 0 && bytes.Equal(current, at.seen):
			return ErrOutraced
		}
		if err := at.see(current); err != nil {
			return err
		}
	}
	return fmt.Errorf("%w: the record keeps changing", ErrUnavailable)
}

func (b *Records) swap(write store.Change, along []store.Change) (swapped bool, current []byte, err error) {
	if len(along) == 0 {
		return b.Store.Swap(write)
	}
	swapped, err = b.Store.SwapAll(append([]store.Change{write}, along...)...)
	if err == nil && !swapped {
		current, err = b.Store.Get(write.Key)
	}
	return swapped, current, err
}

func (b *Records) change(at *slot, r *calllog.Record) store.Change {
	write := store.Change{Key: at.key, Old: at.seen}
	if r.IsSpent() {
		return write
	}
	write.New = r.Encode()
	write.Due = r.Due()
	if write.Due.IsZero() { // a key does not expire while one of its outcomes is listed
		write.TTL = r.Life(b.now())
	}
	return write
}

// amend is edit for a rule that gives nil if the record is to stay as it is.
func (b *Records) amend(at *slot, rule func(*calllog.Record) (*calllog.Record, error), along ...store.Change) error {
	return b.edit(at, along, func(r *calllog.Record) (*calllog.Record, error) {
		if r == nil {
			return nil, ErrNotFound
		}
		next, err := rule(r)
		if next == nil && err == nil {
			return nil, errUnchanged
		}
		return next, err
	})
}

// Persist is for writes that nobody waits for. After a failure of the store it goes on in the background, and returns that failure.
func (b *Records) Persist(write func() error) error {
	isOutage := func(err error) bool { return errors.Is(err, ErrUnavailable) || errors.Is(err, store.ErrUnavailable) }
	err := write()
	if !isOutage(err) {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closing.Err() != nil {
		return err
	}
	b.retries.Go(func() {
		for giveUp, open := time.Now().Add(retryFor), true; open && time.Now().Before(giveUp); {
			open = sleep(b.closing, retryEvery)
			if !isOutage(write()) {
				return
			}
		}
	})
	return err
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
