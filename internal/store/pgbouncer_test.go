package store

import (
	"sync"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// forPoolers is what the manual adds to the URL.
const forPoolers = "?default_query_exec_mode=exec"

func pooled(t *testing.T) string { return StartPostgres(t).StartPgBouncer(t) + forPoolers }

func TestMigrationsBatchesAndShortcutsPassThroughPgBouncer(t *testing.T) {
	url := pooled(t)
	c := contract{startReplica(t, url).backend}
	var replicas sync.WaitGroup
	for range 4 {
		backend, err := Location{URL: url}.Open()
		Must(t, err)
		t.Cleanup(func() { Must(t, backend.Close()) })
		replicas.Go(func() { awaitWrite(t, backend) })
	}
	replicas.Wait()
	Equal(t, count(t, c.Backend, "tollbridge_schema"), len(migrations()))

	batch := make([]*sharedWrite, 20)
	for i := range batch {
		batch[i] = &sharedWrite{in: &Change{Key: newKey(), New: []byte("shared"), Payments: []Payment{paid("p", i)}}}
	}
	Must(t, c.Backend.(*postgresStore).server.writeBatch(batch))
	Equal(t, count(t, c.Backend, "tollbridge_payments"), len(batch))

	s := takeShortcut(t, c.Backend)
	c.swap(t, Change{Key: newKey(), Due: time.Now().Add(-time.Hour)}, "", "old")
	c.swap(t, Change{Key: newKey(), Due: time.Now()}, "", "new")
	Equal(t, listDue(t, s), "old new")
	_, err := s.Sweep(t.Context())
	Must(t, err)
}

func TestPoolerThatDropsTheSearchPathRaisesTheAlarm(t *testing.T) {
	server := StartPostgres(t)
	server.SQL(t, "CREATE SCHEMA billing")
	for _, query := range []string{"?search_path=billing", "?options=-c%20search_path%3Dbilling,public"} {
		Equal(t, startReplica(t, server.URL+query).shows(Replaced), false)
	}
	r := startReplica(t, server.StartPgBouncer(t)+forPoolers+"&search_path=billing")
	Equal(t, r.shows(Replaced), true)
	Contains(t, r.output.String(), "the store is new", "asks for the search_path billing")

	server.SQL(t, "ALTER ROLE gw SET search_path = billing")
	Equal(t, startReplica(t, server.StartPgBouncer(t)+forPoolers+"&search_path=billing").shows(Replaced), false)
}
