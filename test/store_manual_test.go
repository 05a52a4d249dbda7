package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// storeManual has the commands of docs/store.md that have not been run yet.
type storeManual struct{ commands []string }

func (m *storeManual) run(t *testing.T, dir, beginning string) string {
	t.Helper()
	for i, command := range m.commands {
		if strings.HasPrefix(command, beginning) {
			m.commands[i] = ""
			return Run(t, dir, "sh", "-ec", `tollbridge() { "$0" "$@"; }; `+command, string(Program))
		}
	}
	t.Fatalf("docs/store.md has no command %q", beginning)
	return ""
}

func TestCommandsOfTheStoreManual(t *testing.T) {
	manual := &storeManual{}
	for _, block := range Blocks(t, "docs/store.md") {
		manual.commands = append(manual.commands, block.Text)
	}
	manual.backUpSQLite(t)
	manual.restorePostgres(t)
	Equal(t, strings.Join(manual.commands, ""), "")
}

func (m *storeManual) backUpSQLite(t *testing.T) {
	setup, ledger := onStore(t, "sqlite:db")
	g := setup.Start(t)
	receipt := g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200)
	m.run(t, g.Dir, "tollbridge store backup")
	Contains(t, Tollbridge(t, g.Dir, 1, "store", "backup", "backup.db"), "already exists")
	Tollbridge(t, g.Dir, 2, "store", "backup")

	restored := filepath.Join(t.TempDir(), "db")
	Must(t, os.Rename(filepath.Join(g.Dir, "backup.db"), restored))
	setup.Applications = StoreApp("sqlite:" + restored)
	g = setup.Start(t)
	Equal(t, g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Body, receipt.Body)
	g.Call("ChargeAmount", Payment(Subscriber, "1", "later")).Want(t, 503)
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Contains(t, Tollbridge(t, g.Dir, 0, "store", "clear-alarm"), "to its backup of")
	Eventually(t, "payments are taken", func() bool { return g.Call("ChargeAmount", Payment(Subscriber, "1", "later")).Status == 200 })
}

func (m *storeManual) restorePostgres(t *testing.T) {
	Need(t, "pg_dump")
	server := StartPostgres(t)
	t.Setenv("DATABASE", server.URL)
	server.SQL(t, "CREATE SCHEMA billing")
	m.run(t, "", "psql --command")
	setup, ledger := onStore(t, server.StartPgBouncer(t)+"?default_query_exec_mode=exec")
	g := setup.Start(t)
	charge := func(reference string) Response { return g.Call("ChargeAmount", Payment(Subscriber, "1", reference)) }
	receipt := charge("kept").Want(t, 200)

	// Whoever makes the dump need not have the schema on their path.
	t.Setenv("DATABASE", server.URL+"?options=-csearch_path%3Dpublic")
	m.run(t, g.Dir, "pg_dump")
	charge("lost").Want(t, 200)
	g.Stop()
	server.SQL(t, "DROP TABLE billing.tollbridge_records, billing.tollbridge_payments, billing.tollbridge_schema")
	m.run(t, g.Dir, "psql --set")
	g = setup.Start(t)

	const alarm = `tollbridge_store_risk{risk="rolled_back"`
	Eventually(t, "the alarm is raised", func() bool { return g.Metric(alarm) == 1 && g.Metric("tollbridge_store_up") == 1 })
	g.Get(g.AdminURL+"api/status").Want(t, 200, `"alarm"`)
	g.Get(g.AdminURL).Want(t, 200, "went back in time")
	Equal(t, charge("kept").Body, receipt.Body)
	charge("lost").Want(t, 503)
	Equal(t, len(Ledger(t, ledger.String())), 2)
	Contains(t, m.run(t, g.Dir, "tollbridge store clear-alarm"), "cleared: the store went back in time")
	Eventually(t, "the alarm ends", func() bool { return g.Metric(alarm) == 0 })
}
