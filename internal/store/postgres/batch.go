package postgres

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// Calls that wait for PostgreSQL share one round trip, one statement and one commit.

// sharedBatches is how many batches of reads, and of writes, a replica has out at once. More would make each smaller.
const sharedBatches = 2

// A batch waits only briefly for a row that someone has locked. Its changes are then made alone, so that one row holds up no other.
// The wait is far shorter than deadlock_timeout, so two replicas cannot deadlock either.
const beforeBatch = beforeWork + `, set_config('lock_timeout', '50ms', true), set_config('plan_cache_mode', 'force_generic_plan', true)`

const (
	getOne  = `SELECT id, value FROM tollbridge_records WHERE id = $1 AND ` + sqlstore.Live
	getMany = `SELECT id, value FROM tollbridge_records WHERE id = ANY ($1::bytea[]) AND ` + sqlstore.Live
	// paidCalls goes by the key alone, which has an index.
	paidCalls = `SELECT coalesce("user", ''), coalesce(operation, ''), "key" FROM tollbridge_payments WHERE "key" = ANY ($1::text[]) AND ` + sqlstore.MayHaveMoved
)

// swapMany does what the statements of sqlStore do, for arrays of changes. An empty value or a 0 stands for none.
const swapMany = `WITH
	w AS (SELECT id, old, value, NOW + nullif(ttl, 0) AS expires, nullif(due, 0) AS due
		FROM unnest($1::bytea[], $2::bytea[], $3::bytea[], $4::bigint[], $5::bigint[]) AS w (id, old, value, ttl, due)),
	inserted AS (INSERT INTO tollbridge_records AS r (id, value, expires, due, space)
		SELECT id, value, expires, due, get_byte(id, 0) FROM w WHERE old = '' AND value <> ''
		ON CONFLICT (id) DO UPDATE SET value = excluded.value, expires = excluded.expires, due = excluded.due
		WHERE r.expires <= NOW OR r.value = excluded.value RETURNING id),
	updated AS (UPDATE tollbridge_records r SET value = w.value, expires = w.expires, due = w.due FROM w
		WHERE r.id = ANY (ARRAY(SELECT id FROM w WHERE old <> '' AND value <> '')) AND r.id = w.id
		AND r.value IN (w.old, w.value) AND (r.expires IS NULL OR r.expires + 0 > NOW) RETURNING r.id),
	deleted AS (DELETE FROM tollbridge_records r USING w
		WHERE r.id = ANY (ARRAY(SELECT id FROM w WHERE value = '')) AND r.id = w.id AND r.value = w.old RETURNING r.id),
	done AS (SELECT id FROM inserted UNION ALL SELECT id FROM updated UNION ALL SELECT id FROM deleted)
	%s SELECT id FROM done`

// paymentTypes are those of paymentColumns.
var paymentTypes = strings.Fields(`text timestamptz text text text text text text numeric numeric text text bigint
	bigint text text text text text text text bigint bytea text text text text text text numeric text`)

// putManyPayments adds the rows of the changes that were made. Each column comes as an array of text.
func putManyPayments() string {
	var arrays, names, values []string
	for i, columnType := range paymentTypes {
		arrays = append(arrays, fmt.Sprintf("$%d::text[]", i+7))
		names = append(names, fmt.Sprint("c", i))
		values = append(values, fmt.Sprintf("nullif(c%d, '')::%s", i, columnType))
	}
	return fmt.Sprintf(`, paid AS (INSERT INTO tollbridge_payments AS p (%s) SELECT %s FROM unnest($6::bytea[], %s) AS n (record, %s)
		WHERE record IN (SELECT id FROM done) %s)`, sqlstore.PaymentColumns, strings.Join(values, ", "), strings.Join(arrays, ", "), strings.Join(names, ", "), sqlstore.PaymentUpdate)
}

type sharedWrite = sqlstore.Request[*store.Change, fate]

// fate is what became of a change in a batch.
type fate int

const (
	// alone was left out or undone, and has to be made by itself.
	alone fate = iota
	refused
	made
)

// readBatch asks for the records before their rows, in one round trip.
func (p *engine) readBatch(batch []*sqlstore.SharedRead) error {
	ids := make([][]byte, len(batch))
	var keys []string
	for i, r := range batch {
		ids[i] = r.In.Key.ID()
		if r.In.Call.Key != "" {
			keys = append(keys, r.In.Call.Key)
		}
	}
	records := sqlstore.Statement{Text: p.getMany, Args: []any{ids}}
	if len(batch) == 1 {
		records = sqlstore.Statement{Text: p.getOne, Args: []any{ids[0]}}
	}
	values := make(map[string][]byte, len(batch))
	queries := []query{{records, func(row pgx.Rows) error {
		var id, value []byte
		err := row.Scan(&id, &value)
		values[string(id)] = value
		return err
	}}}
	paid := map[store.CallName]bool{}
	if keys != nil {
		queries = append(queries, query{sqlstore.Statement{Text: paidCalls, Args: []any{keys}}, func(row pgx.Rows) error {
			var call store.CallName
			err := row.Scan(&call.User, &call.Operation, &call.Key)
			paid[call] = true
			return err
		}})
	}
	err := p.sendBatch(false, queries...)
	// A read waits for no lock. So the server may have vanished, and each idle connection would take as long to find that out.
	if errors.Is(err, context.DeadlineExceeded) {
		p.dropIdle()
	}
	for i, r := range batch {
		r.Out.Value = values[string(ids[i])]
		r.Out.HasPaid = r.Out.Value == nil && paid[r.In.Call]
	}
	return err
}

// readAlone is for a read whose batch has failed for one caller's key.
func (p *engine) readAlone(lookup sqlstore.Lookup) (sqlstore.Found, error) {
	read := &sqlstore.SharedRead{In: lookup}
	err := p.readBatch([]*sqlstore.SharedRead{read})
	return read.Out, err
}

func (p *engine) writeBatch(all []*sharedWrite) error {
	// One statement can change a row only once.
	batch := slices.SortedStableFunc(slices.Values(all), func(a, b *sharedWrite) int { return a.In.Key.Compare(b.In.Key) })
	batch = slices.CompactFunc(batch, func(a, b *sharedWrite) bool { return a.In.Key == b.In.Key })
	changed := make(map[string]bool, len(batch))
	err := p.sendBatch(true, query{p.statementOf(batch), func(row pgx.Rows) error {
		var id []byte
		err := row.Scan(&id)
		changed[string(id)] = true
		return err
	}})
	if isOneRowsFault(err) {
		return nil
	}
	for _, w := range batch {
		w.Out = refused
		if changed[string(w.In.Key.ID())] {
			w.Out = made
		}
	}
	return err
}

func (p *engine) statementOf(batch []*sharedWrite) sqlstore.Statement {
	if first := batch[0].In; len(batch) == 1 && len(first.Payments) <= 1 {
		return p.lone.statementFor(first)
	}
	if rows := paymentArrays(batch); rows != nil {
		return sqlstore.Statement{Text: p.swapManyAndPay, Args: append(changeArrays(batch), rows...)}
	}
	return sqlstore.Statement{Text: p.swapMany, Args: changeArrays(batch)}
}

// isOneRowsFault reports whether the server has undone a batch for a lock or a value that only some of its changes may have.
func isOneRowsFault(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	classes := []string{"21", "22", "23", "40", "54", "55", "P0"}
	return ok && len(failure.Code) == 5 && slices.Contains(classes, failure.Code[:2]) && failure.Code != statementUnknown
}

// statementUnknown is the one SQLSTATE of its class after which a commit may have happened.
const statementUnknown = "40003"

// query is a statement, and what to do with each row of its result.
type query struct {
	sqlstore.Statement
	each func(pgx.Rows) error
}

func (p *engine) sendBatch(isWrite bool, queries ...query) error {
	ctx, cancel := context.WithTimeout(context.Background(), store.Timeout)
	defer cancel()
	return p.transact(ctx, beforeBatch, isWrite, func(conn *pgx.Conn, batch *pgx.Batch) error {
		for _, q := range queries {
			batch.Queue(q.Text, q.Args...).Query(func(rows pgx.Rows) (err error) {
				for err == nil && rows.Next() {
					err = q.each(rows)
				}
				return cmp.Or(err, rows.Err())
			})
		}
		return conn.SendBatch(ctx, batch).Close()
	})
}

func changeArrays(batch []*sharedWrite) []any {
	count := len(batch)
	ids := make([][]byte, count)
	olds := make([][]byte, count)
	values := make([][]byte, count)
	ttls, dues := make([]int64, count), make([]int64, count)
	orEmpty := func(value []byte) []byte {
		if value == nil {
			return []byte{}
		}
		return value
	}
	for i, w := range batch {
		ttl, due := sqlstore.TimesOf(w.In)
		ids[i] = w.In.Key.ID()
		olds[i] = orEmpty(w.In.Old)
		values[i] = orEmpty(w.In.New)
		ttls[i], dues[i] = ttl.Int64, due.Int64
	}
	return []any{ids, olds, values, ttls, dues}
}

// paymentArrays gives nil if no change has a payment.
func paymentArrays(batch []*sharedWrite) []any {
	var records [][]byte
	columns := make([][]string, len(paymentTypes))
	for _, w := range batch {
		for i := range w.In.Payments {
			records = append(records, w.In.Key.ID())
			for column, value := range sqlstore.ArgumentsOf(&w.In.Payments[i]) {
				columns[column] = append(columns[column], asText(value))
			}
		}
	}
	if records == nil {
		return nil
	}
	arrays := []any{records}
	for _, column := range columns {
		arrays = append(arrays, column)
	}
	return arrays
}

// asText spells a statement's argument, with "" for NULL.
func asText(argument any) string {
	switch value := argument.(type) {
	case string:
		return value
	case nil:
		return ""
	case int64:
		return strconv.FormatInt(value, 10)
	case []byte:
		if len(value) == 0 {
			return ""
		}
		return `\x` + hex.EncodeToString(value)
	}
	return fmt.Sprint(argument)
}
