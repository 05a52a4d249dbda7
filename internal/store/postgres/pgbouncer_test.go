package postgres

import (
	"sync"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// forPoolers is what the manual adds to the URL.
const forPoolers = "?default_query_exec_mode=exec"

func pooled(t *testing.T) string { return StartPostgres(t).StartPgBouncer(t) + forPoolers }

func TestMigrationsBatchesAndShortcutsPassThroughPgBouncer(t *testing.T) {
	url := pooled(t)
	c := storetest.Contract{Backend: startReplica(t, url).Backend()}
	var replicas sync.WaitGroup
	for range 4 {
		backend, err := Open(store.Location{URL: url})
		Must(t, err)
		t.Cleanup(func() { Must(t, backend.Close()) })
		replicas.Go(func() { awaitWrite(t, backend) })
	}
	replicas.Wait()
	Equal(t, storetest.Count(t, c.Backend, "tollbridge_schema"), len(sqlstore.Migrations()))

	batch := make([]*sharedWrite, 20)
	for i := range batch {
		batch[i] = &sharedWrite{In: &store.Change{Key: storetest.NewKey(), New: []byte("shared"), Payments: []store.Payment{storetest.Paid("p", i)}}}
	}
	Must(t, c.Backend.(*Backend).server.writeBatch(batch))
	Equal(t, storetest.Count(t, c.Backend, "tollbridge_payments"), len(batch))

	s := takeShortcut(t, c.Backend)
	c.Set(t, store.Change{Key: storetest.NewKey(), Due: time.Now().Add(-time.Hour)}, "", "old")
	c.Set(t, store.Change{Key: storetest.NewKey(), Due: time.Now()}, "", "new")
	Equal(t, listDue(t, s), "old new")
	_, err := s.Sweep(t.Context())
	Must(t, err)
}

func TestPoolerThatDropsTheSearchPathRaisesTheAlarm(t *testing.T) {
	server := StartPostgres(t)
	server.SQL(t, "CREATE SCHEMA billing")
	for _, query := range []string{"?search_path=billing", "?options=-c%20search_path%3Dbilling,public"} {
		Equal(t, startReplica(t, server.URL+query).Shows(store.Replaced), false)
	}
	r := startReplica(t, server.StartPgBouncer(t)+forPoolers+"&search_path=billing")
	Equal(t, r.Shows(store.Replaced), true)
	Contains(t, r.Log.String(), "the store is new", "asks for the search_path billing")

	server.SQL(t, "ALTER ROLE gw SET search_path = billing")
	Equal(t, startReplica(t, server.StartPgBouncer(t)+forPoolers+"&search_path=billing").Shows(store.Replaced), false)
}
