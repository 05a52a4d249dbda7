//go:build soak

package soak

import (
	"flag"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var charges = flag.Int("charges", 1_000_000, "the size of the run with a million charges")

// network is two replicas of the starter, with its default timeouts, on PostgreSQL and two simulated OCSs.
type network struct {
	t        *testing.T
	dir      string
	database *Postgres
	peers    [2]*Process
	ports    [2]string
	config   string
	replicas [2]atomic.Pointer[Instance]
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, dir: t.TempDir(), database: StartPostgres(t), ports: [2]string{FreePort(t), FreePort(t)}}
	n.config = n.setup().Write(t)
	for i := range 2 {
		n.startPeer(i)
	}
	for i := range 2 {
		n.startReplica(i)
	}
	return n
}

func (n *network) setup() Setup {
	return Setup{
		Files: Example(n.t), Applications: StoreApp(n.database.URL), Logic: Params{"edr_file": "${RECORDS}"},
		Diameter: Params{"origin_host": "${ORIGIN_HOST}"}, DiameterConfig: Connections(0, n.ports[:]...),
		SoapConfig: `<users><user name="shop" password="p"/><user name="portal" password="p"/></users>`,
	}
}

func (n *network) file(kind string, i int) string { return filepath.Join(n.dir, fmt.Sprint(kind, i)) }

func (n *network) startPeer(i int) {
	// The delay keeps debits in flight for a kill to fall into.
	args := []string{"--ledger", n.file("ledger", i), "--origin-host", fmt.Sprintf("ocs-%d.example.net", i), "--late", "5ms", "--account", emptyAccount + "=0"}
	for _, p := range partners {
		args = append(args, "--account", p.subscriber+"=100000000000")
	}
	n.peers[i], _ = binary.Simulate(n.t, n.ports[i], args...)
}

func (n *network) startReplica(i int) {
	replica := binary.Start(n.t, []string{fmt.Sprintf("ORIGIN_HOST=gw-%d.example.net", i), "RECORDS=" + n.file("records", i)}, "--config", n.config)
	replica.AwaitReady(n.t)
	// Callers give up before the gateway does, so their retries meet calls that still run.
	replica.HTTP = &http.Client{Timeout: 3 * time.Second, Transport: replica.HTTP.Transport}
	n.replicas[i].Store(replica)
}

// upgrade restarts the replicas in turn with another configuration and an edited script.
func (n *network) upgrade() {
	next := n.setup()
	next.Soap, next.Diameter["server_timeout"] = Params{"access_log": "access.log"}, "4"
	next.Files["lib/charging.lua"] = strings.Replace(next.Files["lib/charging.lua"], "---@class Payment\n", "---@class Payment\n---@field tag? string[]\n", 1)
	next.Files["n2svcd.xml"] = strings.ReplaceAll(next.XML(), `"Logic"`, `"Payments"`)
	n.config = next.Write(n.t)
	for i := range 2 {
		old := n.replicas[i].Load()
		old.Signal(syscall.SIGTERM)
		Equal(n.t, old.Wait(n.t), 0)
		n.startReplica(i)
	}
}

// faults kills and stalls each part once. Each stall outlasts the timeout that guards against it.
func (n *network) faults() (all []func()) {
	for i := range 2 {
		all = append(all,
			func() { n.replicas[i].Load().Kill(); n.startReplica(i) },
			func() { n.peers[i].Stall(7 * time.Second) },
			func() { n.replicas[i].Load().Stall(13 * time.Second) },
			func() { n.peers[i].Kill(); time.Sleep(time.Second); n.startPeer(i) },
		)
	}
	return append(all, func() { n.database.StallAll(n.t, 4*time.Second) }, func() { n.database.Crash(n.t); n.database.Restart(n.t) })
}

func TestAMillionChargesThroughEveryFault(t *testing.T) {
	n, all := newNetwork(t), make([]charge, *charges)
	var schedule []func()
	for round := range 4 {
		if schedule = append(schedule, n.faults()...); round == 1 {
			schedule = append(schedule, n.upgrade)
		}
	}
	var finished atomic.Int64
	var load sync.WaitGroup
	started := time.Now()
	load.Go(func() {
		Parallel(64, len(all), func(i int) {
			if all[i].number = i; t.Context().Err() == nil {
				all[i].run(n)
			}
			finished.Add(1)
		})
	})
	for i, fault := range schedule {
		for int(finished.Load()) < (i+1)*len(all)/(len(schedule)+1) {
			time.Sleep(10 * time.Millisecond) // bounded, since every charge has a limit of tries
		}
		if int(finished.Load()) == len(all) {
			t.Fatal("the charges ran out before the faults")
		}
		fault()
	}
	load.Wait()
	t.Logf("%d charges and %d faults in %s", len(all), len(schedule)-1, time.Since(started).Round(time.Second))

	time.Sleep(12 * time.Second) // until every call is past its deadline
	books := n.books()
	counts := books.reconcile(t, all)
	t.Log(counts)
	t.Log(n.settleAndRetry(books, all))
}
