package store

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func writeWithin(backend Backend, change Change) error {
	ctx, cancel := context.WithTimeout(context.Background(), Timeout)
	defer cancel()
	change.New = []byte("new")
	_, _, err := backend.Swap(ctx, change)
	return err
}

func awaitWrite(t *testing.T, backend Backend) {
	t.Helper()
	Eventually(t, "a write succeeds", func() bool { return writeWithin(backend, Change{Key: newKey()}) == nil })
}

func TestWaitingWritesShareCommitsOnPostgres(t *testing.T) {
	server := StartPostgres(t)
	backend := open(t, server.URL, "")
	awaitWrite(t, backend)
	changes := make([]*sharedWrite, 50)
	for i := range changes {
		changes[i] = &sharedWrite{in: &Change{Key: newKey(), New: []byte("shared")}}
	}
	changes[1].in.Old = []byte("stale")
	changes[2].in.Key = changes[3].in.Key
	Must(t, backend.(*postgresStore).server.writeBatch(changes))
	Equal(t, fmt.Sprint(changes[0].out, changes[1].out, changes[2].out, changes[3].out), fmt.Sprint(made, refused, made, alone))
	Equal(t, server.SQL(t, "SELECT count(*), count(DISTINCT xmin::text) FROM tollbridge_records WHERE value = 'shared'"), "48|1")
}

func TestLockedRowHoldsUpNoOther(t *testing.T) {
	backend := open(t, StartPostgres(t).URL, "")
	awaitWrite(t, backend)
	c, locked := contract{backend}, newKey()
	c.swap(t, Change{Key: locked}, "", "old")
	tx, err := database(t, backend).Begin()
	Must(t, err)
	_, err = tx.Exec("SELECT FROM tollbridge_records WHERE id = $1 FOR UPDATE", locked.id())
	Must(t, err)

	var stuck, others sync.WaitGroup
	stuck.Go(func() { Equal(t, c.swap(t, Change{Key: locked}, "old", "new"), "ok") })
	for range 100 {
		others.Go(func() { Equal(t, c.swap(t, Change{Key: newKey()}, "", "v"), "ok") })
	}
	others.Wait()
	Equal(t, c.get(t, locked), "old")
	Must(t, tx.Rollback())
	stuck.Wait()
}

func TestCancelledWaitForTheStandbyFailsTheWrite(t *testing.T) {
	primary := StartPostgres(t)
	backend := open(t, primary.URL, "")
	awaitWrite(t, backend)
	primary.StartStandby(t).Crash(t)
	for _, write := range []func() error{
		func() error { return writeWithin(backend, Change{Key: newKey()}) },
		func() error {
			_, err := backend.SwapAll(t.Context(), Change{Key: newKey(), New: []byte("a")}, Change{Key: newKey(), New: []byte("b")})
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
		return writeWithin(backend, Change{Key: newKey()}) == nil && next.SQL(t, "SELECT count(*) > 1 FROM tollbridge_records") == "t"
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
	Equal(t, *backend.(*postgresStore).server.connector.goodHost.Load(), server.Address)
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
		conn, err := open(t, url, "").(*postgresStore).server.connector.connectToAnyHost()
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
		return strings.Contains(fmt.Sprint(writeWithin(backend, Change{Key: newKey(), TTL: time.Hour})), "password authentication failed")
	})
	Files{"pgpass": "*:*:*:gw:p@ss\n"}.Write(t, dir)
	awaitWrite(t, backend)
}

// inCompany puts each read and write into a batch of two. Left to itself, a test that waits for each would try only the statements for one.
type inCompany struct{ *postgresStore }

func (c inCompany) Get(ctx context.Context, key Key) ([]byte, error) {
	value, _, err := c.GetCall(ctx, key, CallName{})
	return value, err
}

func (c inCompany) GetCall(_ context.Context, key Key, call CallName) ([]byte, bool, error) {
	own := &sharedRead{in: lookup{key, call}}
	err := c.server.readBatch([]*sharedRead{own, {in: lookup{newKey(), CallName{Key: "other"}}}})
	return own.out.value, own.out.hasPaid, err
}

func (c inCompany) Swap(ctx context.Context, change Change) (bool, []byte, error) {
	own := &sharedWrite{in: &change}
	err := c.server.writeBatch([]*sharedWrite{own, {in: &Change{Key: newKey(), Old: []byte("absent")}}})
	switch {
	case err != nil || own.out == made:
		return err == nil, nil, err
	case own.out == alone:
		return c.sqlStore.Swap(ctx, change)
	}
	current, err := c.Get(ctx, change.Key)
	return change.New == nil && current == nil, current, err
}
