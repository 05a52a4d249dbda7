package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// Migrations leads from each schema version to the next. A released step never changes.
// A step runs while the gateway starts, so it must not rewrite a table. That is why the column refunds stays, unused.
func Migrations() [][]string {
	return [][]string{{
		`CREATE TABLE tollbridge_records (id BYTES PRIMARY KEY, space INTEGER NOT NULL, expires BIGINT, due BIGINT, value BYTES NOT NULL)`,
		`CREATE INDEX tollbridge_records_expires ON tollbridge_records (expires) WHERE expires IS NOT NULL`,
		`CREATE INDEX tollbridge_records_due ON tollbridge_records (space, due, id) WHERE due IS NOT NULL`,
	}, {
		`CREATE TABLE tollbridge_payments (id BYTEORDERED PRIMARY KEY, "time" MOMENT NOT NULL, "user" TEXT, operation TEXT, "key" TEXT, request_id TEXT,
			action TEXT NOT NULL, subscriber TEXT, requested DECIMAL, moved DECIMAL, currency TEXT, session_id TEXT, request_number BIGINT NOT NULL,
			result_code BIGINT, state TEXT NOT NULL, reply TEXT, refund_of TEXT, settled_by TEXT, note TEXT, erased_by TEXT, app TEXT, outcome TEXT,
			subscriber_type BIGINT NOT NULL, refund_information BYTES, refunds BIGINT NOT NULL DEFAULT 0) CLUSTERED`,
		`CREATE INDEX tollbridge_payments_subscriber ON tollbridge_payments (subscriber, id)`,
		`CREATE INDEX tollbridge_payments_key ON tollbridge_payments ("key")`,
		`CREATE INDEX tollbridge_payments_session ON tollbridge_payments (session_id)`,
		`CREATE INDEX tollbridge_payments_refund_of ON tollbridge_payments (refund_of) WHERE refund_of IS NOT NULL`,
		`CREATE INDEX tollbridge_payments_listed ON tollbridge_payments (id) WHERE outcome IS NOT NULL`,
	}, {
		`ALTER TABLE tollbridge_payments ADD COLUMN set_against TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN peer TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN server TEXT`,
	}, {
		`ALTER TABLE tollbridge_payments ADD COLUMN ordered_by TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN reason TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN service TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN kept DECIMAL`,
		`ALTER TABLE tollbridge_payments ADD COLUMN corrections TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN billed TEXT`,
		`ALTER TABLE tollbridge_payments ADD COLUMN billed_in BIGINT`,
	}}
}

// Migrate brings the schema up to date. lock, if any, keeps replicas that start together from doing so at once.
func Migrate(ctx context.Context, db *sql.DB, e Engine, lock ...string) error {
	wanted := len(Migrations())
	// A role that may not create tables must be able to use those that are there.
	switch version, err := SchemaVersion(ctx, db.QueryRowContext(ctx, VersionQuery)); {
	case errors.Is(err, ErrNewerSchema) || version >= wanted:
		return err
	case isDenied(err):
		return fmt.Errorf("cannot read the schema's version; grant the role SELECT on tollbridge_schema: %w", err)
	}
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	run := func(statements ...string) error {
		for _, statement := range statements {
			if _, err := tx.ExecContext(ctx, e.Translate(statement)); err != nil {
				return fmt.Errorf("cannot set up the tables; start once with a role that may create them, and owns those that exist: %w", err)
			}
		}
		return nil
	}
	if err := run(append(lock, "CREATE TABLE IF NOT EXISTS tollbridge_schema (version INTEGER PRIMARY KEY, readable_from INTEGER NOT NULL)")...); err != nil {
		return err
	}
	version, err := SchemaVersion(ctx, tx.QueryRowContext(ctx, VersionQuery))
	for ; err == nil && version < wanted; version++ {
		err = run(append(Migrations()[version], fmt.Sprintf("INSERT INTO tollbridge_schema VALUES (%d, %[1]d)", version+1))...)
	}
	if err != nil {
		return err
	}
	return tx.Commit()
}

func isDenied(err error) bool {
	const insufficientPrivilege = "42501"
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == insufficientPrivilege
}

// VersionQuery reads the schema's version. A release whose own version is below readable_from refuses the store.
// A version below 0 is the mark of a copy (package transfer).
const VersionQuery = `SELECT coalesce(max(version), 0), coalesce(max(readable_from) FILTER (WHERE version > 0), 0), coalesce(min(version), 0) < 0
	FROM tollbridge_schema`

// ErrNewerSchema refuses a store that only a later release can read.
var ErrNewerSchema = errors.New("the database was set up by a later release, and this one cannot use it")

// SchemaVersion reads the result of VersionQuery, and refuses a store that this release must not use.
func SchemaVersion(ctx context.Context, row *sql.Row) (version int, _ error) {
	var readableFrom int
	var isMarked bool
	if err := row.Scan(&version, &readableFrom, &isMarked); err != nil {
		return 0, err
	}
	if readableFrom > len(Migrations()) {
		return 0, fmt.Errorf("%w: its schema has version %d", ErrNewerSchema, version)
	}
	if isMarked && ctx.Value(Copying{}) == nil {
		return version, ErrHalfCopied
	}
	return version, nil
}

// Copying is the key of a context whose operations may open a half-copied store.
type Copying struct{}

// ErrHalfCopied keeps a gateway from a store that lacks some of its keys.
var ErrHalfCopied = errors.New("a copy into this store has not ended; run tollbridge store copy again")
