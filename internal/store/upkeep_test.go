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
	if r.admission != nil {
		r.admission.pause = 0
	}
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

// halt is "<nil>" while payments may be made.
func (r replica) halt() string { return fmt.Sprint(r.Halt()) }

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
		Contains(t, fmt.Sprint(r.write()), "no reply")
		r.check()
	}
	r.sweep(t.Context())
	Equal(t, backend.sweeps, 1)
	backend.err = nil
	Must(t, r.write())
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

	// With no call writing, the probe finds out.
	server.SQL(t, "ALTER SYSTEM SET default_transaction_read_only = on")
	server.SQL(t, "SELECT pg_reload_conf()")
	Eventually(t, "the store is down", func() bool {
		r.probedAt = time.Now().Add(-2 * probeEvery)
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
