package sqlstore

import (
	"context"
	"database/sql"
)

// eraseRows keeps each write of an erasure about as short as a commit.
const eraseRows = 200

// Erase implements store.History. The refunds go last, so that an erasure which is cut off leaves no payment without them.
func (s *Tables) Erase(ctx context.Context, subscriber, by string) (int, error) {
	db, err := s.Reader(ctx)
	if err != nil {
		return 0, err
	}
	e := &erasure{Tables: s, db: db, subscriber: shortText(subscriber), by: plainText(by)}
	last, err := e.blank(ctx, "action <> 'refund'", lastID)
	if err != nil {
		return e.count, err
	}

	const findTaking = `SELECT EXISTS (SELECT 1 FROM tollbridge_payments WHERE subscriber = $1 AND id <= $2 AND action IN ('debit', 'charge'))`
	var hasTaking bool
	if err := db.QueryRowContext(ctx, s.Translate(findTaking), e.subscriber, last).Scan(&hasTaking); err != nil || hasTaking {
		return e.count, err
	}
	_, err = e.blank(ctx, "action = 'refund'", last)
	return e.count, err
}

// lastID is after every payment's.
const lastID = "zzzzzzzzz"

type erasure struct {
	*Tables
	db             *sql.DB
	subscriber, by string
	count          int
}

// blank walks the subscriber's rows up to an id, and erases those that meet a condition. It gives the last id that it saw.
func (e *erasure) blank(ctx context.Context, condition, until string) (last string, _ error) {
	const stretch = "subscriber = $1 AND id > $2 AND id <= $3"
	findEnd := e.Translate("SELECT coalesce(max(id), '') FROM (SELECT id FROM tollbridge_payments WHERE " + stretch + " ORDER BY id LIMIT $4) page")
	erase := e.Translate(`UPDATE tollbridge_payments SET subscriber = NULL, refund_information = NULL, erased_by = $4
		WHERE ` + stretch + " AND outcome IS NULL AND " + condition)
	for {
		var end string
		if err := e.db.QueryRowContext(ctx, findEnd, e.subscriber, last, until, eraseRows).Scan(&end); err != nil || end == "" {
			return last, err
		}
		erased, err := e.Write(ctx, Statement{Text: erase, Args: []any{e.subscriber, last, end, e.by}})
		if err != nil {
			return last, err
		}
		e.count += int(erased)
		last = end
	}
}
