package postgres

import (
	"context"
	"fmt"

	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// IndexUnbilled builds the index while the other replicas go on writing. One that was cut off stays invalid, and is built anew.
func (p *engine) IndexUnbilled(ctx context.Context) error {
	db, err := p.Reader(ctx)
	if err != nil {
		return err
	}
	const inspect = `SELECT coalesce(bool_and(indisvalid), false), EXISTS (SELECT 1 FROM pg_stat_progress_create_index WHERE relid = 'tollbridge_payments'::regclass)
		FROM pg_index WHERE indexrelid = to_regclass('tollbridge_payments_unbilled')`
	var isValid, isBeingBuilt bool
	if err := db.QueryRowContext(ctx, inspect).Scan(&isValid, &isBeingBuilt); err != nil || isValid || isBeingBuilt {
		return err
	}
	for _, statement := range []string{"DROP INDEX CONCURRENTLY IF EXISTS tollbridge_payments_unbilled", "CREATE INDEX CONCURRENTLY" + sqlstore.UnbilledIndex} {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("cannot index the history; start once with a role that owns tollbridge_payments: %w", err)
		}
	}
	return nil
}
