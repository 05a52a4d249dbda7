//go:build soak

package soak

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// insist tries the replicas in turn until one gives an answer that a retry would not change.
func (f *fleet) insist(first int, operation, arguments string) (response Response) {
	for try := range 200 {
		response = f.replicas[(first+try)%len(f.replicas)].Load().Call(operation, arguments)
		if response.Status != 0 && response.Status != 503 && !strings.Contains(response.Body, "try again") && !strings.Contains(response.Body, "nothing was sent") {
			break
		}
		time.Sleep(20 * time.Millisecond)
	}
	return response
}

// useReservation charges twice, and abandons every tenth. f.told gets the amount of each reference that has a receipt.
func (f *fleet) useReservation(i int) {
	id := f.insist(i, "ReserveAmount", Payment(subscriber, "5000", fmt.Sprint(i))).Text("reservation")
	if id == "" {
		return
	}
	for part := range 2 {
		reference, amount := fmt.Sprint(i, "-", part), amountOf(2*i+part)
		receipt := f.insist(i+1+part, "ChargeReservation", fmt.Sprintf("<reservation>%s</reservation><amount>%s</amount><reference>%s</reference>", id, amount, reference))
		if receipt.Status == 200 {
			Equal(f.t, receipt.Text("amount")+receipt.Text("reference"), amount+reference)
			f.told.Store(reference, amount)
		} else if !strings.Contains(receipt.Body, "outcome is unknown") {
			f.told.Store(reference, "nothing")
		}
	}
	if i%10 != 0 {
		f.insist(i+1, "ReleaseReservation", "<reservation>"+id+"</reservation>")
	}
}

// outage is a time in which the relay answers 3002.
type outage struct {
	isOn        atomic.Bool
	undelivered atomic.Int64
}

func (o *outage) isAway() bool {
	isAway := o.isOn.Load()
	if isAway {
		o.undelivered.Add(1)
	}
	return isAway
}

// pace keeps the callers from using up all reservations on the quick failures of an outage.
func (o *outage) pace() {
	if o.isOn.Load() {
		time.Sleep(time.Second)
	}
}

func TestTenThousandReservationsThroughKilledReplicasAndAnOutage(t *testing.T) {
	const count = 10_000
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "1000000000"})
	Must(t, err)
	var log Output
	var relay outage
	port, ledger := SimulateWith(t, ocs.Options{
		Accounts: accounts, Logger: log.Logger(), Late: map[string]time.Duration{"": 10 * time.Millisecond}, Validity: 8 * time.Second,
		Troubles: ocs.Troubles{IsAway: relay.isAway},
	})
	files := Example(t)
	files["scripts/ReserveAmount.lua"] = strings.Replace(files["scripts/ReserveAmount.lua"], "lifetime = 900", "lifetime = 15", 1)
	f := &fleet{t: t, replicas: make([]atomic.Pointer[Instance], 2), config: Setup{
		Files: files, Applications: StoreApp(StartPostgres(t).URL), Logic: Params{"script_timeout": "3", "edr_enabled": "no"},
		Diameter: Params{"remote_port": port, "origin_host": "${ORIGIN_HOST}"},
	}.Write(t)}
	f.start(0)
	f.start(1)

	var load sync.WaitGroup
	load.Go(func() {
		Parallel(64, count, func(i int) {
			f.useReservation(i)
			f.successes.Add(1)
			relay.pace()
		})
	})
	const kills = 40
	for kill := range kills {
		Eventually(t, "the next kill is due", func() bool { return int(f.successes.Load()) > (kill+1)*count/(kills+1) })
		f.kill(kill % 2)
		if kill == kills/2 {
			relay.isOn.Store(true)
			time.Sleep(10 * time.Second)
			relay.isOn.Store(false)
		}
	}
	load.Wait()
	time.Sleep(45 * time.Second) // a reserve in doubt is withdrawn within half a minute
	Eventually(t, "the OCS holds nothing", func() bool { sessions, _ := accounts.Held(); return sessions == 0 })

	listed, operations := map[string]bool{}, map[string]int{}
	for _, o := range f.replicas[0].Load().Outcomes(t) {
		listed[o.Key] = true
		operations[o.Operation+" "+o.State]++
		if o.Operation != "ChargeReservation" && o.Operation != "reservation:charge" {
			t.Errorf("%s of %s reported no usage, and is listed as %s", o.Operation, o.Key, o.State)
		}
	}
	t.Logf("%d requests got 3002; the list has %v", relay.undelivered.Load(), operations)
	f.reconcileCharges(Ledger(t, ledger.String()), listed)
	checkNumbers(t, log.String(), int(relay.undelivered.Load())+kills*maxOutAtAKill)
}

func (f *fleet) reconcileCharges(entries []ocs.Entry, listed map[string]bool) {
	t, debited, untold := f.t, map[string]string{}, 0
	for _, entry := range entries {
		if debited[entry.Reference] != "" {
			t.Errorf("%s was debited twice", entry.Reference)
		}
		debited[entry.Reference] = entry.Amount
		if _, told := f.told.Load(entry.Reference); !told {
			if untold++; !listed[entry.Reference] {
				t.Errorf("%s was debited, and is neither told nor listed", entry.Reference)
			}
		}
	}
	for reference, told := range f.told.Range {
		want, _ := strconv.ParseFloat(told.(string), 64) // 0 for nothing
		if got, _ := strconv.ParseFloat(debited[reference.(string)], 64); got != want {
			t.Errorf("%s was told of %s, and the ledger has %v", reference, told, got)
		}
	}
	if untold == 0 || len(entries) < 15_000 {
		t.Error("the run shows too little")
	}
	t.Logf("%d debits: %d told and %d only listed; %d references listed in all", len(entries), len(entries)-untold, untold, len(listed))
}

// maxOutAtAKill is a request for each caller, and those of a replica's own upkeep.
const maxOutAtAKill = 64 + 64

// checkNumbers allows no more gaps than there were requests that the relay did not deliver, or that a killed replica may not have sent.
func checkNumbers(t *testing.T, log string, maxGaps int) {
	numbers, gaps := map[string][]int{}, 0
	for _, line := range regexp.MustCompile(`session_id=(\S+) .* request_number=(\d+)`).FindAllStringSubmatch(log, -1) {
		number, _ := strconv.Atoi(line[2])
		numbers[line[1]] = append(numbers[line[1]], number)
	}
	for session, seen := range numbers {
		gaps += seen[len(seen)-1] + 1 - len(seen)
		if !slices.IsSorted(seen) || len(slices.Compact(slices.Clone(seen))) < len(seen) {
			t.Errorf("%s has the numbers %v", session, seen)
		}
	}
	if gaps > maxGaps {
		t.Errorf("%d numbers are missing, where at most %d requests were lost", gaps, maxGaps)
	}
	t.Logf("%d sessions; %d numbers are missing", len(numbers), gaps)
}

func BenchmarkHundredThousandWaitingTimers(b *testing.B) {
	for name, url := range map[string]func(*testing.B) string{
		"memory": func(*testing.B) string { return "memory" }, "sqlite": func(*testing.B) string { return "sqlite:db" },
		"postgres": func(b *testing.B) string { return StartPostgres(b).URL },
	} {
		b.Run(name, func(b *testing.B) {
			g := binary.Start(b, nil, "--config", Setup{Applications: StoreApp(url(b)), Files: Files{
				"timers/Tick.lua": Script(""),
				"scripts/Set.lua": Script(`for i = 1, 100 do require("tollbridge.timer").set(request.id .. "/" .. i, 3600 + i, "Tick", { n = i }) end`),
			}}.Write(b))
			g.AwaitReady(b)
			Parallel(32, 1000, func(int) { g.Call("Set", "").Want(b, 200) })
			b.ReportMetric(idlePercent(b, g.Process), "%core")
		})
	}
}
