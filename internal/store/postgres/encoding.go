package postgres

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Our connections say that their text is UTF-8, so that the server converts it for a database in another encoding.
// Releases before 0.4.0 did not. Their rows in such a database have the bytes of UTF-8, and are converted once.

// respeltKey marks a database whose rows are all in its own encoding. Its value has a version.
var respeltKey = store.Watch.Key("encoding")

const (
	needsRespelling = `SELECT current_setting('server_encoding') NOT IN ('UTF8', 'SQL_ASCII') AND NOT EXISTS (SELECT FROM tollbridge_records WHERE id = $1)`
	markRespelt     = `INSERT INTO tollbridge_records (id, space, value) VALUES ($1, get_byte($1, 0), '{"version":1}') ON CONFLICT (id) DO NOTHING`
	// What the database's encoding lacks is kept as octal escapes of its bytes.
	respellRows = `DO $$
	DECLARE name text; found record; bytes bytea; spelt text;
	BEGIN
		FOREACH name IN ARRAY ARRAY['user', 'operation', 'key', 'subscriber', 'session_id', 'settled_by', 'note', 'erased_by', 'app'] LOOP
			FOR found IN EXECUTE format('SELECT id, %1$I AS old FROM tollbridge_payments WHERE %1$I !~ %2$L', name, '^[[:ascii:]]*$') LOOP
				bytes := convert_to(found.old, current_setting('server_encoding'));
				BEGIN
					spelt := convert_from(bytes, 'UTF8');
				EXCEPTION WHEN data_exception THEN
					spelt := encode(bytes, 'escape');
				END;
				EXECUTE format('UPDATE tollbridge_payments SET %I = $1 WHERE id = $2', name) USING spelt, found.id;
			END LOOP;
		END LOOP;
	END $$`
	// respellLimit is the conversion's own time, since it reads the whole history.
	respellLimit = time.Hour
)

var errRespelling = errors.New("the history is being converted to the database's encoding")

// NeedsRespelling reports whether a database's rows may still be as an earlier release wrote them.
func NeedsRespelling(ctx context.Context, db *sql.DB) (needs bool, _ error) {
	err := db.QueryRowContext(ctx, needsRespelling, respeltKey.ID()).Scan(&needs)
	return needs, err
}

// respell goes on after its caller's time has run out. The mark keeps a second replica waiting, and then from converting again.
func (p *engine) respell(ctx context.Context) error {
	if needs, err := NeedsRespelling(ctx, p.db); err != nil || !needs {
		return err
	}
	done := make(chan error, 1)
	go func() { done <- p.respellAlone() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errRespelling
	}
}

func (p *engine) respellAlone() error {
	if !p.respelling.TryLock() {
		return errRespelling
	}
	defer p.respelling.Unlock()
	ctx, cancel := context.WithTimeout(p.connector.closing, respellLimit)
	defer cancel()
	tx, err := p.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	result, err := tx.ExecContext(ctx, markRespelt, respeltKey.ID())
	if err != nil {
		return err
	}
	if added, _ := result.RowsAffected(); added == 0 {
		return nil
	}
	if _, err := tx.ExecContext(ctx, respellRows); err != nil {
		return err
	}
	return tx.Commit()
}

// isUntranslatable reports whether a text has a letter that the database's encoding lacks.
func isUntranslatable(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == "22P05"
}
