//go:build soak

package soak

import (
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func hosts(server *Postgres, addresses ...string) string {
	return strings.Replace(server.URL, server.Address, strings.Join(addresses, ","), 1)
}

// doubleDebits retries every reference once more, and then counts those that the ledger has twice.
func (f *fleet) doubleDebits() (doubles int) {
	count := int(f.serial.Load())
	Parallel(32, count, func(i int) { f.charge(i, 0) })
	debits := map[string]int{}
	for _, entry := range Ledger(f.t, ReadFile(f.t, f.ledger)) {
		debits[entry.Reference]++
		if debits[entry.Reference] == 2 {
			doubles++
		}
	}
	f.t.Logf("%d references, %d debited, %d of them twice; %d replicas show an alarm", count, len(debits), doubles, f.alarms())
	return doubles
}

func (f *fleet) alarms() (count int) {
	for i := range f.replicas {
		replica := f.replicas[i].Load()
		if replica.Metric(`tollbridge_store_risk{risk="rolled_back"`)+replica.Metric(`tollbridge_store_risk{risk="replaced"`) > 0 {
			count++
		}
	}
	return count
}

// timeRecovery logs how long it takes until a new charge succeeds on every replica.
func (f *fleet) timeRecovery() {
	start := time.Now()
	for i := range f.replicas {
		Eventually(f.t, "charges work again", func() bool {
			serial := int(f.serial.Add(1)) - 1
			return f.charge(serial, i+len(f.replicas)-serial%len(f.replicas)).Status == 200
		})
	}
	f.t.Logf("every replica charged again after %v", time.Since(start).Round(time.Millisecond))
}

func TestFailoverAfterCancelledWaits(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	f := newFleet(t, hosts(primary, primary.Address, standby.Address), 2)
	f.under(func() {
		standby.Crash(t)
		cancelled := 0
		for end := time.Now().Add(4 * time.Second); time.Now().Before(end); {
			count, err := strconv.Atoi(primary.SQL(t, "SELECT count(pg_cancel_backend(pid)) FROM pg_stat_activity WHERE wait_event = 'SyncRep'"))
			Must(t, err)
			cancelled += count
		}
		t.Logf("%d waits were cancelled", cancelled)
		Equal(t, cancelled > 0, true)
		primary.Crash(t)
		standby.Restart(t)
		standby.Promote(t)
		f.timeRecovery()
	})
	Equal(t, f.doubleDebits(), 0)
	Equal(t, f.alarms(), 0)
}

func TestFailoverFromAPrimaryThatTurnsReadOnly(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	f := newFleet(t, hosts(primary, primary.Address, standby.Address), 2)
	f.under(func() {
		primary.SQL(t, "ALTER SYSTEM SET default_transaction_read_only = on")
		primary.SQL(t, "SELECT pg_reload_conf()")
		Eventually(t, "writes fail", func() bool { return f.replicas[0].Load().Metric("tollbridge_store_up") == 0 })
		standby.Promote(t)
		f.timeRecovery()
	})
	Equal(t, f.doubleDebits(), 0)
	Equal(t, f.alarms(), 0)
}

func TestFailoverBehindTwoSilentHosts(t *testing.T) {
	var addresses []string
	for range 2 {
		silent := Listen(t)
		Accept(t, silent, func(net.Conn) { <-t.Context().Done() })
		addresses = append(addresses, silent.Addr().String())
	}
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	start := time.Now()
	f := newFleet(t, hosts(primary, append(addresses, primary.Address, standby.Address)...), 2)
	t.Logf("two replicas, started in turn, were ready after %v", time.Since(start).Round(time.Millisecond))
	f.under(func() {
		primary.Crash(t)
		standby.Promote(t)
		f.timeRecovery()
	})
	Equal(t, f.doubleDebits(), 0)
	Equal(t, f.alarms(), 0)
}

func TestFailoverToAnAsynchronousStandbyHaltsPayments(t *testing.T) {
	primary := StartPostgres(t)
	pooler := primary.StartPgBouncer(t)
	f := newFleet(t, pooler+"?default_query_exec_mode=exec", 2)
	standby := primary.StartAsyncStandby(t)
	stop := f.load()
	f.awaitSuccesses()
	standby.Crash(t)
	f.awaitSuccesses()
	primary.Crash(t)
	standby.RestartAt(t, primary)
	standby.Promote(t)
	Eventually(t, "both replicas raise the alarm", func() bool { return f.alarms() == 2 })
	stop()
	t.Logf("the history has %s of the payments", standby.SQL(t, "SELECT count(*) FROM tollbridge_payments"))
	Equal(t, f.doubleDebits(), 0)
	f.kill(0)
	f.kill(1)
	Equal(t, f.alarms(), 2)
	Equal(t, f.doubleDebits(), 0)
	t.Setenv("ORIGIN_HOST", "gw.example.net")
	Contains(t, Run(t, "", string(binary), "store", "clear-alarm", "--config", f.config), "went back in time")
	f.timeRecovery()
	Eventually(t, "the alarm ends", func() bool { return f.alarms() == 0 })
}
