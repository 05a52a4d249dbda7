package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	// postgresConnections lets six replicas fit the server's default max_connections. The server
	// itself gives the commits that wait on them one flush.
	postgresConnections = 16
	// connectTimeout leaves an operation the time to try the URL's next host.
	connectTimeout = time.Second
)

type postgres struct {
	db       *sql.DB
	schema   int
	migrated atomic.Bool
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
	config, err := pgx.ParseConfig(base + "?" + strings.ReplaceAll(query.Encode(), "+", "%20"))
	if err != nil {
		return nil, withoutURL(err)
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	p := &postgres{db: stdlib.OpenDB(*config), schema: l.schema()}
	p.db.SetMaxOpenConns(max(1, connections))
	p.db.SetMaxIdleConns(max(1, connections))
	return newSQL(p), nil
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
		if err := migrate(ctx, p.db, p, p.schema, "SELECT pg_advisory_xact_lock(hashtext('tollbridge_schema'))"); err != nil {
			return nil, err
		}
		p.migrated.Store(true)
	}
	return p.db, nil
}

func (p *postgres) write(ctx context.Context, statements ...statement) (changed int64, _ error) {
	db, err := p.reader(ctx)
	if err != nil {
		return 0, err
	}
	if len(statements) == 1 {
		return rowsChanged(db.ExecContext(ctx, statements[0].text, statements[0].args...))
	}
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return 0, err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	for _, s := range statements {
		changed, err = rowsChanged(tx.ExecContext(ctx, s.text, s.args...))
		if err != nil || changed == 0 {
			return 0, err
		}
	}
	return changed, tx.Commit()
}

func rowsChanged(result sql.Result, err error) (int64, error) {
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (p *postgres) Health(ctx context.Context) (health Health, _ error) {
	db, err := p.reader(ctx)
	if err != nil {
		return health, err
	}
	var commit, standbyNames, fsync string
	var standbys int
	err = db.QueryRowContext(ctx, `SELECT pg_total_relation_size('tollbridge_records'), current_setting('synchronous_commit'),
		current_setting('synchronous_standby_names'), current_setting('fsync'), (SELECT count(*) FROM pg_stat_replication)`).
		Scan(&health.Bytes, &commit, &standbyNames, &fsync, &standbys)
	switch {
	case commit == "off" || fsync == "off":
		health.Risks = map[Risk]string{Unacknowledged: "a crash loses the latest commits; turn synchronous_commit and fsync on"}
	case standbys > 0 && (standbyNames == "" || commit == "local"):
		health.Risks = map[Risk]string{Unacknowledged: "a failover loses what the standby has not received; set synchronous_standby_names"}
	}
	return health, err
}

func (p *postgres) Close() error { return p.db.Close() }
