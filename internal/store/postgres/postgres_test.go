package postgres

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func open(t *testing.T, url, dir string) store.Backend {
	t.Helper()
	backend, err := Open(store.Location{URL: url, Dir: dir})
	Must(t, err)
	t.Cleanup(func() { Must(t, backend.Close()) })
	return backend
}

func admissionOf(r storetest.Replica) *admission {
	return r.Backend().(*Backend).server.trail.admission
}

// newReplica makes one that does not pause on a new server.
func newReplica(t *testing.T, backend store.Backend) storetest.Replica {
	r := storetest.NewReplica(t, backend)
	admissionOf(r).pause = 0
	return r
}

func startReplica(t *testing.T, url string) storetest.Replica {
	r := newReplica(t, open(t, url, ""))
	r.AwaitUp()
	return r
}

func TestContractOnItsOwn(t *testing.T) {
	storetest.KeepsTheContract(t, func(t *testing.T) store.Backend { return open(t, StartPostgres(t).URL, "") })
}

func TestContractInBatches(t *testing.T) {
	storetest.KeepsTheContract(t, func(t *testing.T) store.Backend { return inCompany{open(t, StartPostgres(t).URL, "").(*Backend)} })
}

func TestContractBehindPgBouncer(t *testing.T) {
	storetest.KeepsTheContract(t, func(t *testing.T) store.Backend { return open(t, pooled(t), "") })
}

func TestSchema(t *testing.T) {
	storetest.KeepsItsSchema(t, func(t *testing.T) func() store.Backend {
		url := StartPostgres(t).URL
		return func() store.Backend { return open(t, url, "") }
	})
}

func writeWithin(backend store.Backend, change store.Change) error {
	ctx, cancel := context.WithTimeout(context.Background(), store.Timeout)
	defer cancel()
	change.New = []byte("new")
	_, _, err := backend.Swap(ctx, change)
	return err
}

func awaitWrite(t *testing.T, backend store.Backend) {
	t.Helper()
	Eventually(t, "a write succeeds", func() bool { return writeWithin(backend, store.Change{Key: storetest.NewKey()}) == nil })
}

func TestWaitingWritesShareCommitsOnPostgres(t *testing.T) {
	server := StartPostgres(t)
	backend := open(t, server.URL, "")
	awaitWrite(t, backend)
	changes := make([]*sharedWrite, 50)
	for i := range changes {
		changes[i] = &sharedWrite{In: &store.Change{Key: storetest.NewKey(), New: []byte("shared")}}
	}
	changes[1].In.Old = []byte("stale")
	changes[2].In.Key = changes[3].In.Key
	Must(t, backend.(*Backend).server.writeBatch(changes))
	Equal(t, fmt.Sprint(changes[0].Out, changes[1].Out, changes[2].Out, changes[3].Out), fmt.Sprint(made, refused, made, alone))
	Equal(t, server.SQL(t, "SELECT count(*), count(DISTINCT xmin::text) FROM tollbridge_records WHERE value = 'shared'"), "48|1")
}

func TestLockedRowHoldsUpNoOther(t *testing.T) {
	backend := open(t, StartPostgres(t).URL, "")
	awaitWrite(t, backend)
	c, locked := storetest.Contract{Backend: backend}, storetest.NewKey()
	c.Set(t, store.Change{Key: locked}, "", "old")
	tx, err := storetest.Database(t, backend).Begin()
	Must(t, err)
	_, err = tx.Exec("SELECT FROM tollbridge_records WHERE id = $1 FOR UPDATE", locked.ID())
	Must(t, err)

	var stuck, others sync.WaitGroup
	stuck.Go(func() { Equal(t, c.Set(t, store.Change{Key: locked}, "old", "new"), "ok") })
	for range 100 {
		others.Go(func() { Equal(t, c.Set(t, store.Change{Key: storetest.NewKey()}, "", "v"), "ok") })
	}
	others.Wait()
	Equal(t, c.Value(t, locked), "old")
	Must(t, tx.Rollback())
	stuck.Wait()
}

func TestCancelledWaitForTheStandbyFailsTheWrite(t *testing.T) {
	primary := StartPostgres(t)
	backend := open(t, primary.URL, "")
	awaitWrite(t, backend)
	primary.StartStandby(t).Crash(t)
	for _, write := range []func() error{
		func() error { return writeWithin(backend, store.Change{Key: storetest.NewKey()}) },
		func() error {
			_, err := backend.SwapAll(t.Context(), store.Change{Key: storetest.NewKey(), New: []byte("a")}, store.Change{Key: storetest.NewKey(), New: []byte("b")})
			return err
		},
	} {
		// On a busy machine the write may time out before its wait is cancelled.
		Eventually(t, "a write fails for the warning", func() bool {
			failed := make(chan error, 1)
			go func() { failed <- write() }()
			for len(failed) == 0 {
				primary.SQL(t, "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
			}
			err := <-failed
			Equal(t, err == nil, false)
			return err == nil || strings.Contains(err.Error(), "has not reached the synchronous standby")
		})
	}
}

func TestWritesLeaveAPrimaryThatHasTurnedReadOnly(t *testing.T) {
	old, next := StartPostgres(t), StartPostgres(t)
	backend := open(t, strings.Replace(old.URL, old.Address, old.Address+","+next.Address, 1), "")
	awaitWrite(t, backend)
	awaitWrite(t, open(t, next.URL, ""))
	old.SQL(t, "ALTER SYSTEM SET default_transaction_read_only = on")
	old.SQL(t, "SELECT pg_reload_conf()")
	Eventually(t, "writes reach the next host", func() bool {
		return writeWithin(backend, store.Change{Key: storetest.NewKey()}) == nil && next.SQL(t, "SELECT count(*) > 1 FROM tollbridge_records") == "t"
	})
}

func TestSilentHostsArePassedOverAndTheGoodOneRemembered(t *testing.T) {
	server := StartPostgres(t)
	var hosts []string
	var knocks Output
	for range 2 {
		silent := Listen(t)
		Accept(t, silent, func(net.Conn) { fmt.Fprintln(&knocks, "knock") })
		hosts = append(hosts, silent.Addr().String())
	}
	backend := open(t, strings.Replace(server.URL, server.Address, strings.Join(append(hosts, server.Address), ","), 1), "")
	awaitWrite(t, backend)
	Contains(t, knocks.String(), "knock\nknock\n")
	Equal(t, *backend.(*Backend).server.connector.goodHost.Load(), server.Address)
}

func TestStandbyIsAskedAgainWhileThePrimaryStaysSilent(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartAsyncStandby(t)
	silent, knocked := Listen(t), make(chan struct{}, 10)
	Accept(t, silent, func(net.Conn) { knocked <- struct{}{}; <-t.Context().Done() })
	url := strings.Replace(standby.URL, standby.Address, standby.Address+","+silent.Addr().String(), 1)
	var connecting sync.WaitGroup
	defer connecting.Wait()
	connecting.Go(func() {
		conn, err := open(t, url, "").(*Backend).server.connector.connectToAnyHost()
		if err == nil {
			err = conn.Close()
		}
		Equal(t, err, nil)
	})
	<-knocked
	standby.Promote(t)
}

func TestPasswordFileIsReadAtEachConnect(t *testing.T) {
	server := StartPostgres(t)
	dir := Files{"pgpass": "*:*:*:gw:wrong\n"}.Write(t, t.TempDir())
	backend := open(t, "postgres://gw@"+server.Address+"/postgres?passfile=pgpass", dir)
	Eventually(t, "the password is refused", func() bool {
		return strings.Contains(fmt.Sprint(writeWithin(backend, store.Change{Key: storetest.NewKey(), TTL: time.Hour})), "password authentication failed")
	})
	Files{"pgpass": "*:*:*:gw:p@ss\n"}.Write(t, dir)
	awaitWrite(t, backend)
}

// inCompany puts each read and write into a batch of two. Left to itself, a test that waits for each would try only the statements for one.
type inCompany struct{ *Backend }

func (c inCompany) Get(ctx context.Context, key store.Key) ([]byte, error) {
	value, _, err := c.GetCall(ctx, key, store.CallName{})
	return value, err
}

func (c inCompany) GetCall(_ context.Context, key store.Key, call store.CallName) ([]byte, bool, error) {
	own := &sqlstore.SharedRead{In: sqlstore.Lookup{Key: key, Call: call}}
	err := c.server.readBatch([]*sqlstore.SharedRead{own, {In: sqlstore.Lookup{Key: storetest.NewKey(), Call: store.CallName{Key: "other"}}}})
	return own.Out.Value, own.Out.HasPaid, err
}

func (c inCompany) Swap(ctx context.Context, change store.Change) (bool, []byte, error) {
	own := &sharedWrite{In: &change}
	err := c.server.writeBatch([]*sharedWrite{own, {In: &store.Change{Key: storetest.NewKey(), Old: []byte("absent")}}})
	switch {
	case err != nil || own.Out == made:
		return err == nil, nil, err
	case own.Out == alone:
		return c.Tables.Swap(ctx, change)
	}
	current, err := c.Get(ctx, change.Key)
	return change.New == nil && current == nil, current, err
}

func TestStoreThatTakesNoWritesIsDown(t *testing.T) {
	server := StartPostgres(t)
	startReplica(t, server.URL)
	server.SQL(t, "CREATE ROLE app LOGIN PASSWORD 'pw'; GRANT ALL ON tollbridge_records TO app")
	r := newReplica(t, open(t, "postgres://app:pw@"+server.Address+"/postgres", ""))
	_, err := r.Backend().Health(t.Context())
	Contains(t, fmt.Sprint(err), "grant the role SELECT on tollbridge_schema")
	server.SQL(t, "GRANT SELECT ON tollbridge_schema TO app")
	r.AwaitUp()

	server.SQL(t, "REVOKE INSERT ON tollbridge_records FROM app")
	Contains(t, fmt.Sprint(r.Write()), "permission denied")
	for range 2 {
		r.Check()
		Equal(t, r.Gauge("tollbridge_store_up", ""), 0)
	}
	Contains(t, r.WriteTrouble(), "permission denied")
	server.SQL(t, "GRANT INSERT ON tollbridge_records TO app")
	r.AwaitUp()
}
