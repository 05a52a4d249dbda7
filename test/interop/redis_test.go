//go:build interop

package interop

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func chargingOn(t *testing.T, url string) (*Gateway, *Output) {
	port, ledger := Simulate(t, map[string]string{subscriber: "1000000"})
	return Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Logic: Params{"script_timeout": "2"}, Applications: StoreApp(url)}.Start(t), ledger
}

func TestPlannedSentinelFailoverChargesNobodyTwice(t *testing.T) {
	master := StartRedis(t, "--repl-diskless-sync-delay", "0")
	replica := StartRedis(t, "--replicaof", "127.0.0.1", master.Port, "--repl-diskless-sync-delay", "0")
	replica.Await(t, "sync: Finished with success")
	sentinel := StartSentinel(t, master, "")
	sentinel.Await(t, "+slave")
	url := "redis+sentinel://" + sentinel.Address + "?master_name=main"
	careless, _ := chargingOn(t, url)
	Contains(t, careless.Log.String(), "add wait_replicas=1")
	Equal(t, careless.Metric(`tollbridge_store_risk{risk="unacknowledged"`), 1)
	careless.Stop()

	g, ledger := chargingOn(t, url+"&wait_replicas=1")
	Lacks(t, g.Log.String(), "wait_replicas")
	var paid sync.Map
	var serial, successes atomic.Int64
	ctx, stop := context.WithTimeout(t.Context(), 2*Patience)
	defer stop()
	var load sync.WaitGroup
	for range 8 {
		load.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
				if reference := fmt.Sprint(serial.Add(1)); g.Call("ChargeAmount", Payment(subscriber, "0.01", reference)).Status == 200 {
					paid.Store(reference, true)
					successes.Add(1)
				}
			}
		})
	}
	more := func() {
		from := successes.Load()
		Eventually(t, "charges succeed", func() bool { return successes.Load() > from+100 })
	}
	more()
	Eventually(t, "the failover is accepted", func() bool { return sentinel.CLI(t, "SENTINEL", "FAILOVER", "main") == "OK" })
	sentinel.Await(t, "+switch-master")
	master.CLI(t, "REPLICAOF", "127.0.0.1", replica.Port) // Sentinel does this too, but only after ten seconds
	more()
	stop()
	load.Wait()

	for reference := range paid.Range {
		g.Call("ChargeAmount", Payment(subscriber, "0.01", reference.(string)))
	}
	debited := map[string]bool{}
	for _, entry := range Ledger(t, ledger.String()) {
		if debited[entry.Reference] {
			t.Errorf("%s was debited twice", entry.Reference)
		}
		debited[entry.Reference] = true
	}
	t.Logf("%d of %d charges succeeded, and were retried", successes.Load(), serial.Load())
}

// go-redis would take a minute to notice, which is longer than this test waits.
func TestClusterIsFollowedWhenAMasterHangs(t *testing.T) {
	nodes := StartCluster(t, 1, "--cluster-node-timeout", "1000")
	g, _ := chargingOn(t, "redis+cluster://"+nodes[1].Address)
	var serial atomic.Int64
	allWork := func() bool {
		var failed atomic.Bool
		Parallel(30, 30, func(int) {
			if g.Call("ChargeAmount", Payment(subscriber, "0.01", fmt.Sprint(serial.Add(1)))).Status != 200 {
				failed.Store(true)
			}
		})
		return !failed.Load()
	}
	Equal(t, allWork(), true)
	nodes[0].Signal(syscall.SIGSTOP)
	Equal(t, allWork(), false)
	Eventually(t, "a replica has taken over", func() bool {
		return slices.ContainsFunc(nodes[3:], func(n *Redis) bool { return strings.Contains(n.String(), "Failover election won") })
	})
	healed := time.Now()
	Eventually(t, "charges work again", allWork)
	t.Logf("charges worked again %v after the election", time.Since(healed))
}
