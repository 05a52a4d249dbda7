//go:build interop

package interop

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// The gateway's SQLite has file locks and a log writer in Go. They must agree with those of SQLite's own program.
func TestSQLiteFileIsSharedWithTheCLibraryAndSurvivesKills(t *testing.T) {
	const kills, chargesEach, callers = 4, 400, 16
	program, file := Need(t, "sqlite3"), filepath.Join(t.TempDir(), "db")
	sql := func(statements string) string {
		return strings.TrimSpace(Run(t, "", program, "-cmd", ".timeout 10000", file, statements))
	}
	port, ledger := Simulate(t, map[string]string{subscriber: "1000000"})
	start := func() *Instance { return binary.ServeStarter(t, port, "REPLAY_STORE=sqlite:"+file) }
	survivor := start()
	sql("CREATE TABLE notes (note BLOB)")

	var receipts sync.Map
	var serial, paid, notes atomic.Int64
	charge := func(g *Instance, reference string) Response {
		return g.Call("ChargeAmount", Payment(subscriber, "0.01", reference))
	}
	for range kills {
		victim := start()
		ctx, stop := context.WithTimeout(t.Context(), Patience)
		var load sync.WaitGroup
		for i := range callers {
			g := []*Instance{survivor, victim}[i%2]
			load.Go(func() {
				for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
					reference := fmt.Sprint(serial.Add(1))
					if response := charge(g, reference); response.Status == 200 {
						receipts.Store(reference, response.Body)
						paid.Add(1)
					}
				}
			})
		}
		for enough := paid.Load() + chargesEach; paid.Load() < enough && ctx.Err() == nil; notes.Add(1) {
			sql("INSERT INTO notes VALUES (randomblob(50000)); PRAGMA wal_checkpoint")
		}
		victim.Kill()
		Must(t, ctx.Err())
		stop()
		load.Wait()
	}
	survivor.Kill()

	Equal(t, sql("PRAGMA integrity_check"), "ok")
	Equal(t, sql("SELECT count(*) FROM notes"), fmt.Sprint(notes.Load()))
	debits := Ledger(t, ledger.String())
	rows := "\n" + sql(`SELECT "key" FROM tollbridge_payments WHERE state IN ('done', 'unknown')`) + "\n"
	for _, debit := range debits {
		Equal(t, strings.Count(rows, "\n"+debit.Reference+"\n"), 1)
	}
	g := start()
	for reference, receipt := range receipts.Range {
		Equal(t, charge(g, reference.(string)).Body, receipt.(string))
	}
	Equal(t, len(Ledger(t, ledger.String())), len(debits))
	t.Logf("%d debits, %d receipts, %d writes by sqlite3", len(debits), paid.Load(), notes.Load())
}
