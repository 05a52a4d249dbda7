//go:build soak

package soak

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// rush is the starter, as init writes it, under more load than its OCS may take.
type rush struct {
	b       *testing.B
	gateway *Instance
	ledger  *Output
	began   atomic.Pointer[time.Time]
	running sync.WaitGroup
	made    atomic.Int64

	mu    sync.Mutex
	calls []rushCall
}

type rushSetup struct {
	// capacity gets the time since the start. It may be nil.
	capacity func(at time.Duration) int
	delay    time.Duration
	// users and files are added to the starter.
	users []string
	files Files
}

type rushCall struct {
	user, reference string
	start, end      time.Duration
	status          int
}

func startRush(b *testing.B, setup rushSetup) *rush {
	r := &rush{b: b}
	r.began.Store(new(time.Now()))
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "1000000"})
	Must(b, err)
	options := ocs.Options{Accounts: accounts, Late: map[string]time.Duration{"": setup.delay}}
	if setup.capacity != nil {
		options.Capacity = func() int { return setup.capacity(r.now()) }
	}
	var port string
	port, r.ledger = SimulateWith(b, options)
	r.gateway = binary.StartIn(b, setup.write(b), []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port}, "--config", "n2svcd.xml")
	r.gateway.HTTP.Transport = &http.Transport{MaxIdleConnsPerHost: 4096}
	r.gateway.AwaitReady(b)
	r.began.Store(new(time.Now()))
	b.Cleanup(r.compareLedger)
	return r
}

func (s rushSetup) write(b *testing.B) (dir string) {
	dir = b.TempDir()
	Run(b, dir, string(binary), "init", ".")
	xml := ReadFile(b, filepath.Join(dir, "n2svcd.xml"))
	users := ""
	for _, user := range s.users {
		users += fmt.Sprintf(`<user name=%q password="secret"/>`, user)
	}
	if users != "" {
		xml = strings.Replace(xml, "<handlers>", "<users>"+users+"</users><handlers>", 1)
	}
	if s.files != nil {
		xml = strings.Replace(xml, "</services>", `<service module="StoreApp::TimerLuaService" script_dir="timers"/></services>`, 1)
	}
	return Files{"n2svcd.xml": xml}.Write(b, s.files.Write(b, dir))
}

func (r *rush) now() time.Duration { return time.Since(*r.began.Load()) }

func (r *rush) charge(user string) {
	c := rushCall{user: user, reference: fmt.Sprint("order-", r.made.Add(1)), start: r.now()}
	var credentials []string
	if user != "" {
		credentials = Basic(user + ":secret")
	}
	response := r.gateway.Call("ChargeAmount", Payment(subscriber, "0.01", c.reference), credentials...)
	c.end = r.now()
	c.status = response.Status
	isInDoubt := c.status == http.StatusInternalServerError && strings.Contains(response.Body, "the outcome is unknown")
	if c.status != http.StatusOK && c.status != http.StatusServiceUnavailable && !isInDoubt {
		r.b.Errorf("%d %s", c.status, response.Body)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.calls = append(r.calls, c)
}

// offer makes calls at a steady rate, whatever becomes of them.
func (r *rush) offer(user string, perSecond float64, until time.Duration) {
	r.running.Go(func() {
		for next := r.now(); next < until; next += time.Duration(float64(time.Second) / perSecond) {
			time.Sleep(next - r.now())
			r.running.Go(func() { r.charge(user) })
		}
	})
}

// loop has callers that each make one call after another.
func (r *rush) loop(callers int, until time.Duration) {
	for range callers {
		r.running.Go(func() {
			for r.now() < until {
				r.charge("")
			}
		})
	}
}

type tally struct {
	receipts, refusals, inDoubt int
	slowestRefusal, lastRefusal time.Duration
}

// count waits for all calls, and sums up those of a user that ended in a span of time.
func (r *rush) count(user string, from, until time.Duration) (t tally) {
	r.running.Wait()
	for _, c := range r.calls {
		switch {
		case c.user != user || c.end < from || c.end >= until:
		case c.status == http.StatusOK:
			t.receipts++
		case c.status == http.StatusServiceUnavailable:
			t.refusals++
			t.slowestRefusal = max(t.slowestRefusal, c.end-c.start)
			t.lastRefusal = max(t.lastRefusal, c.end)
		default:
			t.inDoubt++
		}
	}
	return t
}

func (t tally) shareOf(capacity int) float64 { return 100 * float64(t.receipts) / float64(capacity) }

func (r *rush) report(t tally) {
	r.b.ReportMetric(0, "ns/op")
	r.b.ReportMetric(float64(t.receipts), "receipts")
	r.b.ReportMetric(float64(t.refusals), "refusals")
	r.b.ReportMetric(float64(t.inDoubt), "in-doubt")
	r.b.ReportMetric(t.slowestRefusal.Seconds(), "s-slowest-refusal")
}

func (r *rush) reportWarm() {
	all := r.count("", 0, time.Hour)
	r.report(all)
	r.b.ReportMetric(all.lastRefusal.Seconds(), "s-to-last-refusal")
}

// compareLedger wants one debit for a receipt, none for a refusal, and at most one for a doubt.
func (r *rush) compareLedger() {
	debits := map[string]int{}
	for _, entry := range Ledger(r.b, r.ledger.String()) {
		debits[entry.Reference]++
	}
	for _, c := range r.calls {
		if got := debits[c.reference]; got > 1 || c.status == http.StatusOK && got == 0 || c.status == http.StatusServiceUnavailable && got == 1 {
			r.b.Fatalf("%s got %d, and the ledger has %d debits", c.reference, c.status, got)
		}
	}
}
