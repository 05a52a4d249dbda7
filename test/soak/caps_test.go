//go:build soak

package soak

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func takingScript(body string) string {
	return `local n2svcd, credit, timer = require "n2.n2svcd", require "tollbridge.credit", require "tollbridge.timer"
return n2svcd.handler(function(args)
	local order = { msisdn = args.msisdn, amount = "1", currency = "EUR" }
	` + body + `
end, { replay_key = "reference" })`
}

// Each round has one subscriber, whom both replicas ask for three times its cap. One is killed just before the cap is reached.
func TestACapHoldsThroughKills(t *testing.T) {
	const rounds, most = 10, 100
	files := Files{
		"scripts/Debit.lua": takingScript(`return { reason = credit.debit(order).reason }`),
		"scripts/Hold.lua": takingScript(`order.amount, order.lifetime = "3", 10
			local held = credit.reserve(order)
			if held.reservation then credit.charge { reservation = held.reservation, amount = "1", final = true } end`),
		"scripts/Later.lua": takingScript(`timer.set(args.reference, 0, "Fire", args)`),
		"timers/Fire.lua":   strings.Replace(takingScript(`credit.debit(order)`), `, { replay_key = "reference" }`, "", 1),
	}
	flags := []string{"--late", "20ms"}
	for round := range rounds {
		flags = append(flags, "--account", fmt.Sprint(round+1, "=1000"))
	}
	p := newPair(t, Setup{Files: files, Applications: LimitedStore(StartPostgres(t).URL, fmt.Sprintf(`<limit currency="EUR" per_month="%d"/>`, most))}, flags...)
	taken := func(subscriber string) int {
		return len(slices.DeleteFunc(p.entries(), func(e ocs.Entry) bool { return e.Subscriber != subscriber }))
	}
	for round := range rounds {
		subscriber := fmt.Sprint(round + 1)
		var callers sync.WaitGroup
		callers.Go(func() {
			Parallel(12, 3*most, func(i int) {
				for try := 0; try < 3 && p.at(i+try).Call([]string{"Debit", "Hold", "Later"}[i%3], Payment(subscriber, "1", fmt.Sprint(round, "-", i))).Status == 0; try++ {
					time.Sleep(50 * time.Millisecond)
				}
			})
		})
		Eventually(t, "the cap comes near", func() bool { return taken(subscriber) >= most/2+2*round })
		p.kill()
		callers.Wait()
	}
	settled := 0
	for range 3 {
		time.Sleep(untilLeasesEnd)
		settled += p.settle(nil)
	}
	var before []int
	for round := range rounds {
		subscriber := fmt.Sprint(round + 1)
		before = append(before, taken(subscriber))
		for i, reason := 0, ""; i <= most && reason != "over_limit"; i++ {
			reason = p.at(i).Call("Debit", Payment(subscriber, "1", fmt.Sprint(round, "-last-", i))).Text("reason")
		}
		Equal(t, taken(subscriber), most)
	}
	ofHolds := len(slices.DeleteFunc(p.entries(), func(e ocs.Entry) bool { return e.Number == 0 }))
	t.Logf("%d kills, %d outcomes settled, %d charges of holds; taken in the races: %v", p.kills, settled, ofHolds, before)
}

func TestABatchOfTwentyThousandRowsThroughKills(t *testing.T) {
	const rows = 20_000
	dir := t.TempDir()
	_, port := binary.Simulate(t, "0", "--capacity", "200", "--account", subscriber+"=100000000", "--ledger", dir+"/ledger")
	g := binary.ServeStarter(t, port)
	file := []string{"MSISDN;Amount;Reference"}
	for i := range rows {
		file = append(file, fmt.Sprintf("%s;%s;fee-%d", subscriber, strings.Replace(amountOf(i), ".", ",", 1), i))
	}
	Files{"fees.csv": strings.Join(file, "\r\n")}.Write(t, dir)
	batch := func() *exec.Cmd {
		return exec.CommandContext(t.Context(), string(binary), "batch", "ChargeAmount", dir+"/fees.csv", "--url", g.URL)
	}
	began := time.Now()
	for range 2 {
		running := Start(t, batch())
		time.Sleep(25 * time.Second)
		running.Kill()
	}
	output, err := batch().CombinedOutput()
	Must(t, err)
	Contains(t, string(output), fmt.Sprint("done          ", rows))
	charged := map[string]string{}
	for _, e := range Ledger(t, ReadFile(t, dir+"/ledger")) {
		charged[e.Reference] += e.Amount
	}
	for i := range rows {
		Equal(t, charged[fmt.Sprint("fee-", i)], asInLedger(amountOf(i)))
	}
	Equal(t, len(charged), rows)
	t.Logf("%s; %.0f rows were answered again from the store", time.Since(began).Round(time.Second), g.Metric(`tollbridge_soap_requests_total{operation="ChargeAmount",`)-rows)
}
