package postgres

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// Each commit adds a small row of its own, a mark. Each transaction looks for the marks that were acknowledged before it began.
// Both travel with the work itself, so they cost no round trip, and no pooler or proxy can send them to another server.
//
// Commits are lost from the end. So a mark that a later commit has found need not be looked for again, and only a few are left.
// A mark is never updated: a row that changed with every commit would be locked by a slow one, and slow to read beside a pg_dump.

// markTTL removes the marks of replicas that have gone. It is longer than any outage that a replica lives through.
const markTTL = 30 * 24 * time.Hour

const (
	lookBack = `SELECT (SELECT count(*) FROM tollbridge_records WHERE id = ANY ($1::bytea[])), (SELECT value FROM tollbridge_records WHERE id = $2),
		pg_postmaster_start_time(), 'tollbridge_records'::regclass::oid::bigint, current_setting('transaction_read_only')::boolean`
	markAndLookBack = `WITH mark AS (INSERT INTO tollbridge_records (id, space, expires, value)
		VALUES ($3, get_byte($3, 0), NOW + $4, '{"version":1}')) ` + lookBack
	removeMarks = `DELETE FROM tollbridge_records WHERE id >= $1 AND id < $2`
)

var postgresMarkAndLookBack = toPostgres.Replace(markAndLookBack)

// errBehind is no loss yet: a standby may have received what it does not show.
var errBehind = errors.New("the server is read-only, and lacks this gateway's latest writes")

// trail is the marks of one process. It is nil unless a Store uses the backend, and then does nothing.
type trail struct {
	continuity *store.Continuity
	admission  *admission
	// prefix is followed by a mark's number in its key.
	prefix [24]byte

	mu   sync.Mutex
	last uint64
	// latest has the acknowledged marks that no later commit has found. It is replaced, and never changed in place.
	latest []uint64
	open   map[*passage]struct{}
	// removedBelow is where the next removal starts.
	removedBelow uint64
}

// passage is one transaction.
type passage struct {
	trail    *trail
	expected []uint64
	// mark is 0 if the transaction leaves none.
	mark uint64
}

func newTrail(c *store.Continuity, a *admission) *trail {
	t := &trail{continuity: c, admission: a, open: map[*passage]struct{}{}}
	_, _ = rand.Read(t.prefix[:]) // cannot fail
	return t
}

func (t *trail) id(mark uint64) []byte {
	key := store.Key{Space: store.Watch}
	copy(key.Hash[:], t.prefix[:])
	binary.BigEndian.PutUint64(key.Hash[len(t.prefix):], mark)
	return key.ID()
}

func (t *trail) begin(leavesMark bool) *passage {
	if t == nil {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	p := &passage{trail: t, expected: t.latest}
	if leavesMark {
		t.last++
		p.mark = t.last
	}
	t.open[p] = struct{}{}
	return p
}

// queue adds the passage's statement to its transaction.
func (p *passage) queue(batch *pgx.Batch) {
	if p == nil {
		return
	}
	ids := make([][]byte, len(p.expected))
	for i, mark := range p.expected {
		ids[i] = p.trail.id(mark)
	}
	if p.mark == 0 {
		batch.Queue(lookBack, ids, store.AlarmKey.ID()).QueryRow(p.report)
		return
	}
	batch.Queue(postgresMarkAndLookBack, ids, store.AlarmKey.ID(), p.trail.id(p.mark), markTTL.Milliseconds()).QueryRow(p.report)
}

func (p *passage) report(row pgx.Row) error {
	var marks int
	var alarm []byte
	var started time.Time
	met := server{Version: serverVersion}
	if err := row.Scan(&marks, &alarm, &started, &met.Table, &met.isReadOnly); err != nil {
		return err
	}
	met.Started = started.UnixMicro()
	hasLost := marks < len(p.expected)
	if hasLost && met.isReadOnly {
		return errBehind
	}
	p.trail.admission.meet(met)
	if hasLost {
		p.trail.continuity.NoteLoss()
		p.forgetExpected()
	}
	p.trail.continuity.NoteAlarm(alarm)
	return nil
}

// forgetExpected keeps one loss from raising the alarm again after it has been cleared.
func (p *passage) forgetExpected() {
	p.trail.mu.Lock()
	defer p.trail.mu.Unlock()
	p.trail.latest = p.unexpected()
}

// unexpected gives the latest marks that the passage did not look for. It needs the trail's lock.
func (p *passage) unexpected() []uint64 {
	return slices.DeleteFunc(slices.Clone(p.trail.latest), func(mark uint64) bool { return slices.Contains(p.expected, mark) })
}

// end is called before the caller learns of a commit.
func (p *passage) end(hasCommitted bool) {
	if p == nil {
		return
	}
	t := p.trail
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.open, p)
	if hasCommitted && p.mark != 0 {
		t.latest = append(p.unexpected(), p.mark)
	}
}

// spent gives the range of the marks that nothing will look for, and that have not been removed.
func (t *trail) spent() (from, below uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	needed := append(slices.Clone(t.latest), t.last+1)
	for p := range t.open {
		needed = append(needed, p.expected...)
		if p.mark != 0 {
			needed = append(needed, p.mark)
		}
	}
	return t.removedBelow, slices.Min(needed)
}

func (p *engine) removeSpentMarks(ctx context.Context) error {
	t := p.trail
	if t == nil {
		return nil
	}
	from, below := t.spent()
	if below <= from {
		return nil
	}
	if _, err := p.Write(ctx, sqlstore.Statement{Text: removeMarks, Args: []any{t.id(from), t.id(below)}, IsSweep: true}); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.removedBelow = below
	return nil
}
