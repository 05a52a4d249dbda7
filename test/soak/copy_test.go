//go:build soak

package soak

import (
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var copiedPayments = flag.Int("copied-payments", 1_000_000, "how many payments the store to copy has")

const mostCopyMB = 200

func TestCopyOfAMillionPayments(t *testing.T) {
	from := filepath.Join(t.TempDir(), "source.db")
	fillForCopy(t, from)
	const sums = `SELECT (SELECT count(*) || ' ' || sum(length(value)) FROM tollbridge_records WHERE space = 1) || ' ' ||
		(SELECT count(DISTINCT "key") || ' ' || max(id) FROM tollbridge_payments)`
	want := askFile(t, from, sums)
	Contains(t, want, fmt.Sprint(*copiedPayments+1, " "))

	t.Run("to SQLite", func(t *testing.T) {
		to := filepath.Join(t.TempDir(), "target.db")
		measureCopy(t, "sqlite:"+from, "sqlite:"+to)
		Equal(t, askFile(t, to, sums), want)
	})
	t.Run("to PostgreSQL", func(t *testing.T) {
		server := StartPostgres(t)
		measureCopy(t, "sqlite:"+from, server.URL)
		Equal(t, server.SQL(t, sums), want)
	})
}

// fillForCopy lets the starter make one charge, and then adds the payments in bulk. Each gets a replay record like that charge's.
func fillForCopy(t *testing.T, path string) {
	_, port := binary.Simulate(t, "0", "--account", subscriber+"=10")
	g := binary.ServeStarter(t, port, "REPLAY_STORE=sqlite:"+path)
	g.Call("ChargeAmount", Payment(subscriber, "1.50", "order-model")).Want(t, 200)
	g.Kill()

	db, err := openForFilling(path)
	Must(t, err)
	numbers := fmt.Sprintf("(WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d) SELECT i FROM n)", *copiedPayments)
	start := time.Now().Add(-time.Duration(*copiedPayments) * time.Second)
	for _, statement := range []string{
		bulkPayments(start, time.Second, numbers, "strftime('%Y-%m-%dT%H:%M:%fZ', ms / 1000, 'unixepoch')"),
		`INSERT INTO tollbridge_records (id, space, expires, value)
			SELECT unhex('01' || hex(randomblob(32))), 1, expires + i, CAST(replace(value, 'order-model', 'order-' || (1000000000 + i)) AS BLOB)
			FROM (SELECT expires, value FROM tollbridge_records WHERE space = 1 LIMIT 1), ` + numbers,
	} {
		_, err = db.Exec(statement)
		Must(t, err)
	}
	Must(t, db.Close())
}

func askFile(t *testing.T, path, query string) string {
	return strings.TrimSpace(Run(t, "", Need(t, "sqlite3"), path, query))
}

func measureCopy(t *testing.T, from, to string) {
	cmd := exec.CommandContext(t.Context(), string(binary), "store", "copy", "--from", from, "--to", to)
	cmd.Stdout = t.Output()
	cmd.Stderr = cmd.Stdout
	took, peak := runMeasured(t, cmd)
	t.Logf("%d payments: %s, at most %d MB", *copiedPayments, took.Round(100*time.Millisecond), peak)
	if peak > mostCopyMB {
		t.Error("the copy takes too much memory")
	}
}
