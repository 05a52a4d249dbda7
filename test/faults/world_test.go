package faults

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// world is one run.
type world struct {
	*scenario
	t *testing.T
	// folder has the SQLite file, and the stream of payments.
	folder   string
	began    time.Time
	replicas []atomic.Pointer[process]
	ocs      *ocs
	ledger   ledger
	partner  partner
	// renewalIsDue says that a period has passed since a subscription was sold.
	renewalIsDue bool
	// spanBegins is where the operator says that the export starts.
	spanBegins time.Time
	// barredAt is when the gateway confirmed a bar.
	barredAt time.Time
	records  Output
	// backAt is when the replicas last came back, or will. The operator need not look every few seconds for a month.
	backAt atomic.Int64
	// restarts has the replicas that are coming back, and leftovers all else that must end before the run does.
	restarts, leftovers group
	// queued has the requests that wait at the server.
	queued group

	mu           sync.Mutex
	random       *rand.Rand
	config       *config.Config
	files        fs.FS
	backend      store.Backend
	storeReturns time.Time
	calm         bool
	counted      map[class]int
	points       []point
	struck       []fault
	calls        []*call
	found        map[string]bool
	settled      []settled
	// unconfirmed has the reversals that the operator has asked for, by their outcome's id.
	unconfirmed map[string]entry
	timeline    []string
	broken      []breach
}

// simulate runs play in a world whose replicas are up, and returns that world when all of it has stopped.
func simulate(t *testing.T, s scenario, play func(*world)) *world {
	w := &world{
		scenario: &s, replicas: make([]atomic.Pointer[process], s.replicas),
		random: rand.New(rand.NewPCG(s.seed, 1)), unconfirmed: map[string]entry{}, counted: map[class]int{}, found: map[string]bool{},
	}
	w.ocs = &ocs{world: w, sessions: map[sessionAt]*session{}, answers: map[requestID]verdict{}}
	if s.isOnSQLite || s.hasStream {
		w.folder = t.TempDir()
		defer os.RemoveAll(w.folder) // a search makes thousands of runs in one test
	}
	synctest.Test(t, func(t *testing.T) {
		w.t, w.began = t, time.Now()
		w.deploy()
		w.startAll()
		defer w.shutDown()
		play(w)
	})
	return w
}

func (w *world) startAll() {
	for replica := range w.replicas {
		w.restarts.Go(func() { w.start(replica) })
	}
	w.restarts.Wait()
}

func (w *world) stopAll() {
	// A fault may kill a replica just as the others stop, and that one comes back.
	for {
		w.restarts.Wait()
		for _, p := range w.all() {
			p.stop()
		}
		if w.restarts.isIdle() {
			return
		}
	}
}

func (w *world) shutDown() {
	w.stopAll()
	w.queued.Wait()
	w.leftovers.Wait()
	w.closeFile()
	time.Sleep(time.Minute) // the fake clock stops with the run, so goroutines that still sleep must wake first
}

// pass lets time go by with the replicas stopped, since running ones poll the store four times a second.
func (w *world) pass(length time.Duration) {
	w.queued.Wait()
	w.note("the replicas stop for %v", length)
	w.stopAll()
	w.backAt.Store(time.Now().Add(length).UnixNano())
	w.closeFile()
	time.Sleep(time.Until(time.Unix(0, w.backAt.Load())))
	w.startAll()
}

func (w *world) all() (all []*process) {
	for turn := range w.replicas {
		all = append(all, w.replica(turn))
	}
	return all
}

func (w *world) replica(turn int) *process { return w.replicas[max(0, turn)%len(w.replicas)].Load() }

func (w *world) anyIsFrozen() bool {
	// A request that a replica sends as it thaws takes a moment to arrive.
	return slices.ContainsFunc(w.all(), func(p *process) bool { return p.frozenFor() > -100*time.Millisecond })
}

// delay is how long one message or store operation takes.
func (w *world) delay() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	return 100*time.Microsecond + time.Duration(w.random.Int64N(int64(2*time.Millisecond)))
}

// draw gives a number below n.
func (w *world) draw(n int) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.random.IntN(n)
}

func (w *world) later(after time.Duration, do func()) {
	w.leftovers.Go(func() {
		time.Sleep(after)
		do()
	})
}

func (w *world) note(format string, args ...any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.noteLocked(format, args...)
}

func (w *world) noteLocked(format string, args ...any) {
	w.timeline = append(w.timeline, fmt.Sprintf("%12v  ", time.Since(w.began).Round(time.Millisecond))+fmt.Sprintf(format, args...))
}

func (w *world) allCalls() []*call {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.calls)
}

// A reference is the call's NAME for the starter, NAME/STEP for a generated script, and NAME/STEP/TIMER/STEP for its timer.

func (w *world) callOf(reference string) *call {
	key, _, _ := strings.Cut(reference, "/")
	calls := w.allCalls()
	return calls[slices.IndexFunc(calls, func(c *call) bool { return c.name == key })]
}

// stepOf gives the action of a generated script that a reference names, or "".
func (w *world) stepOf(reference string) step {
	s := w.callOf(reference).script
	if s == nil {
		return ""
	}
	if isOfTimer(reference) {
		s = s.timer
	}
	number, err := strconv.Atoi(reference[strings.LastIndex(reference, "/")+1:])
	Must(w.t, err)
	return s.steps[number-1]
}

func isOfTimer(reference string) bool {
	return strings.Count(reference, "/") == 3 || isRenewal(reference)
}

func isRenewal(reference string) bool { return strings.Contains(reference, "/renewal/") }

func timerOf(reference string) string { return reference[:strings.LastIndex(reference, "/")] }

// paymentsOf leaves out those of the call's timers.
func (w *world) paymentsOf(c *call) []entry {
	return slices.DeleteFunc(w.ledger.payments(), func(e entry) bool { return w.callOf(e.reference) != c || isOfTimer(e.reference) })
}

func (w *world) timersPaymentsOf(c *call) []entry {
	return only(w.ledger.payments(), func(e entry) bool { return isOfTimer(e.reference) && w.callOf(e.reference) == c })
}

// report gives what was broken, the scenario, and the timeline without the lines that only repeat an earlier one.
func (w *world) report() string {
	var lines []string
	for _, b := range w.broken {
		lines = append(lines, fmt.Sprintf("%s is broken: %s", b.promise, b.how))
	}
	lines = append(slices.Compact(lines), w.String())
	said := map[string]int{}
	for _, line := range w.timeline {
		_, event, _ := strings.Cut(strings.TrimSpace(line), "  ")
		event = requestIDs.ReplaceAllString(event, "")
		said[event]++
		if said[event] <= 2 {
			lines = append(lines, requestIDs.ReplaceAllString(line, ""))
		}
	}
	return strings.Join(lines, "\n")
}

var requestIDs = regexp.MustCompile(` \(request id [^)]*\)`)
