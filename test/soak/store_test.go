//go:build soak

package soak

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// fleet is replicas of the starter on one store and one simulated OCS, under a load of retrying callers.
type fleet struct {
	t              *testing.T
	ledger, config string
	replicas       []atomic.Pointer[Instance]

	serial, successes atomic.Int64
	told              sync.Map // the Session-Id of each reference that got a receipt
}

func newFleet(t *testing.T, url string, size int) *fleet {
	f := &fleet{t: t, ledger: filepath.Join(t.TempDir(), "ledger"), replicas: make([]atomic.Pointer[Instance], size)}
	// The delay keeps debits in flight for a kill to fall into.
	_, port := binary.Simulate(t, "0", "--ledger", f.ledger, "--late", "10ms", "--account", subscriber+"=100000000")
	f.config = Setup{
		Files: Example(t), Applications: StoreApp(url), Logic: Params{"script_timeout": "2", "edr_enabled": "no"},
		Diameter: Params{"remote_port": port, "origin_host": "${ORIGIN_HOST}"},
	}.Write(t)
	for i := range size {
		f.start(i)
	}
	return f
}

func (f *fleet) start(i int) {
	replica := binary.Start(f.t, []string{fmt.Sprintf("ORIGIN_HOST=gw-%d.example.net", i)}, "--config", f.config)
	replica.AwaitReady(f.t)
	f.replicas[i].Store(replica)
}

func (f *fleet) kill(i int) {
	f.replicas[i].Load().Kill()
	f.start(i)
}

func (f *fleet) charge(i, try int) Response {
	response := f.replicas[(i+try)%len(f.replicas)].Load().Call("ChargeAmount", Payment(subscriber, amountOf(i), fmt.Sprint(i)))
	if response.Status == 200 {
		f.successes.Add(1)
		if earlier, _ := f.told.LoadOrStore(i, response.Text("sessionId")); earlier != response.Text("sessionId") || response.Text("amount") != amountOf(i) {
			f.t.Errorf("charge %d was told of %s, and now: %s", i, earlier, response.Body)
		}
	} else if strings.Contains(response.Body, "soap:Client") {
		f.t.Errorf("charge %d: %s", i, response.Body)
	}
	return response
}

// load runs the callers until it is stopped.
func (f *fleet) load() (stop func()) {
	ctx, cancel := context.WithTimeout(f.t.Context(), 10*time.Minute)
	var load sync.WaitGroup
	stop = func() {
		cancel()
		load.Wait()
	}
	f.t.Cleanup(stop)
	for range 32 {
		load.Go(func() {
			for ctx.Err() == nil {
				i := int(f.serial.Add(1)) - 1
				Parallel(2, 1+i%2, func(try int) { f.charge(i, try) })
				for try := 0; try < 2 && f.charge(i, try).Status != 200; try++ {
					time.Sleep(50 * time.Millisecond)
				}
			}
		})
	}
	return stop
}

func (f *fleet) awaitSuccesses() {
	from := f.successes.Load()
	Eventually(f.t, "300 more calls succeed", func() bool { return f.successes.Load() > from+300 })
}

// under runs the faults one by one under load, with successes between them.
func (f *fleet) under(faults ...func()) {
	stop := f.load()
	defer stop()
	for _, fault := range faults {
		f.awaitSuccesses()
		fault()
	}
	f.awaitSuccesses()
}

func (f *fleet) reconcile() {
	t, g, count := f.t, f.replicas[0].Load(), int(f.serial.Load())
	time.Sleep(4 * time.Second) // until every call is past its deadline
	// Some callers ran out of tries while no replica was up.
	Parallel(32, count, func(i int) { f.charge(i, 0) })
	debited, listed := debitedSessions(t, ReadFile(t, f.ledger)), map[string]bool{}
	settled := map[bool]int{}
	for _, o := range g.Outcomes(t) {
		carriedOut := debited[o.Key] == o.SessionID
		g.Settle(o.ID, fmt.Sprintf(`{"carried_out": %v, "note": "from the ledger"}`, carriedOut)).Want(t, 200)
		listed[o.SessionID] = true
		settled[carriedOut]++
	}
	for i := range count {
		session, isDebited := debited[fmt.Sprint(i)]
		switch told, _ := f.told.Load(i); {
		case told != nil && told != session:
			t.Errorf("charge %d was told of %v, and the ledger has %q", i, told, session)
		case told != nil, !isDebited, listed[session]:
		default:
			t.Errorf("charge %d was debited, and is neither told nor listed", i)
		}
	}

	Parallel(32, count, func(i int) { f.charge(i, 0).Want(t, 200) })
	debited = debitedSessions(t, ReadFile(t, f.ledger))
	for i := range count {
		if told, _ := f.told.Load(i); told != debited[fmt.Sprint(i)] {
			t.Errorf("after settling, charge %d was told of %v, and the ledger has %q", i, told, debited[fmt.Sprint(i)])
		}
	}
	Equal(t, len(g.Outcomes(t)), 0)
	if settled[true] == 0 {
		t.Error("no fault fell on a debit, so the run shows too little")
	}
	t.Logf("%d references; listed: %d debited and %d not", count, settled[true], settled[false])
}

func TestSQLiteWithTheProcessKilledFiftyTimes(t *testing.T) {
	f := newFleet(t, "sqlite:db", 1)
	f.under(slices.Repeat([]func(){func() { f.kill(0) }}, 50)...)
	f.reconcile()
}

func TestPostgreSQLWithTwoReplicasAndAFailover(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	f := newFleet(t, strings.Replace(primary.URL, primary.Address, primary.Address+","+standby.Address, 1), 2)
	killBoth := []func(){func() { f.kill(0) }, func() { f.kill(1) }, func() { f.kill(0) }}
	failOver := func() {
		primary.Crash(t)
		f.replicas[1].Load().Kill() // with results that it could not store
		standby.Promote(t)
		f.start(1)
	}
	f.under(slices.Concat(killBoth, []func(){failOver}, killBoth)...)
	f.reconcile()
}
