package overload

import (
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// The model runs real gates on synctest's clock.

const (
	serverTimeout = 5 * time.Second
	scriptTimeout = 10 * time.Second
	commitTime    = 2 * time.Millisecond
	never         = time.Hour
)

func newGate(caps Caps) *Gate {
	return NewGate(Options{Name: "OCS", Timeout: serverTimeout, Caps: caps, Logger: slog.New(slog.DiscardHandler), Registerer: prometheus.NewRegistry()})
}

// server works off one queue in order, and then takes its delay. Both may depend on the time since the start.
type server struct {
	capacity func(at time.Duration) float64
	delay    func(at time.Duration, random *rand.Rand) time.Duration
}

func steady(capacity float64, delay time.Duration) server {
	return server{func(time.Duration) float64 { return capacity }, func(time.Duration, *rand.Rand) time.Duration { return delay }}
}

type fate int

const (
	served fate = iota
	refused
	inDoubt
)

type call struct {
	user       string
	start, end time.Duration
	fate       fate
}

type world struct {
	server
	began   time.Time
	running sync.WaitGroup

	mu     sync.Mutex
	random *rand.Rand
	freeAt time.Duration
	calls  []call
}

func newWorld(s server) *world {
	return &world{server: s, began: time.Now(), random: rand.New(rand.NewPCG(1, 2))}
}

func (w *world) now() time.Duration { return time.Since(w.began) }

func (w *world) answerTime() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := w.now()
	starts := max(now, w.freeAt)
	w.freeAt = starts + time.Duration(float64(time.Second)/w.capacity(starts))
	return starts - now + w.delay(now, w.random)
}

func (w *world) call(g *Gate, claim Claim) {
	c := call{user: claim.User, start: w.now(), fate: refused}
	claim.Deadline = time.Now().Add(scriptTimeout)
	if place, err := g.Enter(claim); err == nil {
		time.Sleep(commitTime)
		place.Send()
		took, ending := w.answerTime(), Answered
		c.fate = served
		if took > serverTimeout {
			took, ending, c.fate = serverTimeout, TimedOut, inDoubt
		}
		time.Sleep(took)
		place.Leave(ending)
	}
	c.end = w.now()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.calls = append(w.calls, c)
}

// offer makes calls at random moments, whatever becomes of them.
func (w *world) offer(g *Gate, claim Claim, rate float64, from, until time.Duration) {
	random := rand.New(rand.NewPCG(uint64(from), uint64(rate)))
	w.running.Go(func() {
		for time.Sleep(from); w.now() < until; time.Sleep(time.Duration(random.ExpFloat64() / rate * float64(time.Second))) {
			w.running.Go(func() { w.call(g, claim) })
		}
	})
}

type tally struct {
	served, refused, inDoubt int
	slowestRefusal           time.Duration
}

// count waits for all calls, and sums up those of a user that ended in a span of time.
func (w *world) count(user string, from, until time.Duration) (t tally) {
	w.running.Wait()
	for _, c := range w.calls {
		switch {
		case c.user != user || c.end < from || c.end >= until:
		case c.fate == served:
			t.served++
		case c.fate == inDoubt:
			t.inDoubt++
		default:
			t.refused++
			t.slowestRefusal = max(t.slowestRefusal, c.end-c.start)
		}
	}
	return t
}
