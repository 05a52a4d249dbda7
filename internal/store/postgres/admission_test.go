package postgres

import (
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// plainRole gives the URL of a role with no pg_monitor, and a schema of its own.
func plainRole(t *testing.T, server *Postgres, name string) string {
	server.SQL(t, "CREATE ROLE "+name+" LOGIN PASSWORD 'pw'; CREATE SCHEMA AUTHORIZATION "+name)
	return "postgres://" + name + ":pw@" + server.Address + "/postgres"
}

func TestFirstStartNeedsASynchronousStandby(t *testing.T) {
	primary := StartPostgres(t)
	earlier, fresh, accepting := plainRole(t, primary, "earlier"), plainRole(t, primary, "fresh"), plainRole(t, primary, "accepting")
	running := startReplica(t, earlier)
	standby := primary.StartAsyncStandby(t)

	for _, r := range []storetest.Replica{running, startReplica(t, earlier), running} {
		Equal(t, r.Shows(store.Unacknowledged), true)
		Equal(t, r.NotReady()+r.WhyHalted(), "<nil>")
	}

	backend, err := Open(store.Location{URL: accepting, AcceptsAsyncStandby: true})
	Must(t, err)
	t.Cleanup(func() { Must(t, backend.Close()) })
	accepted := newReplica(t, backend)
	Equal(t, accepted.Shows(store.Unacknowledged), false)
	Equal(t, accepted.NotReady()+accepted.WhyHalted(), "<nil>")

	// A call comes before the first check. A refused start does not count as one.
	early := newReplica(t, open(t, fresh, ""))
	early.AwaitWrite()
	Contains(t, early.WhyHalted(), "accept_async_standby")
	early.AwaitUp()
	waiting := []storetest.Replica{early, startReplica(t, fresh), startReplica(t, primary.URL)}
	for _, r := range waiting {
		Contains(t, r.NotReady(), "synchronous_standby_names", `accept_async_standby="yes"`)
		Contains(t, r.Log.String(), "not fit for payments")
	}

	primary.Set(t, "synchronous_standby_names", "FIRST 1 (other, WalReceiver)")
	for _, r := range waiting {
		Eventually(t, "the replica is ready", func() bool { return !r.Shows(store.Unacknowledged) })
		Equal(t, r.NotReady()+r.WhyHalted(), "<nil>")
	}

	primary.Set(t, "synchronous_standby_names", "")
	standby.Crash(t)
	Eventually(t, "the standby is missed", func() bool { return primary.SQL(t, "SELECT count(*) FROM pg_stat_replication") == "0" })
	Equal(t, running.Shows(store.Unacknowledged), true)
}

func TestOnlyAPhysicalStandbyOrItsSlotCounts(t *testing.T) {
	server := StartPostgres(t, "wal_level = logical")
	url := plainRole(t, server, "app")
	server.SQL(t, "SELECT pg_create_logical_replication_slot('idle', 'pgoutput')")
	server.StartTool(t, "reader", "pg_recvlogical", "--slot", "read", "--create-slot", "--start", "-f", "-")
	server.StartTool(t, "nightly", "pg_basebackup", "-D", "copy", "-c", "fast", "--max-rate", "32k")
	server.StartTool(t, "weekly", "pg_basebackup", "-D", "copy", "-c", "fast", "--max-rate", "32k", "--create-slot", "--slot", "kept")
	Eventually(t, "the reader, two backups and their WAL are being sent", func() bool {
		return server.SQL(t, "SELECT count(*) FROM pg_stat_replication WHERE state <> 'startup'") == "5"
	})
	for _, r := range []storetest.Replica{startReplica(t, url), startReplica(t, server.URL)} {
		Equal(t, r.Shows(store.Unacknowledged), false)
		Equal(t, r.NotReady()+r.WhyHalted(), "<nil>")
	}
	server.SQL(t, "SELECT pg_create_physical_replication_slot('away')")
	Equal(t, startReplica(t, url).Shows(store.Unacknowledged), true)
}

func TestStandbyIsMatchedWithTheSynchronousNames(t *testing.T) {
	for names, want := range map[string]bool{
		"*": true, "east": true, "west, EAST": true, `ANY 1 (west, "east")`: true, "2(west,east)": true, "first 1 (*)": true,
		"west": false, "eastern": false, `"east, west"`: false, "FIRST 1 (subscriber)": false,
	} {
		east := standby{name: sql.NullString{String: "east", Valid: true}}
		if new(engine).lacksSynchronousStandby([]standby{east}, names) == want {
			t.Errorf("with %s, east is synchronous: %v", names, !want)
		}
	}
}

func TestServerThatDoesNotSyncGetsNoPayment(t *testing.T) {
	server := StartPostgres(t)
	r := startReplica(t, server.URL)
	server.Set(t, "fsync", "off")
	Eventually(t, "the risk is shown", func() bool { return r.Shows(store.Unacknowledged) })
	Contains(t, r.WhyHalted(), "Set fsync = on")
	Contains(t, startReplica(t, server.URL).NotReady(), "Set fsync = on")
	server.Set(t, "fsync", "on")
	Eventually(t, "payments may be made", func() bool { return r.Check() && r.Halt() == nil })
}

func TestCommitsAreSynchronousWhateverTheServerSays(t *testing.T) {
	server := StartPostgres(t)
	awaitWrite(t, open(t, server.URL, ""))
	server.SQL(t, `CREATE TABLE seen (setting TEXT);
		CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$
			BEGIN INSERT INTO seen VALUES (current_setting('synchronous_commit')); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON tollbridge_records INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note()`)
	for setting, want := range map[string]string{"off": "on", "local": "on", "remote_write": "on", "remote_apply": "remote_apply"} {
		server.Set(t, "synchronous_commit", setting)
		server.SQL(t, "DELETE FROM seen")
		backend := open(t, server.StartPgBouncer(t)+forPoolers, "")
		awaitWrite(t, backend)
		for _, changes := range [][]store.Change{
			{{Key: storetest.NewKey(), New: []byte("alone")}},
			{{Key: storetest.NewKey(), New: []byte("a")}, {Key: storetest.NewKey(), New: []byte("b")}},
		} {
			_, err := backend.SwapAll(t.Context(), changes...)
			Must(t, err)
		}
		Equal(t, server.SQL(t, "SELECT DISTINCT setting FROM seen"), want)
	}
}

func TestPaymentsPauseOnANewServer(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	url := strings.Replace(primary.URL, primary.Address, primary.Address+","+standby.Address, 1)
	start := func() storetest.Replica {
		r := newReplica(t, open(t, url, ""))
		admissionOf(r).pause = time.Hour
		r.AwaitWrite()
		return r
	}
	running := start()
	running.AwaitUp()
	Equal(t, running.WhyHalted()+start().WhyHalted(), "<nil><nil>")

	primary.Crash(t)
	standby.Promote(t)
	running.AwaitWrite()
	running.AwaitUp()
	for _, r := range []storetest.Replica{running, start()} {
		Contains(t, r.WhyHalted(), "server has changed")
		Equal(t, r.Alarm(), "")
	}

	admissionOf(running).meeting.Load().pausedUntil = time.Now()
	running.AwaitUp()
	Equal(t, running.WhyHalted()+start().WhyHalted(), "<nil><nil>")
}
