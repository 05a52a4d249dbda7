package storetest

import (
	"database/sql"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// KeepsItsSchema runs the tests that both databases must pass. start gives the way to connect to a new one.
func KeepsItsSchema(t *testing.T, start func(*testing.T) (connect func() store.Backend)) {
	for name, test := range map[string]func(*testing.T, func() store.Backend){
		"replicas that start together migrate once": replicasThatStartTogetherMigrateOnce,
		"later schema is used only if it says so":   laterSchemaIsUsedOnlyIfItSaysSo,
		"sweep removes only what has expired":       sweepRemovesOnlyWhatHasExpired,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, start(t))
		})
	}
}

// Database gives a backend's own connections.
func Database(t *testing.T, backend store.Backend) *sql.DB {
	db, err := backend.(sqlstore.Engine).Reader(t.Context())
	Must(t, err)
	return db
}

// Count counts the rows of a table.
func Count(t *testing.T, backend store.Backend, table string) (n int) {
	Must(t, Database(t, backend).QueryRow("SELECT count(*) FROM "+table).Scan(&n))
	return n
}

func replicasThatStartTogetherMigrateOnce(t *testing.T, connect func() store.Backend) {
	var replicas sync.WaitGroup
	for range 6 {
		c := Contract{Backend: connect()}
		replicas.Go(func() { Equal(t, c.Set(t, store.Change{Key: NewKey()}, "", "v"), "ok") })
	}
	replicas.Wait()
	backend := connect()
	Equal(t, Count(t, backend, "tollbridge_records"), 6)
	Equal(t, Count(t, backend, "tollbridge_schema"), len(sqlstore.Migrations()))
}

func laterSchemaIsUsedOnlyIfItSaysSo(t *testing.T, connect func() store.Backend) {
	db := Database(t, connect())
	for _, c := range [][2]string{{"(98, 1)", "<nil>"}, {"(99, 99)", "later release"}} {
		_, err := db.Exec("INSERT INTO tollbridge_schema VALUES " + c[0])
		Must(t, err)
		_, err = connect().Get(t.Context(), NewKey())
		Contains(t, fmt.Sprint(err), c[1])
	}
}

func sweepRemovesOnlyWhatHasExpired(t *testing.T, connect func() store.Backend) {
	c := Contract{Backend: connect()}
	c.Set(t, store.Change{Key: NewKey()}, "", "for good")
	c.Set(t, store.Change{Key: NewKey(), TTL: time.Hour}, "", "for an hour")
	var writers sync.WaitGroup
	for range sqlstore.SweepRows + 50 {
		writers.Go(func() { c.Set(t, store.Change{Key: NewKey(), TTL: time.Millisecond}, "", "brief") })
	}
	writers.Wait()
	time.Sleep(5 * time.Millisecond)
	for _, want := range []string{"true <nil> 52", "false <nil> 2"} {
		more, err := c.Sweep(t.Context())
		Equal(t, fmt.Sprint(more, err, Count(t, c.Backend, "tollbridge_records")), want)
	}
}
