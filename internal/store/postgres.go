package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// postgresConnections lets six replicas fit the server's default max_connections. Most calls share four of them.
const postgresConnections = 16

type postgres struct {
	db          *sql.DB
	connector   *connector
	connections int
	migrated    atomic.Bool
	searchPath  string
	shortcuts   *shortcuts
	trail       *trail

	acceptsAsyncStandby bool
	looksWithStandby    atomic.Int32

	reads                                     *gatherer[lookup, found]
	writes                                    *gatherer[*Change, fate]
	getOne, getMany, swapMany, swapManyAndPay string
	lone                                      *loneWrites
}

func newPostgres(l Location) (Backend, error) {
	base, rawQuery, _ := strings.Cut(l.URL, "?")
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return nil, errMalformedURL
	}
	for _, name := range []string{"sslrootcert", "sslcert", "sslkey", "passfile"} {
		if path := query.Get(name); path != "" && path != "system" {
			query.Set(name, resolve(l.Dir, path))
		}
	}
	if !query.Has("target_session_attrs") {
		query.Set("target_session_attrs", "read-write") // of several hosts, pass over the standbys
	}
	connections, err := takeNumber(query, "pool_max_conns", postgresConnections)
	if err != nil {
		return nil, err
	}
	address := base + "?" + strings.ReplaceAll(query.Encode(), "+", "%20")
	if _, err := pgx.ParseConfig(address); err != nil {
		return nil, withoutURL(err)
	}
	p := &postgres{connections: max(1, connections), acceptsAsyncStandby: l.AcceptsAsyncStandby}
	p.searchPath = searchPathOf(address)
	p.shortcuts = newShortcuts(p.raiseFloor)
	p.connector = newConnector(address, p.connections)
	p.db = sql.OpenDB(p.connector)
	p.db.SetMaxOpenConns(p.connections)
	p.db.SetMaxIdleConns(p.connections)
	statements := newSQL(p)
	p.lone = newLoneWrites(statements)
	p.getOne = p.translate(getOne)
	p.getMany = p.translate(getMany)
	p.swapMany = p.translate(fmt.Sprintf(swapMany, ""))
	p.swapManyAndPay = p.translate(fmt.Sprintf(swapMany, putManyPayments()))
	p.reads = newGatherer(sharedBatches, p.readBatch)
	p.writes = newGatherer(sharedBatches, p.writeBatch)
	return &postgresStore{statements, p}, nil
}

// postgresStore is sqlStore, with the reads and writes of many calls in one statement.
type postgresStore struct {
	*sqlStore
	server *postgres
}

func (s *postgresStore) Get(ctx context.Context, key Key) ([]byte, error) {
	result, err := s.server.reads.do(ctx, lookup{key: key})
	return result.value, err
}

func (s *postgresStore) GetCall(ctx context.Context, key Key, call CallName) ([]byte, bool, error) {
	result, err := s.server.reads.do(ctx, lookup{key, call.asStored()})
	return result.value, result.hasPaid, err
}

func (s *postgresStore) Swap(ctx context.Context, c Change) (bool, []byte, error) {
	defer s.server.shortcuts.noteWrite(&c)
	switch result, err := s.server.writes.do(ctx, &c); {
	case err != nil:
		return false, nil, err
	case result == made:
		return true, nil, nil
	case result == alone:
		return s.sqlStore.Swap(ctx, c)
	}
	current, err := s.Get(ctx, c.Key)
	return err == nil && c.New == nil && current == nil, current, err
}

func (s *postgresStore) Sweep(ctx context.Context) (bool, error) {
	if err := s.server.removeSpentMarks(ctx); err != nil {
		return false, err
	}
	return s.sqlStore.Sweep(ctx)
}

// withoutURL drops pgx's quotation of the URL, in which it cannot always find the password to hide it.
func withoutURL(err error) error {
	text := err.Error()
	if _, reason, ok := strings.Cut(text[max(0, strings.LastIndex(text, "`")):], ": "); ok && !strings.Contains(reason, "as URL") {
		return errors.New(reason)
	}
	return errMalformedURL
}

var toPostgres = strings.NewReplacer("NOW", "(extract(epoch FROM statement_timestamp()) * 1000)::bigint", "BYTES", "BYTEA",
	"SKIPLOCKED", "FOR UPDATE SKIP LOCKED", "BYTEORDERED", `TEXT COLLATE "C"`, "MOMENT", "TIMESTAMPTZ", "DECIMAL", "NUMERIC", "CLUSTERED", "")

func (p *postgres) translate(statement string) string { return toPostgres.Replace(statement) }

func (p *postgres) reader(ctx context.Context) (*sql.DB, error) {
	if !p.migrated.Load() {
		if err := migrate(ctx, p.db, p, "SELECT pg_advisory_xact_lock(hashtext('tollbridge_schema'))"); err != nil {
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
func (p *postgres) transact(ctx context.Context, settings string, leavesMark bool, work func(*pgx.Conn, *pgx.Batch) error) error {
	passage := p.trail.begin(leavesMark)
	batch := &pgx.Batch{}
	batch.Queue(settings)
	passage.queue(batch)
	err := p.use(ctx, func(conn *pgx.Conn) error { return work(conn, batch) })
	passage.end(err == nil)
	return err
}

// use lends a connection. A write counts only if the server has not warned that its standby lacks it.
func (p *postgres) use(ctx context.Context, work func(*pgx.Conn) error) error {
	db, err := p.reader(ctx)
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
func (p *postgres) reconnect() {
	p.connector.dropSpares()
	p.dropIdle()
}

func (p *postgres) dropIdle() {
	p.db.SetMaxIdleConns(0)
	p.db.SetMaxIdleConns(p.connections)
}

// errUnchanged undoes a transaction in which a statement changed nothing.
var errUnchanged = errors.New("no row was changed")

func (p *postgres) write(ctx context.Context, statements ...statement) (changed int64, _ error) {
	err := p.transact(ctx, beforeWork, !statements[0].isSweep, func(conn *pgx.Conn, batch *pgx.Batch) error {
		changed = math.MaxInt64
		for _, s := range statements {
			if s.payment != nil {
				s = statement{text: putPayment, args: s.payment.arguments()}
			}
			batch.Queue(s.text, s.args...).Exec(func(tag pgconn.CommandTag) error {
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

func (p *postgres) Close() error {
	p.shortcuts.close()
	p.reads.close()
	p.writes.close()
	return p.db.Close()
}
