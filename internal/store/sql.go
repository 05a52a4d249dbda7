package store

import (
	"bytes"
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"
)

// sweepRows keeps a sweep's statement about as short as a commit.
const sweepRows = 200

// engine is what differs between SQLite and PostgreSQL. Statements are written for both, with NOW for the
// database's clock in Unix milliseconds.
type engine interface {
	// reader connects and migrates, if that has not happened yet.
	reader(ctx context.Context) (*sql.DB, error)
	// write returns how many rows the last statement changed, once that is durable.
	// If one of several statements changes no row, it undoes the others and returns 0.
	write(ctx context.Context, statements ...statement) (int64, error)
	translate(statement string) string
	Health(ctx context.Context) (Health, error)
	Close() error
}

type statement struct {
	text string
	args []any
	// payment, if set, takes the place of text and args. It is a row to add or bring up to date, so it always changes one.
	payment *Payment
	// isSweep says that no harm is done if the store forgets this write.
	isSweep bool
}

// lookup is the read of one record. Its call is empty for a plain Get.
type lookup struct {
	key  Key
	call CallName
}

// found is what a lookup gives.
type found struct {
	value   []byte
	hasPaid bool
}

// sqlStore is most of a Backend on either engine.
type sqlStore struct {
	engine
	get, insert, update, remove, due, count, sweep string
	// insertDue is insert for a record with a due time. updateShrunk is update for one that gets shorter, and has none.
	insertDue, updateShrunk string
}

const (
	live      = "(expires IS NULL OR expires > NOW)"
	getRecord = "SELECT value FROM tollbridge_records WHERE id = $1 AND " + live
)

func newSQL(e engine) *sqlStore {
	const listed = " FROM tollbridge_records WHERE space = $1 AND due <= $2 AND " + live
	s := &sqlStore{
		engine: e,
		get:    e.translate(getRecord),
		// A repeated write changes the row again, so that it too waits for a synchronous standby.
		insert: e.translate(`INSERT INTO tollbridge_records AS r (id, value, expires, due, space) VALUES ($1, $2, NOW + $3, $4, $5)
			ON CONFLICT (id) DO UPDATE SET value = excluded.value, expires = excluded.expires, due = excluded.due
			WHERE r.expires <= NOW OR r.value = excluded.value`),
		update: e.translate("UPDATE tollbridge_records SET value = $2, expires = NOW + $3, due = $4 WHERE id = $1 AND value IN ($5, $2) AND " + live),
		remove: e.translate("DELETE FROM tollbridge_records WHERE id = $1 AND value = $2"),
		due:    e.translate("SELECT id, due, value" + listed + " AND (due, id) > ($3, $4) ORDER BY due, id LIMIT $5"),
		count:  e.translate("SELECT count(*)" + listed),
		sweep: e.translate(`DELETE FROM tollbridge_records WHERE id IN
			(SELECT id FROM tollbridge_records WHERE expires <= NOW ORDER BY expires LIMIT $1 SKIPLOCKED)`),
	}
	s.insertDue = s.insert
	s.updateShrunk = s.update
	return s
}

func (k Key) id() []byte { return append([]byte{byte(k.Space)}, k.Hash[:]...) }

func (k Key) compare(other Key) int {
	return cmp.Or(cmp.Compare(k.Space, other.Space), bytes.Compare(k.Hash[:], other.Hash[:]))
}

func (s *sqlStore) Get(ctx context.Context, key Key) (value []byte, err error) {
	db, err := s.reader(ctx)
	if err != nil {
		return nil, err
	}
	if err = db.QueryRowContext(ctx, s.get, key.id()).Scan(&value); errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return value, err
}

// times gives a change's TTL and due time in milliseconds.
func (c *Change) times() (ttl, due sql.NullInt64) {
	if c.TTL > 0 {
		ttl = sql.NullInt64{Int64: max(1, c.TTL.Milliseconds()), Valid: true}
	}
	if !c.Due.IsZero() {
		due = sql.NullInt64{Int64: c.Due.UnixMilli(), Valid: true}
	}
	return ttl, due
}

func (s *sqlStore) statementFor(c Change) statement {
	ttl, due := c.times()
	switch {
	case c.New == nil:
		return statement{text: s.remove, args: []any{c.Key.id(), c.Old}}
	case c.Old == nil && due.Valid:
		return statement{text: s.insertDue, args: []any{c.Key.id(), c.New, ttl, due, int64(c.Key.Space)}}
	case c.Old == nil:
		return statement{text: s.insert, args: []any{c.Key.id(), c.New, ttl, due, int64(c.Key.Space)}}
	case !due.Valid && len(c.New) < len(c.Old):
		return statement{text: s.updateShrunk, args: []any{c.Key.id(), c.New, ttl, due, c.Old}}
	}
	return statement{text: s.update, args: []any{c.Key.id(), c.New, ttl, due, c.Old}}
}

// statementsFor puts first those that may change nothing.
func (s *sqlStore) statementsFor(changes ...Change) (all []statement) {
	for _, c := range changes {
		all = append(all, s.statementFor(c))
	}
	for _, c := range changes {
		for i := range c.Payments {
			all = append(all, statement{payment: &c.Payments[i]})
		}
	}
	return all
}

// SwapAll takes the rows in the order of their keys, so that two replicas cannot deadlock.
func (s *sqlStore) SwapAll(ctx context.Context, changes ...Change) (bool, error) {
	ordered := slices.SortedFunc(slices.Values(changes), func(a, b Change) int { return a.Key.compare(b.Key) })
	changed, err := s.write(ctx, s.statementsFor(ordered...)...)
	return err == nil && changed > 0, err
}

func (s *sqlStore) Swap(ctx context.Context, c Change) (swapped bool, current []byte, err error) {
	changed, err := s.write(ctx, s.statementsFor(c)...)
	if err != nil || changed > 0 {
		return err == nil, nil, err
	}
	current, err = s.Get(ctx, c.Key)
	return err == nil && c.New == nil && current == nil, current, err
}

func (s *sqlStore) Due(ctx context.Context, after Position, until time.Time, limit int) ([]Listed, error) {
	return s.list(ctx, after.Key.Space, s.due, int64(after.Key.Space), until.UnixMilli(), after.Due.UnixMilli(), after.Key.id(), limit)
}

// list runs a query for id, due and value.
func (s *sqlStore) list(ctx context.Context, space Space, query string, args ...any) (all []Listed, _ error) {
	db, err := s.reader(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := db.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var id, value []byte
		var due int64
		if err := rows.Scan(&id, &due, &value); err != nil {
			return nil, err
		}
		key := Key{Space: space}
		copy(key.Hash[:], id[1:])
		all = append(all, Listed{Position{time.UnixMilli(due), key}, value})
	}
	return all, rows.Err()
}

func (s *sqlStore) CountDue(ctx context.Context, space Space, until time.Time) (count int, _ error) {
	db, err := s.reader(ctx)
	if err != nil {
		return 0, err
	}
	err = db.QueryRowContext(ctx, s.count, int64(space), until.UnixMilli()).Scan(&count)
	return count, err
}

func (s *sqlStore) Sweep(ctx context.Context) (bool, error) {
	removed, err := s.write(ctx, statement{text: s.sweep, args: []any{sweepRows}, isSweep: true})
	return removed == sweepRows, err
}
