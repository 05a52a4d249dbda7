package transfer

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/postgres"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// While a copy fills a store, tollbridge_schema has one more row: the mark. Its version is -1, and another form would have another.
// Its readable_from is far above any release's version, so that every release refuses the store.
// That number is also the copy's own, and each of its commits checks it. So a copy that another has overtaken writes nothing more.
const (
	lowestMark = 1 << 30
	setMark    = "INSERT INTO tollbridge_schema SELECT -1, CAST($1 AS INTEGER) WHERE NOT EXISTS (SELECT 1 FROM tollbridge_schema WHERE version = -1)"
	takeMark   = "UPDATE tollbridge_schema SET readable_from = $1 WHERE version = -1"
	checkMark  = takeMark + " AND readable_from = $1"
	removeMark = "DELETE FROM tollbridge_schema WHERE version = -1 AND readable_from = $1"
)

var errOvertaken = errors.New("a gateway or another copy has begun to use this store")

// Target is a store that a copy is filling. No gateway opens it until Finish.
type Target struct {
	Records *Filling[Record]
	Rows    *Filling[Row]

	engine sqlstore.Engine
	mark   int64
}

// Filling is a table of a Target.
type Filling[T Item[T]] struct {
	*Table[T]
	target         *Target
	insert, remove string
	values         func(T) []any
}

// OpenTarget makes or migrates the store, and marks it. It must be half-copied if resume is set, and otherwise must not have served.
func OpenTarget(ctx context.Context, l store.Location, resume bool) (*Target, error) {
	backend, err := backends.Open(l)
	if err != nil {
		return nil, err
	}
	database, isDatabase := backend.(sqlstore.Engine)
	if !isDatabase {
		return nil, errors.New("a store in memory cannot take a copy")
	}
	t := &Target{engine: database, mark: lowestMark + rand.Int64N(lowestMark)}
	_, isPostgres := backend.(*postgres.Backend)
	if err := t.begin(context.WithValue(ctx, sqlstore.Copying{}, true), isPostgres, resume); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

func (t *Target) begin(ctx context.Context, isPostgres, resume bool) error {
	db, err := t.engine.Reader(ctx)
	if err != nil {
		return err
	}
	mark := setMark + " AND NOT " + hasRecords + " AND NOT " + hasRows
	if resume {
		mark = takeMark
	}
	if err := t.commit(ctx, t.withMark(mark)); err != nil {
		return err
	}
	own := &Source{db: db, isPostgres: isPostgres}
	if err := own.inspect(ctx); err != nil {
		return err
	}
	t.Records = newFilling(t, own.Records, "tollbridge_records", recordColumns, func(r Record) []any { return r.values(own.ahead) })
	t.Rows = newFilling(t, own.Rows, "tollbridge_payments", rowColumnsOf(len(sqlstore.Migrations())), Row.values)
	return nil
}

func newFilling[T Item[T]](t *Target, table *Table[T], name, columns string, values func(T) []any) *Filling[T] {
	var marks []string
	for i := range 1 + strings.Count(columns, ",") {
		marks = append(marks, fmt.Sprint("$", i+1))
	}
	return &Filling[T]{
		Table: table, target: t, values: values,
		insert: t.engine.Translate("INSERT INTO " + name + " (" + columns + ") VALUES (" + strings.Join(marks, ", ") + ")"),
		remove: t.engine.Translate("DELETE FROM " + name + " WHERE id = $1"),
	}
}

func (t *Target) withMark(text string) sqlstore.Statement {
	return sqlstore.Statement{Text: t.engine.Translate(text), Args: []any{t.mark}}
}

// commit is for statements that must each change a row.
func (t *Target) commit(ctx context.Context, statements ...sqlstore.Statement) error {
	changed, err := t.engine.Write(ctx, statements...)
	if err == nil && changed == 0 {
		return errOvertaken
	}
	return err
}

// Add stores items that the table lacks, in one durable commit.
func (f *Filling[T]) Add(ctx context.Context, items []T) error {
	return f.write(ctx, items, f.insert, f.values)
}

// Remove deletes items that the table has, in one durable commit.
func (f *Filling[T]) Remove(ctx context.Context, items []T) error {
	return f.write(ctx, items, f.remove, func(item T) []any { return []any{f.idOf(item.ID())} })
}

func (f *Filling[T]) write(ctx context.Context, items []T, text string, argumentsOf func(T) []any) error {
	if len(items) == 0 {
		return nil
	}
	statements := []sqlstore.Statement{f.target.withMark(checkMark)}
	for _, item := range items {
		statements = append(statements, sqlstore.Statement{Text: text, Args: argumentsOf(item)})
	}
	return f.target.commit(ctx, statements...)
}

// KeepListed takes the time to live from the calls that have an outcome on the list. In Redis they could have one.
func (t *Target) KeepListed(ctx context.Context) error {
	const keep = "UPDATE tollbridge_records SET expires = NULL WHERE space = $1 AND due IS NOT NULL AND expires IS NOT NULL"
	_, err := t.engine.Write(ctx, sqlstore.Statement{Text: t.engine.Translate(keep), Args: []any{int64(store.Replay)}})
	return err
}

// KeepAlarm stores a source's alarm, unless the target has one. Either needs the same command to end it.
func (t *Target) KeepAlarm(ctx context.Context, alarm *store.Alarm) error {
	record := Record{Key: store.AlarmKey, Value: alarm.Encode()}
	_, err := t.engine.Write(ctx, sqlstore.Statement{Text: t.Records.insert + " ON CONFLICT (id) DO NOTHING", Args: t.Records.values(record)})
	return err
}

// Finish opens the store to gateways.
func (t *Target) Finish(ctx context.Context) error { return t.commit(ctx, t.withMark(removeMark)) }

// Close leaves a store that is not finished as it is, for a later copy to resume.
func (t *Target) Close() error { return t.engine.Close() }
