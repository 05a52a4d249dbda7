//go:build soak

package soak

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRetriedChargesThroughKilledReplicasAndAStoppedStore(t *testing.T) {
	const charges, callers = 5000, 32
	ledger := filepath.Join(t.TempDir(), "ledger")
	_, port := binary.Simulate(t, "0", "--ledger", ledger, "--account", subscriber+"=1000000")
	server := StartPostgres(t)
	files := Example(t)
	// The wait leaves time between the debit and the stored result for a kill to fall into.
	files["scripts/Debit.lua"] = Script(`local receipt = require("charging").pay("DIRECT_DEBITING", args) n2svcd.wait(0.02) return receipt`)
	var replicas [2]atomic.Pointer[Instance]
	start := func(i int) {
		replica := binary.Start(t, nil, "--config", Setup{
			Files: files, SoapConfig: `<operations><operation name="Debit" replay_key="reference"/></operations>`,
			Applications: StoreApp(server.URL), Logic: Params{"script_timeout": "1", "edr_enabled": "no"},
			Diameter: Params{"remote_port": port, "origin_host": fmt.Sprintf("gw-%d.example.net", i)},
		}.Write(t))
		replica.AwaitReady(t)
		replicas[i].Store(replica)
	}
	start(0)
	start(1)

	responses, finished := make([][3]Response, charges), atomic.Int32{}
	var load sync.WaitGroup
	load.Go(func() {
		Parallel(callers, charges, func(i int) {
			send := func(try int) {
				responses[i][try] = replicas[(i+try)%2].Load().Call("Debit", Payment(subscriber, amountOf(i), fmt.Sprint(i)))
			}
			// Two tries race on different replicas, and the third follows them.
			Parallel(2, 2, send)
			if send(2); responses[i][2].Status != 200 {
				time.Sleep(500 * time.Millisecond) // or an outage would use up the charges in a moment
			}
			finished.Add(1)
		})
	})
	killReplica := func(i int) func() { return func() { replicas[i].Load().Kill(); start(i) } }
	stallStore := func() { server.StallAll(t, 2*time.Second) }
	killStore := func() { server.Crash(t); time.Sleep(time.Second); server.Restart(t) }
	faults := []func(){killReplica(0), stallStore, killReplica(1), killStore, killReplica(0)}
	for i, fault := range faults {
		Eventually(t, "the next fault is due", func() bool { return int(finished.Load()) > (i+1)*charges/(len(faults)+1) })
		fault()
	}
	load.Wait()
	t.Logf("outcomes %v", reconcileRetries(t, responses, ReadFile(t, ledger)))
}

func reconcileRetries(t *testing.T, responses [][3]Response, ledger string) map[string]int {
	sessions, outcomes := debitedSessions(t, ledger), map[string]int{}
	for i, tries := range responses {
		session, debited := sessions[fmt.Sprint(i)]
		told := "never told of success"
		for _, response := range tries {
			switch {
			case response.Status == 200 && debited && strings.Contains(response.Body, "<amount>"+amountOf(i)+"<") && strings.Contains(response.Body, ">"+session+"<"):
				told = "told of success"
			case response.Status == 200, strings.Contains(response.Body, "soap:Client"):
				t.Errorf("charge %d (in the ledger: %v): %s", i, debited, response.Body)
			}
			outcomes[fmt.Sprintf("HTTP %d", response.Status)]++
		}
		outcomes[fmt.Sprintf("%s, debited=%v", told, debited)]++
	}
	if outcomes["told of success, debited=true"] < len(responses)*3/4 || outcomes["HTTP 0"] == 0 || outcomes["HTTP 503"] == 0 {
		t.Errorf("the run shows too little: %v", outcomes)
	}
	return outcomes
}
