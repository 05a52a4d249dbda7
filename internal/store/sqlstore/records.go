// Package sqlstore has what SQLite and PostgreSQL share: the schema, the statements, and the gathering of requests into batches.
package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// SweepRows keeps a sweep's statement about as short as a commit.
const SweepRows = 200

// Engine is what differs between SQLite and PostgreSQL. Statements are written for both, with NOW for the
// database's clock in Unix milliseconds.
type Engine interface {
	// Reader connects and migrates, if that has not happened yet.
	Reader(ctx context.Context) (*sql.DB, error)
	// Write returns how many rows the last statement changed, once that is durable.
	// If one of several statements changes no row, it undoes the others and returns 0.
	Write(ctx context.Context, statements ...Statement) (int64, error)
	Translate(statement string) string
	IndexUnbilled(ctx context.Context) error
	Health(ctx context.Context) (store.Health, error)
	Close() error
}

// Statement is one write.
type Statement struct {
	Text string
	Args []any
	// Payment, if set, takes the place of Text and Args. It is a row to add or bring up to date, so it always changes one.
	Payment *store.Payment
	// IsSweep says that no harm is done if the store forgets this write.
	IsSweep bool
}

// Lookup is the read of one record. Its call is empty for a plain Get.
type Lookup struct {
	Key  store.Key
	Call store.CallName
}

// SharedRead is a lookup in a batch.
type SharedRead = Request[Lookup, Found]

// Found is what a lookup gives.
type Found struct {
	Value   []byte
	HasPaid bool
}

// Tables is most of a Backend on either engine.
type Tables struct {
	Engine
	get, Insert, Update, Remove, DueQuery, count, sweep string
	// InsertDue is Insert for a record with a due time. UpdateShrunk is Update for one that gets shorter, and has none.
	InsertDue, UpdateShrunk string
}

// Live is the condition for a record that has not expired, and GetRecord reads one.
const (
	Live      = "(expires IS NULL OR expires > NOW)"
	GetRecord = "SELECT value FROM tollbridge_records WHERE id = $1 AND " + Live
)

// New makes the statements for an engine.
func New(e Engine) *Tables {
	const listed = " FROM tollbridge_records WHERE space = $1 AND due <= $2 AND " + Live
	s := &Tables{
		Engine: e,
		get:    e.Translate(GetRecord),
		// A repeated write changes the row again, so that it too waits for a synchronous standby.
		Insert: e.Translate(`INSERT INTO tollbridge_records AS r (id, value, expires, due, space) VALUES ($1, $2, NOW + $3, $4, $5)
			ON CONFLICT (id) DO UPDATE SET value = excluded.value, expires = excluded.expires, due = excluded.due
			WHERE r.expires <= NOW OR r.value = excluded.value`),
		Update:   e.Translate("UPDATE tollbridge_records SET value = $2, expires = NOW + $3, due = $4 WHERE id = $1 AND value IN ($5, $2) AND " + Live),
		Remove:   e.Translate("DELETE FROM tollbridge_records WHERE id = $1 AND value = $2"),
		DueQuery: e.Translate("SELECT id, due, value" + listed + " AND (due, id) > ($3, $4) ORDER BY due, id LIMIT $5"),
		count:    e.Translate("SELECT count(*)" + listed),
		sweep: e.Translate(`DELETE FROM tollbridge_records WHERE id IN
			(SELECT id FROM tollbridge_records WHERE expires <= NOW ORDER BY expires LIMIT $1 SKIPLOCKED)`),
	}
	s.InsertDue = s.Insert
	s.UpdateShrunk = s.Update
	return s
}

// Get reads a live record, or gives nil.
func (s *Tables) Get(ctx context.Context, key store.Key) (value []byte, err error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return nil, err
	}
	if err = db.QueryRowContext(ctx, s.get, key.ID()).Scan(&value); errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return value, err
}

// TimesOf gives a change's TTL and due time in milliseconds.
func TimesOf(c *store.Change) (ttl, due sql.NullInt64) {
	if c.TTL > 0 {
		ttl = sql.NullInt64{Int64: max(1, c.TTL.Milliseconds()), Valid: true}
	}
	if !c.Due.IsZero() {
		due = sql.NullInt64{Int64: c.Due.UnixMilli(), Valid: true}
	}
	return ttl, due
}

// StatementFor gives the statement that makes a change, if the record is as the change expects.
func (s *Tables) StatementFor(c store.Change) Statement {
	ttl, due := TimesOf(&c)
	switch {
	case c.New == nil:
		return Statement{Text: s.Remove, Args: []any{c.Key.ID(), c.Old}}
	case c.Old == nil && due.Valid:
		return Statement{Text: s.InsertDue, Args: []any{c.Key.ID(), c.New, ttl, due, int64(c.Key.Space)}}
	case c.Old == nil:
		return Statement{Text: s.Insert, Args: []any{c.Key.ID(), c.New, ttl, due, int64(c.Key.Space)}}
	case !due.Valid && len(c.New) < len(c.Old):
		return Statement{Text: s.UpdateShrunk, Args: []any{c.Key.ID(), c.New, ttl, due, c.Old}}
	}
	return Statement{Text: s.Update, Args: []any{c.Key.ID(), c.New, ttl, due, c.Old}}
}

// statementsFor puts first those that may change nothing.
func (s *Tables) statementsFor(changes ...store.Change) (all []Statement) {
	for _, c := range changes {
		all = append(all, s.StatementFor(c))
	}
	for _, c := range changes {
		for i := range c.Payments {
			all = append(all, Statement{Payment: &c.Payments[i]})
		}
	}
	return all
}

// SwapAll takes the rows in the order of their keys, so that two replicas cannot deadlock.
func (s *Tables) SwapAll(ctx context.Context, changes ...store.Change) (bool, error) {
	ordered := slices.SortedFunc(slices.Values(changes), func(a, b store.Change) int { return a.Key.Compare(b.Key) })
	changed, err := s.Write(ctx, s.statementsFor(ordered...)...)
	return err == nil && changed > 0, err
}

// Swap makes one change, or gives the value that was in its way.
func (s *Tables) Swap(ctx context.Context, c store.Change) (swapped bool, current []byte, err error) {
	changed, err := s.Write(ctx, s.statementsFor(c)...)
	if err != nil || changed > 0 {
		return err == nil, nil, err
	}
	current, err = s.Get(ctx, c.Key)
	return err == nil && c.New == nil && current == nil, current, err
}

// Due implements store.Backend.
func (s *Tables) Due(ctx context.Context, after store.Position, until time.Time, limit int) ([]store.Listed, error) {
	return s.List(ctx, after.Key.Space, s.DueQuery, int64(after.Key.Space), until.UnixMilli(), after.Due.UnixMilli(), after.Key.ID(), limit)
}

// List runs a query for id, due and value.
func (s *Tables) List(ctx context.Context, space store.Space, query string, args ...any) (all []store.Listed, _ error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for size := 0; size < store.MaxPageBytes && rows.Next(); {
		var id, value []byte
		var due int64
		if err := rows.Scan(&id, &due, &value); err != nil {
			return nil, err
		}
		key := store.Key{Space: space}
		copy(key.Hash[:], id[1:])
		size += len(value)
		all = append(all, store.Listed{Position: store.Position{Due: time.UnixMilli(due), Key: key}, Value: value})
	}
	return all, rows.Err()
}

// CountDue implements store.Backend.
func (s *Tables) CountDue(ctx context.Context, space store.Space, until time.Time) (count int, _ error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return 0, err
	}
	err = db.QueryRowContext(ctx, s.count, int64(space), until.UnixMilli()).Scan(&count)
	return count, err
}

// Sweep implements store.Backend.
func (s *Tables) Sweep(ctx context.Context) (bool, error) {
	removed, err := s.Write(ctx, Statement{Text: s.sweep, Args: []any{SweepRows}, IsSweep: true})
	return removed == SweepRows, err
}
