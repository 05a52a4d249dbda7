//go:build sctp && linux

package sctp

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	callers = 32
	// debitsPerStage is how many debits must succeed before the path is cut, and again after.
	debitsPerStage = 200
)

func TestDebitsOutliveThePrimaryPath(t *testing.T) {
	for _, peer := range []struct {
		name  string
		start func(*testing.T, network, role) farPeer
	}{{"ErlangOTP", startOTP}, {"freeDiameter", startFreeDiameter}, {"simulator", startSimulator}} {
		for _, r := range []role{listens, dials} {
			t.Run(fmt.Sprint(peer.name, " ", r), func(t *testing.T) {
				n := newNetwork(t)
				var g *Instance
				var far farPeer
				if r == listens {
					far = peer.start(t, n, r)
					g = startGateway(t, r)
				} else {
					g = startGateway(t, r)
					far = peer.start(t, n, r)
				}
				t.Cleanup(func() {
					if t.Failed() {
						t.Logf("the gateway:\n%.3000s\nthe peer:\n%.6000s", g.String(), far.String())
					}
				})
				debitAcrossACut(t, n, g, far)
				leave(t, g, far)
			})
		}
	}
}

func debitAcrossACut(t *testing.T, n network, g *Instance, far farPeer) {
	g.Await(t, "diameter link is open")
	if far.greeting != "" {
		far.Find(t, far.greeting)
	}
	// Stopping the peer proves that every caller's request is in flight at once, and hands it them in one burst.
	far.Signal(syscall.SIGSTOP)
	load := startLoad(t, g)
	Eventually(t, "every caller has a request in flight", func() bool { return g.Metric("tollbridge_diameter_pending") == callers })
	far.Signal(syscall.SIGCONT)
	load.awaitMore(t, debitsPerStage)

	timeouts := counter(t, "SctpT3RtxExpireds")
	slowestBefore := load.takeSlowest()
	n.cutPrimary(t)
	load.awaitMore(t, debitsPerStage)
	granted := load.stop()
	if counter(t, "SctpT3RtxExpireds") == timeouts {
		t.Error("the cut lost none of the gateway's packets, so it proves nothing")
	}

	Eventually(t, "the peer has reported every debit", func() bool { return len(far.debits()) >= len(granted) })
	carriedOut := slices.Sorted(slices.Values(far.debits()))
	if !slices.Equal(carriedOut, granted) {
		t.Errorf("the %d debits carried out are not the %d granted", len(carriedOut), len(granted))
	}
	// SCTP alone must have mended it: the link stayed up, and Diameter sent nothing again.
	Lacks(t, g.String(), "link is down", "link is suspect")
	Equal(t, g.Metric("tollbridge_diameter_resent"), 0)
	t.Logf("%d debits, each carried out once; the slowest took %v before the cut, and %v after", len(granted), slowestBefore, load.takeSlowest())
}

func leave(t *testing.T, g *Instance, far farPeer) {
	g.HTTP.CloseIdleConnections()
	g.Signal(syscall.SIGTERM)
	Equal(t, g.Wait(t), 0)
	if far.farewell != "" {
		far.Find(t, far.farewell)
	}
}

// load keeps the callers making debits, each of which must be granted.
type load struct {
	callers  sync.WaitGroup
	stopping atomic.Bool

	mu       sync.Mutex
	sessions []string
	slowest  time.Duration
}

func startLoad(t *testing.T, g *Instance) *load {
	l := &load{}
	for caller := range callers {
		l.callers.Go(func() {
			for i := 0; !l.stopping.Load() && !t.Failed(); i++ {
				began := time.Now()
				response := g.Call("Debit", fmt.Sprintf("<reference>%d-%d</reference>", caller, i))
				if response.Text("status") != "granted" && !t.Failed() {
					t.Errorf("a debit was not granted: %s", response.Body)
				}
				l.add(response.Text("session"), time.Since(began))
			}
		})
	}
	t.Cleanup(func() { l.stop() })
	return l
}

func (l *load) add(session string, took time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sessions = append(l.sessions, session)
	l.slowest = max(l.slowest, took)
}

// takeSlowest returns the time of the slowest debit since it was last called.
func (l *load) takeSlowest() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	slowest := l.slowest
	l.slowest = 0
	return slowest
}

func (l *load) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.sessions)
}

// awaitMore waits for each debit in turn, so that a slow guest passes and a hang does not.
func (l *load) awaitMore(t *testing.T, more int) {
	t.Helper()
	done := l.count()
	for next := done + 1; next <= done+more; next++ {
		Eventually(t, fmt.Sprint(next, " debits are done"), func() bool { return l.count() >= next || t.Failed() })
	}
}

// stop returns the Session-Ids of the debits, sorted.
func (l *load) stop() []string {
	l.stopping.Store(true)
	l.callers.Wait()
	return slices.Sorted(slices.Values(l.sessions))
}
