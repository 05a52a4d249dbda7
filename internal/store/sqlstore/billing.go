package sqlstore

import (
	"context"
	"fmt"
	"strings"

	"github.com/tollbridge/tollbridge/internal/store"
)

// unbilled is Payment.IsUnbilled. A query must spell it just as the index does.
const unbilled = `state <> 'unknown' AND coalesce(billed, '0') <> CASE state
	WHEN 'done' THEN coalesce(CAST(moved AS TEXT), '?') WHEN 'reversed' THEN 'reversed ' || coalesce(CAST(kept AS TEXT), '0') ELSE '0' END`

// UnbilledIndex ends a CREATE INDEX. The database itself then notes every change of a row, whichever replica makes it.
// It is not among the migrations, since it would cost every payment something even where nothing bills from it.
const UnbilledIndex = " IF NOT EXISTS tollbridge_payments_unbilled ON tollbridge_payments (id) WHERE " + unbilled

// MarkBilled implements store.Billing.
func (s *Tables) MarkBilled(ctx context.Context, file int64, rows []store.Billed) error {
	args, values := []any{file}, make([]string, len(rows))
	for i, row := range rows {
		args = append(args, row.ID, row.Mark)
		values[i] = fmt.Sprintf("(CAST($%d AS TEXT), CAST($%d AS TEXT))", len(args)-1, len(args))
	}
	text := `UPDATE tollbridge_payments SET billed = given.column2, billed_in = $1 FROM (VALUES ` + strings.Join(values, ", ") + `) AS given
		WHERE id = given.column1 AND coalesce(billed_in, 0) < $1`
	_, err := s.Write(ctx, Statement{Text: s.Translate(text), Args: args})
	return err
}

// GroupPayments implements store.History. It leaves the adding to its caller, since SQLite would round.
func (s *Tables) GroupPayments(ctx context.Context, filter store.PaymentFilter) (all []store.PaymentGroup, _ error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return nil, err
	}
	where, args := whereOf(&filter)
	query := fmt.Sprintf(`SELECT coalesce("user", ''), action, coalesce(currency, ''), state, coalesce(CAST(requested AS TEXT), ''), coalesce(CAST(moved AS TEXT), ''),
		coalesce(CAST(kept AS TEXT), ''), coalesce(corrections, ''), outcome IS NOT NULL, count(*), max(id)
		FROM (SELECT id, "user", action, currency, state, requested, moved, kept, corrections, outcome FROM tollbridge_payments%s ORDER BY %s LIMIT %d) page
		GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9`, where, orderColumn(&filter), filter.Limit)
	rows, err := db.QueryContext(ctx, s.Translate(query), args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var g store.PaymentGroup
		if err := rows.Scan(&g.User, &g.Action, &g.Currency, &g.State, &g.Requested, &g.Moved, &g.Kept, &g.Corrections, &g.IsListed, &g.Count, &g.ID); err != nil {
			return nil, err
		}
		all = append(all, g)
	}
	return all, rows.Err()
}
