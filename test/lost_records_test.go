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

func chargeOne(g Client, reference string) Response {
	return g.Call("ChargeAmount", Payment(Subscriber, "1", reference))
}

func TestSQLiteLogRemovedUnderAGatewayThatIsThenKilled(t *testing.T) {
	RealTime(t)
	// start gives a gateway on the default store, its log, and the function that kills and restarts it.
	start := func(t *testing.T) (g *Instance, log string, restart func(meanwhile func()) *Instance, ledger *Output) {
		setup, ledger := onStore(t, "")
		setup.Applications = ""
		config := setup.Write(t)
		g = Program.Start(t, nil, "--config", config)
		g.AwaitReady(t)
		return g, filepath.Join(filepath.Dir(config), "data/tollbridge.db-wal"), func(meanwhile func()) *Instance {
			g.Kill()
			meanwhile()
			next := Program.Start(t, nil, "--config", config)
			next.AwaitReady(t)
			return next
		}, ledger
	}
	t.Run("after the rescue", func(t *testing.T) {
		t.Parallel()
		g, log, restart, ledger := start(t)
		receipt := chargeOne(g.Client, "before").Want(t, 200)
		Must(t, os.Remove(log))
		chargeOne(g.Client, "after").Want(t, 503)
		Eventually(t, "the records are saved", func() bool {
			chargeOne(g.Client, "after").Want(t, 503)
			return strings.Contains(g.String(), "its records are saved")
		})
		g = restart(func() {})
		Equal(t, chargeOne(g.Client, "before").Body, receipt.Body)
		chargeOne(g.Client, "after").Want(t, 200)
		Equal(t, len(Ledger(t, ledger.String())), 2)
	})
	t.Run("too soon for a rescue", func(t *testing.T) {
		t.Parallel()
		g, log, restart, ledger := start(t)
		chargeOne(g.Client, "before").Want(t, 200)
		g = restart(func() { Must(t, os.Remove(log)) })
		chargeOne(g.Client, "before").Want(t, 503)
		Equal(t, len(Ledger(t, ledger.String())), 1)
		g.Await(t, "clear-alarm")
	})
}

func TestAsynchronousStandbyThatIsPromoted(t *testing.T) {
	t.Parallel()
	primary := StartPostgres(t)
	standby := primary.StartAsyncStandby(t)
	setup, ledger := onStore(t, strings.Replace(primary.URL, primary.Address, primary.Address+","+standby.Address, 1))

	refused := setup.Launch(t)
	Eventually(t, "the reason is given", func() bool {
		return strings.Contains(refused.Get(refused.AdminURL+"readyz").Body, `accept_async_standby="yes"`)
	})
	chargeOne(refused.Client, "lost").Want(t, 503)
	refused.Stop()

	setup.Applications = strings.Replace(setup.Applications, "<parameters>", `<parameters><parameter name="accept_async_standby" value="yes"/>`, 1)
	charging, idle := setup.Start(t), setup.Start(t)
	kept := chargeOne(charging.Client, "kept").Want(t, 200)
	standby.AwaitReplay(t, primary)
	standby.Crash(t)
	chargeOne(charging.Client, "lost").Want(t, 200)
	primary.Crash(t)
	standby.Restart(t)
	standby.Promote(t)

	for _, g := range []*Gateway{idle, setup.Launch(t), charging} {
		Eventually(t, "the alarm is shown", func() bool {
			chargeOne(g.Client, "lost").Want(t, 503)
			return g.Metric(`tollbridge_store_risk{risk="rolled_back"`) == 1
		})
		Eventually(t, "a retry gets its receipt", func() bool { return chargeOne(g.Client, "kept").Body == kept.Body })
	}
	Equal(t, len(Ledger(t, ledger.String())), 2)
	Tollbridge(t, idle.Dir, 0, "store", "clear-alarm")
	for _, g := range []*Gateway{idle, charging} {
		Eventually(t, "payments are taken", func() bool { return chargeOne(g.Client, g.Dir).Status == 200 })
	}
}

func TestLogicalReaderIsNoStandby(t *testing.T) {
	t.Parallel()
	server := StartPostgres(t, "wal_level = logical")
	server.StartTool(t, "pg_recvlogical", "pg_recvlogical", "--slot", "read", "--create-slot", "--start", "-f", "-")
	Eventually(t, "it reads", func() bool { return server.SQL(t, "SELECT state FROM pg_stat_replication") == "streaming" })
	setup, _ := onStore(t, server.URL)
	g := setup.Start(t)
	chargeOne(g.Client, "r").Want(t, 200)
	Contains(t, g.Metrics(), `tollbridge_store_risk{risk="unacknowledged",store="Store"} 0`)
	Lacks(t, g.Metrics(), "tollbridge_store_free_bytes")
}
