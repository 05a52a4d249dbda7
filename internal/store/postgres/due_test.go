package postgres

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// takeShortcut treats every listing as slow, and waits for the shortcut.
func takeShortcut(t *testing.T, backend store.Backend) *Backend {
	s := backend.(*Backend)
	s.server.shortcuts.slow = 0
	Eventually(t, "there is a shortcut", func() bool {
		_, _ = s.Due(t.Context(), store.Beginning(store.Replay), time.Now(), 1)
		return s.server.shortcuts.current(store.Replay) != nil
	})
	return s
}

func listDue(t *testing.T, backend store.Backend) string {
	var values []string
	for after := store.Beginning(store.Replay); ; {
		page, err := backend.Due(t.Context(), after, time.Now(), 1)
		Must(t, err)
		if len(page) == 0 {
			break
		}
		values = append(values, string(page[0].Value))
		after = page[0].Position
	}
	count, err := backend.CountDue(t.Context(), store.Replay, time.Now())
	Must(t, err)
	Equal(t, count, len(values))
	return strings.Join(values, " ")
}

// pagesRead measures a query's work without a clock.
func pagesRead(t *testing.T, db *sql.DB, query string, args ...any) int {
	var text []byte
	Must(t, db.QueryRow("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) "+query, args...).Scan(&text))
	var plans []struct {
		Milliseconds float64 `json:"Execution Time"`
		Plan         struct {
			Hit  int `json:"Shared Hit Blocks"`
			Read int `json:"Shared Read Blocks"`
		}
	}
	Must(t, json.Unmarshal(text, &plans))
	pages := plans[0].Plan.Hit + plans[0].Plan.Read
	t.Logf("%d pages in %.2f ms", pages, plans[0].Milliseconds)
	return pages
}

func TestListingDoesNotGrowWhileASnapshotIsOpen(t *testing.T) {
	server := StartPostgres(t)
	c, other := storetest.Contract{Backend: open(t, server.URL, "")}, storetest.Contract{Backend: open(t, server.URL, "")}
	awaitWrite(t, c.Backend)
	awaitWrite(t, other.Backend)
	ago := func(d time.Duration) store.Change {
		return store.Change{Key: storetest.NewKey(), Due: time.Now().Add(-d)}
	}
	old := ago(time.Hour)
	c.Set(t, old, "", "old")

	db := storetest.Database(t, c.Backend)
	snapshot, err := db.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelRepeatableRead})
	Must(t, err)
	defer func() { _ = snapshot.Rollback() }()
	_, err = snapshot.Exec("SELECT count(*) FROM tollbridge_records")
	Must(t, err)
	server.SQL(t, fmt.Sprintf(`INSERT INTO tollbridge_records SELECT '\x01' || sha256(i::text::bytea), 1, NULL, %d + i, 'open' FROM generate_series(1, 100000) i;
		UPDATE tollbridge_records SET due = NULL, value = 'done' WHERE value = 'open'`, time.Now().Add(-10*time.Minute).UnixMilli()))

	s, now := takeShortcut(t, c.Backend), time.Now()
	way := s.server.shortcuts.current(store.Replay)
	Equal(t, pagesRead(t, db, s.DueQuery, int64(store.Replay), now.UnixMilli(), 0, []byte{0}, 256) > 1000, true)
	Equal(t, pagesRead(t, db, s.Translate(dueByShortcut), way.dueArguments(store.Beginning(store.Replay), now, 256)...) < 50, true)
	Equal(t, pagesRead(t, db, s.Translate(countByShortcut), int64(store.Replay), way.ids, way.floor, now.UnixMilli()) < 50, true)

	c.Set(t, ago(2*time.Hour), "", "own")
	other.Set(t, ago(0), "", "recent")
	other.Set(t, ago(-time.Hour), "", "future")
	Equal(t, listDue(t, s), "own old recent")
	other.Set(t, store.Change{Key: old.Key}, "old", "settled")
	Equal(t, listDue(t, s), "own recent")

	other.Set(t, ago(time.Minute), "", "backdated")
	s.server.shortcuts.mu.Lock()
	s.server.shortcuts.spaces[store.Replay].nextFullScan = time.Time{}
	s.server.shortcuts.mu.Unlock()
	Eventually(t, "a full scan finds it", func() bool {
		count, err := s.CountDue(t.Context(), store.Replay, time.Now())
		return err == nil && count == 3
	})
	Equal(t, listDue(t, s), "own backdated recent")
}
