//go:build soak

package soak

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// ocsNode is a simulated OCS that can be killed, stalled and restarted. Its ledger outlives it.
type ocsNode struct {
	t            *testing.T
	port, ledger string
	process      *Process
}

func (n *ocsNode) start() {
	n.process, _ = binary.Simulate(n.t, n.port, "--ledger", n.ledger, "--account", subscriber+"=1000000000")
}

func (n *ocsNode) misbehave(random *rand.Rand) string {
	pause := time.Duration(100+random.IntN(1500)) * time.Millisecond
	if random.IntN(2) == 0 {
		n.process.Stall(pause)
		return "stalled"
	}
	n.process.Kill()
	time.Sleep(pause / 4)
	n.start()
	return "killed"
}

// amountOf gives each debit an amount of its own, which the OCS echoes.
func amountOf(i int) string { return fmt.Sprintf("%d.%02d", 1+i/100, i%100) }

const echoingCharge = `
	local answer = require("charging").event("DIRECT_DEBITING", args.msisdn, args.amount, args.reference).answer
	return { granted = money.from_unit_value(avp.get(answer, "Granted-Service-Unit", "CC-Money", "Unit-Value")), session = avp.get(answer, "Session-Id") }`

func TestDebitsThroughFailingPeers(t *testing.T) {
	const debits, callers = 100_000, 64
	dir := t.TempDir()
	nodes := []*ocsNode{{t: t, port: FreePort(t), ledger: filepath.Join(dir, "a")}, {t: t, port: FreePort(t), ledger: filepath.Join(dir, "b")}}
	files, connections := Example(t), ""
	files["scripts/Debit.lua"] = strings.TrimSuffix(Script(echoingCharge), ")") + ", { replay_key = false })"
	for _, node := range nodes {
		node.start()
		connections += `<client_connection remote_port="` + node.port + `"/>`
	}
	g := binary.Start(t, nil, "--config", Setup{
		Files: files, DiameterConfig: "<client_connections>" + connections + "</client_connections>",
		Diameter: Params{"server_timeout": "0.7", "ping_interval": "0.3", "reconnect_interval": "0.2"},
	}.Write(t))
	bothUp := func() bool { return g.Metric("tollbridge_diameter_peer_up") == 2 }
	Eventually(t, "both links are up", bothUp)
	idleGoroutines := g.Metric("go_goroutines")

	var done atomic.Bool
	var chaos sync.WaitGroup
	faults := []map[string]int{{}, {}}
	for i, node := range nodes {
		chaos.Go(func() {
			for random := rand.New(rand.NewPCG(4, uint64(i))); !done.Load(); time.Sleep(time.Duration(300+random.IntN(1500)) * time.Millisecond) {
				faults[i][node.misbehave(random)]++
			}
		})
	}
	responses := make([]Response, debits)
	Parallel(callers, debits, func(i int) {
		responses[i] = g.Call("Debit", Payment(subscriber, amountOf(i), fmt.Sprint(i)))
		if responses[i].Status != 200 {
			time.Sleep(50 * time.Millisecond) // or an outage would use up the debits in a moment
		}
	})
	done.Store(true)
	chaos.Wait()

	g.HTTP.CloseIdleConnections()
	Eventually(t, "both links are back", bothUp)
	Eventually(t, "no goroutine is left over", func() bool { return g.Metric("go_goroutines") <= idleGoroutines })
	Equal(t, g.Metric("tollbridge_diameter_pending"), 0)
	t.Logf("faults %v; outcomes %v", faults, reconcile(t, responses, ReadFile(t, nodes[0].ledger)+ReadFile(t, nodes[1].ledger)))
}

var errorKind = regexp.MustCompile(`diameter: (unavailable|timeout|lost)`)

// debitedSessions gives each reference's Session-Id, and fails the test for one that was debited twice.
func debitedSessions(t *testing.T, ledger string) map[string]string {
	sessions := map[string]string{}
	for _, entry := range Ledger(t, ledger) {
		if _, twice := sessions[entry.Reference]; twice {
			t.Errorf("debit %s is in the ledger twice", entry.Reference)
		}
		sessions[entry.Reference] = entry.SessionID
	}
	return sessions
}

func reconcile(t *testing.T, responses []Response, ledger string) map[string]int {
	sessions, outcomes := debitedSessions(t, ledger), map[string]int{}
	for i, response := range responses {
		session, debited := sessions[fmt.Sprint(i)]
		kind := errorKind.FindString(response.Body)
		switch {
		case response.Status == 200 && debited && strings.Contains(response.Body, "<granted>"+amountOf(i)+"</granted><session>"+session+"<"):
			outcomes["ok"]++
		case response.Status == 503 && !debited:
			outcomes["refused"]++
		case response.Status != 500 || kind == "", kind == "diameter: unavailable" && debited:
			t.Errorf("debit %d (in the ledger: %v): %d %s", i, debited, response.Status, response.Body)
		default:
			outcomes[fmt.Sprintf("%s, debited=%v", kind, debited)]++
		}
	}
	if outcomes["ok"] < len(responses)/2 || len(outcomes) < 3 {
		t.Errorf("the run shows too little: %v", outcomes)
	}
	return outcomes
}
