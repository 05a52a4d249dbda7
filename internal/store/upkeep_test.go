package store

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// replica is a Store whose checks the test makes itself.
type replica struct {
	*Store
	t        *testing.T
	output   *Output
	registry *prometheus.Registry
}

func newReplica(t *testing.T, backend Backend) replica {
	r := replica{t: t, output: new(Output), registry: prometheus.NewRegistry()}
	r.Store = New("Store", backend, r.output.Logger(), r.registry)
	return r
}

func startReplica(t *testing.T, url string) replica {
	r := newReplica(t, open(t, url, ""))
	r.awaitUp()
	return r
}

func (r replica) awaitUp() {
	r.t.Helper()
	Eventually(r.t, "the store is up", func() bool { return r.check() && r.gauge("tollbridge_store_up", "") == 1 })
}

func (r replica) gauge(name string, risk Risk) float64 {
	families, err := r.registry.Gather()
	Must(r.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if family.GetName() == name && (risk == "" || m.GetLabel()[0].GetValue() == string(risk)) {
				return m.GetGauge().GetValue()
			}
		}
	}
	return -1
}

// shows looks at the store again first.
func (r replica) shows(risk Risk) bool {
	r.awaitUp()
	return r.gauge("tollbridge_store_risk", risk) == 1
}

func (r replica) write() error {
	_, _, err := r.Swap(Change{Key: newKey(), New: []byte("v")})
	return err
}

func TestStoreThatWentBackRaisesALastingAlarm(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartAsyncStandby(t)
	url := "postgres://gw:p%40ss@" + primary.Address + "," + standby.Address + "/postgres"
	r := startReplica(t, url)
	Equal(t, r.shows(Unacknowledged), true)
	Eventually(t, "the standby has the identity and the heartbeat", func() bool {
		return standby.SQL(t, "SELECT pg_last_wal_replay_lsn() >= '"+primary.SQL(t, "SELECT pg_current_wal_flush_lsn()")+"'") == "t"
	})

	standby.Crash(t)
	Eventually(t, "the standby is missed", func() bool { return primary.SQL(t, "SELECT count(*) FROM pg_stat_replication") == "0" })
	Equal(t, r.shows(Unacknowledged), true)
	Must(t, r.continuity.beat(t.Context()))
	Equal(t, r.shows(RolledBack), false)

	primary.Crash(t)
	standby.Restart(t)
	standby.SQL(t, "SELECT pg_promote()")
	for range 3 {
		Equal(t, r.shows(RolledBack), true)
	}
	Contains(t, r.output.String(), "the store has lost replay keys", "went back in time")
	restarted := startReplica(t, url)
	Contains(t, restarted.Alarm(), "went back in time", "clear-alarm")

	alarm, err := ClearAlarm(t.Context(), restarted.backend)
	Must(t, err)
	Equal(t, alarm.Risk, RolledBack)
	Equal(t, r.shows(RolledBack) || restarted.shows(RolledBack), false)
}

// unsure loses the replies to its writes, and fails every sweep.
type unsure struct {
	Backend
	err    error
	sweeps int
}

func (u *unsure) Swap(ctx context.Context, c Change) (bool, []byte, error) {
	swapped, current, err := u.Backend.Swap(ctx, c)
	return swapped, current, errors.Join(err, u.err)
}

func (u *unsure) Sweep(context.Context) (bool, error) {
	u.sweeps++
	return true, u.err
}

func TestLostRepliesRaiseNoAlarmAndSweepsDoNotSpin(t *testing.T) {
	backend := &unsure{Backend: open(t, "sqlite:db", t.TempDir())}
	r := newReplica(t, backend)
	r.awaitUp()
	backend.err = errors.New("no reply")
	for range 2 {
		Contains(t, fmt.Sprint(r.continuity.beat(t.Context())), "no reply")
		r.check()
	}
	r.sweep(t.Context())
	Equal(t, backend.sweeps, 1)
	backend.err = nil
	Must(t, r.continuity.beat(t.Context()))
	r.awaitUp()
	Equal(t, r.Alarm(), "")
}

func TestStoreThatTakesNoWritesIsDown(t *testing.T) {
	server := StartPostgres(t)
	startReplica(t, server.URL)
	server.SQL(t, "CREATE ROLE app LOGIN PASSWORD 'pw'; GRANT ALL ON tollbridge_records TO app")
	r := newReplica(t, open(t, "postgres://app:pw@"+server.Address+"/postgres", ""))
	_, err := r.backend.Health(t.Context())
	Contains(t, fmt.Sprint(err), "grant the role SELECT on tollbridge_schema")
	server.SQL(t, "GRANT SELECT ON tollbridge_schema TO app")
	r.awaitUp()

	server.SQL(t, "REVOKE INSERT ON tollbridge_records FROM app")
	Contains(t, fmt.Sprint(r.write()), "permission denied")
	for range 2 {
		r.check()
		Equal(t, r.gauge("tollbridge_store_up", ""), 0)
	}
	Contains(t, r.WriteTrouble(), "permission denied")
	server.SQL(t, "GRANT INSERT ON tollbridge_records TO app")
	r.awaitUp()

	// With no call writing, the heartbeat finds out.
	server.SQL(t, "ALTER SYSTEM SET default_transaction_read_only = on")
	server.SQL(t, "SELECT pg_reload_conf()")
	Eventually(t, "the store is down", func() bool {
		r.continuity.beatAt = time.Now().Add(-2 * idleBeatEvery)
		r.check()
		return r.gauge("tollbridge_store_up", "") == 0
	})
}

func TestStoreIsDownIfOnlyTheProbeFits(t *testing.T) {
	r := startReplica(t, "sqlite:"+t.TempDir()+"/db")
	_, err := database(t, r.backend).Exec(`CREATE TRIGGER refuse BEFORE INSERT ON tollbridge_records WHEN NEW.space = 1 BEGIN SELECT RAISE(ABORT, 'no room'); END`)
	Must(t, err)
	for range failuresInARow {
		Contains(t, fmt.Sprint(r.write()), "no room")
	}
	r.check()
	Contains(t, r.WriteTrouble(), "no room")
}
