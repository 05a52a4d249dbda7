package transfer

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A page ends at either limit. It is also one commit of a copy.
const (
	pageItems = 2000
	pageBytes = 4 << 20
)

// Table is a database's records or rows. It shows also those that have expired. A nil one is empty.
type Table[T Item[T]] struct {
	db         *sql.DB
	isPostgres bool
	// query ends with a WHERE clause.
	query string
	scan  func(*sql.Rows) (T, error)
	// idOf gives the argument that stands for an id.
	idOf func(id string) any
}

// Each gives all items, a page at a time. No query is open while each runs, so it may use the table.
func (t *Table[T]) Each(ctx context.Context, each func(page []T) error) error {
	if t == nil {
		return nil
	}
	query := fmt.Sprintf("%s AND id > $1 ORDER BY id LIMIT %d", t.query, pageItems)
	for after := ""; ; {
		var page []T
		size := 0
		err := t.read(ctx, query, []any{t.idOf(after)}, func(item T) bool {
			page = append(page, item)
			size += item.size()
			return size < pageBytes
		})
		if err != nil || len(page) == 0 {
			return err
		}
		after = page[len(page)-1].ID()
		if err := each(page); err != nil {
			return err
		}
	}
}

// Find gives the table's own items that have the ids of these, by their ids.
func (t *Table[T]) Find(ctx context.Context, like []T) (map[string]T, error) {
	found := make(map[string]T, len(like))
	if t == nil || len(like) == 0 {
		return found, nil
	}
	ids := make([]any, len(like))
	marks := make([]string, len(like))
	for i, item := range like {
		ids[i] = t.idOf(item.ID())
		marks[i] = t.mark(i)
	}
	err := t.read(ctx, t.query+" AND id IN ("+strings.Join(marks, ",")+")", ids, func(item T) bool {
		found[item.ID()] = item
		return true
	})
	return found, err
}

// mark leaves the number out for SQLite, which would search all the others for each.
func (t *Table[T]) mark(index int) string {
	if t.isPostgres {
		return fmt.Sprint("$", index+1)
	}
	return "?"
}

// read runs a query for as long as take wants more.
func (t *Table[T]) read(ctx context.Context, query string, args []any, take func(T) bool) error {
	if t.isPostgres {
		// A prepared statement would keep the plan that suited the table while it was empty.
		args = append([]any{pgx.QueryExecModeExec}, args...)
	}
	rows, err := t.db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		item, err := t.scan(rows)
		if err != nil || !take(item) {
			return err
		}
	}
	return rows.Err()
}
