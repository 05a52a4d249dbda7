// Package postgres is the store that several machines share.
package postgres

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// postgresConnections lets six replicas fit the server's default max_connections. Most calls share four of them.
const postgresConnections = 16

type engine struct {
	db          *sql.DB
	connector   *connector
	connections int
	migrated    atomic.Bool
	respelling  sync.Mutex
	searchPath  string
	shortcuts   *shortcuts
	trail       *trail

	acceptsAsyncStandby bool
	looksWithStandby    atomic.Int32

	reads                                     *sqlstore.Gatherer[sqlstore.Lookup, sqlstore.Found]
	writes                                    *sqlstore.Gatherer[*store.Change, fate]
	getOne, getMany, swapMany, swapManyAndPay string
	lone                                      *loneWrites
}

// Open checks the URL, and does not connect yet.
func Open(l store.Location) (store.Backend, error) {
	base, rawQuery, _ := strings.Cut(l.URL, "?")
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return nil, errMalformedURL
	}
	for _, name := range []string{"sslrootcert", "sslcert", "sslkey", "passfile"} {
		if path := query.Get(name); path != "" && path != "system" {
			query.Set(name, l.Resolve(path))
		}
	}
	if !query.Has("target_session_attrs") {
		query.Set("target_session_attrs", "read-write") // of several hosts, pass over the standbys
	}
	query.Set("client_encoding", "UTF8")
	connections, err := takeNumber(query, "pool_max_conns", postgresConnections)
	if err != nil {
		return nil, err
	}
	address := base + "?" + strings.ReplaceAll(query.Encode(), "+", "%20")
	if _, err := pgx.ParseConfig(address); err != nil {
		return nil, withoutURL(err)
	}
	p := &engine{connections: max(1, connections), acceptsAsyncStandby: l.AcceptsAsyncStandby}
	p.searchPath = searchPathOf(address)
	p.shortcuts = newShortcuts(p.raiseFloor)
	p.connector = newConnector(address, p.connections)
	p.db = sql.OpenDB(p.connector)
	p.db.SetMaxOpenConns(p.connections)
	p.db.SetMaxIdleConns(p.connections)
	statements := sqlstore.New(p)
	statements.DueQuery = withinPage(statements.DueQuery)
	p.lone = newLoneWrites(statements)
	p.getOne = p.Translate(getOne)
	p.getMany = p.Translate(getMany)
	p.swapMany = p.Translate(fmt.Sprintf(swapMany, ""))
	p.swapManyAndPay = p.Translate(fmt.Sprintf(swapMany, putManyPayments()))
	p.reads = sqlstore.NewGatherer(sharedBatches, p.readBatch)
	p.writes = sqlstore.NewGatherer(sharedBatches, p.writeBatch)
	return &Backend{statements, p}, nil
}

// Backend is sqlStore, with the reads and writes of many calls in one statement.
type Backend struct {
	*sqlstore.Tables
	server *engine
}

// Unmigrated gives the connections without setting the tables up.
func (s *Backend) Unmigrated() *sql.DB { return s.server.db }

// Get implements store.Backend.
func (s *Backend) Get(ctx context.Context, key store.Key) ([]byte, error) {
	value, _, err := s.GetCall(ctx, key, store.CallName{})
	return value, err
}

// GetCall implements store.Backend.
func (s *Backend) GetCall(ctx context.Context, key store.Key, call store.CallName) ([]byte, bool, error) {
	lookup := sqlstore.Lookup{Key: key, Call: sqlstore.AsStored(call)}
	result, err := s.server.reads.Do(ctx, lookup)
	if isUntranslatable(err) {
		result, err = s.server.readAlone(lookup)
	}
	return result.Value, result.HasPaid, err
}

// Swap implements store.Backend.
func (s *Backend) Swap(ctx context.Context, c store.Change) (bool, []byte, error) {
	defer s.server.shortcuts.noteWrite(&c)
	switch result, err := s.server.writes.Do(ctx, &c); {
	case err != nil:
		return false, nil, err
	case result == made:
		return true, nil, nil
	case result == alone:
		return s.Tables.Swap(ctx, c)
	}
	current, err := s.Get(ctx, c.Key)
	return err == nil && c.New == nil && current == nil, current, err
}

// Sweep implements store.Backend.
func (s *Backend) Sweep(ctx context.Context) (bool, error) {
	if err := s.server.removeSpentMarks(ctx); err != nil {
		return false, err
	}
	return s.Tables.Sweep(ctx)
}

// withoutURL drops pgx's quotation of the URL, in which it cannot always find the password to hide it.
func withoutURL(err error) error {
	text := err.Error()
	if _, reason, ok := strings.Cut(text[max(0, strings.LastIndex(text, "`")):], ": "); ok && !strings.Contains(reason, "as URL") {
		return errors.New(reason)
	}
	return errMalformedURL
}

// Now is the server's time in Unix milliseconds.
const Now = "(extract(epoch FROM statement_timestamp()) * 1000)::bigint"

var toPostgres = strings.NewReplacer("NOW", Now, "BYTES", "BYTEA",
	"SKIPLOCKED", "FOR UPDATE SKIP LOCKED", "BYTEORDERED", `TEXT COLLATE "C"`, "MOMENT", "TIMESTAMPTZ", "DECIMAL", "NUMERIC", "CLUSTERED", "")

func (p *engine) Translate(statement string) string { return toPostgres.Replace(statement) }

func (p *engine) Reader(ctx context.Context) (*sql.DB, error) {
	if !p.migrated.Load() {
		if err := sqlstore.Migrate(ctx, p.db, p, "SELECT pg_advisory_xact_lock(hashtext('tollbridge_schema'))"); err != nil {
			return nil, err
		}
		if err := p.respell(ctx); err != nil {
			return nil, err
		}
		p.migrated.Store(true)
	}
	return p.db, nil
}

// readOnly is the SQLSTATE of a write to a server that takes none.
const readOnly = "25006"

var errUnreplicated = errors.New("the write has not reached the synchronous standby: the wait for that was cancelled")

// beforeWork lasts for one transaction, since a pooler drops the settings of a session. Only remote_apply is stronger than on.
// A plan is kept for the connection's life, so it must use the index even if the table is small today.
const beforeWork = `SELECT set_config('enable_seqscan', 'off', true),
	set_config('synchronous_commit', CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true)`

// transact has work add its statements to a batch that begins with the settings, and run that as one transaction.
func (p *engine) transact(ctx context.Context, settings string, leavesMark bool, work func(*pgx.Conn, *pgx.Batch) error) error {
	passage := p.trail.begin(leavesMark)
	batch := &pgx.Batch{}
	batch.Queue(settings)
	passage.queue(batch)
	err := p.use(ctx, func(conn *pgx.Conn) error { return work(conn, batch) })
	passage.end(err == nil)
	return err
}

// use lends a connection. A write counts only if the server has not warned that its standby lacks it.
func (p *engine) use(ctx context.Context, work func(*pgx.Conn) error) error {
	db, err := p.Reader(ctx)
	if err != nil {
		return err
	}
	lent, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	err = lent.Raw(func(driverConn any) error {
		conn := driverConn.(*stdlib.Conn).Conn()
		marks := conn.PgConn().CustomData()
		delete(marks, unreplicated)
		err := work(conn)
		if err == nil && marks[unreplicated] != nil {
			return errUnreplicated
		}
		return err
	})
	_ = lent.Close() // gives it back
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == readOnly || errors.Is(err, errBehind) {
		p.reconnect()
	}
	return err
}

// reconnect drops the idle connections, which all lead to a server that is no longer the primary.
func (p *engine) reconnect() {
	p.connector.dropSpares()
	p.dropIdle()
}

func (p *engine) dropIdle() {
	p.db.SetMaxIdleConns(0)
	p.db.SetMaxIdleConns(p.connections)
}

// errUnchanged undoes a transaction in which a statement changed nothing.
var errUnchanged = errors.New("no row was changed")

func (p *engine) Write(ctx context.Context, statements ...sqlstore.Statement) (changed int64, _ error) {
	err := p.transact(ctx, beforeWork, !statements[0].IsSweep, func(conn *pgx.Conn, batch *pgx.Batch) error {
		changed = math.MaxInt64
		for _, s := range statements {
			if s.Payment != nil {
				s = sqlstore.Statement{Text: sqlstore.PutPayment, Args: sqlstore.ArgumentsOf(s.Payment)}
			}
			batch.Queue(s.Text, s.Args...).Exec(func(tag pgconn.CommandTag) error {
				changed = min(changed, tag.RowsAffected())
				return nil
			})
		}
		if len(statements) == 1 {
			return conn.SendBatch(ctx, batch).Close()
		}
		return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
			err := tx.SendBatch(ctx, batch).Close()
			if err == nil && changed == 0 {
				return errUnchanged
			}
			return err
		})
	})
	if err != nil && !errors.Is(err, errUnchanged) {
		return 0, err
	}
	return changed, nil
}

func (p *engine) Close() error {
	p.shortcuts.close()
	p.reads.Close()
	p.writes.Close()
	return p.db.Close()
}
