package postgres

import (
	"context"
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// A shortcut's rows are found by their ids. The coalesce keeps the planner from walking the index of due times for them.
const (
	isLive        = " AND (expires IS NULL OR expires > NOW)"
	beforeFloor   = " FROM tollbridge_records WHERE id = ANY ($2::bytea[]) AND coalesce(due, $3::bigint) < $3" + isLive
	inSpace       = " FROM tollbridge_records WHERE space = $1" + isLive
	dueByShortcut = "(SELECT id, due, value" + beforeFloor + " AND due + 0 <= $4 AND (due + 0, id) > ($5, $6)) UNION ALL " +
		"(SELECT id, due, value" + inSpace + " AND due <= $4 AND (due, id) > ($7, $8) ORDER BY due, id LIMIT $9) ORDER BY due, id LIMIT $9"
	countByShortcut = "SELECT (SELECT count(*)" + beforeFloor + " AND due + 0 <= $4) + (SELECT count(*)" + inSpace + " AND due >= $3 AND due <= $4)"
	idsForShortcut  = "SELECT id" + beforeFloor + " UNION ALL (SELECT id" + inSpace + " AND due >= $3 AND due < $4 ORDER BY due LIMIT $5)"
)

// withinPage cuts a listing off on the server, which would otherwise send all its rows whether or not they are read.
func withinPage(listing string) string {
	return fmt.Sprintf(`SELECT id, due, value FROM
		(SELECT *, sum(octet_length(value)) OVER (ORDER BY due, id) - octet_length(value) AS earlier FROM (%s) listed) sized
		WHERE earlier < %d ORDER BY due, id`, listing, store.MaxPageBytes)
}

// Due implements store.Backend.
func (s *Backend) Due(ctx context.Context, after store.Position, until time.Time, limit int) ([]store.Listed, error) {
	space := after.Key.Space
	way := s.server.shortcuts.current(space)
	if way == nil {
		defer s.server.shortcuts.notePlainQuery(space, time.Now())
		return s.Tables.Due(ctx, after, until, limit)
	}
	return s.List(ctx, space, s.Translate(withinPage(dueByShortcut)), way.dueArguments(after, until, limit)...)
}

func (w *shortcut) dueArguments(after store.Position, until time.Time, limit int) []any {
	from, fromID := after.Due.UnixMilli(), after.Key.ID()
	if from < w.floor {
		from, fromID = w.floor, []byte{0} // before every id
	}
	return []any{int64(after.Key.Space), w.ids, w.floor, until.UnixMilli(), after.Due.UnixMilli(), after.Key.ID(), from, fromID, limit}
}

// CountDue implements store.Backend.
func (s *Backend) CountDue(ctx context.Context, space store.Space, until time.Time) (count int, _ error) {
	way := s.server.shortcuts.current(space)
	if way == nil {
		defer s.server.shortcuts.notePlainQuery(space, time.Now())
		return s.Tables.CountDue(ctx, space, until)
	}
	err := s.server.db.QueryRowContext(ctx, s.Translate(countByShortcut), int64(space), way.ids, way.floor, until.UnixMilli()).Scan(&count)
	return count, err
}

// SwapAll implements store.Backend.
func (s *Backend) SwapAll(ctx context.Context, changes ...store.Change) (bool, error) {
	swapped, err := s.Tables.SwapAll(ctx, changes...)
	for i := range changes {
		s.server.shortcuts.noteWrite(&changes[i])
	}
	return swapped, err
}

// raiseFloor gives the ids of the live rows before a higher floor. It stops once they are too many for a shortcut.
func (p *engine) raiseFloor(ctx context.Context, space store.Space, from shortcut, floor int64) ([][]byte, error) {
	rows, err := p.db.QueryContext(ctx, p.Translate(idsForShortcut), int64(space), from.ids, from.floor, floor, maxShortcutRows+1)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var ids [][]byte
	for rows.Next() {
		var id []byte
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, rows.Err()
}
