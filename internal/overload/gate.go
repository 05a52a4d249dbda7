package overload

import (
	"container/list"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	// shortWait lets a burst through, and still gives a refused caller its answer within a second.
	shortWait = 650 * time.Millisecond
	// timeoutsOfSilence in a row show that the server answers nothing. So do overdueOfSilence requests that are long overdue.
	timeoutsOfSilence = 3
	overdueOfSilence  = 8
	// paceCredit is how far the pace may catch up, since a timer is never exact.
	paceCredit = 10 * time.Millisecond
	// refusalShows is how long a server counts as at its limit after a refusal.
	refusalShows = 10 * time.Second
)

// ErrNoPlace is wrapped by the error of a request that was turned away.
var ErrNoPlace = errors.New("the request was not sent")

// Caps are the operator's own limits, for one replica. 0 is none.
type Caps struct {
	MaxInFlight int
	// Rate is in requests a second.
	Rate float64
}

// Options configure a Gate.
type Options struct {
	Name    string // the application's
	Timeout time.Duration
	Caps

	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Gate gives out the places of one application's servers. A nil Gate lets everything pass.
type Gate struct {
	options Options
	metrics *metrics

	mu    sync.Mutex
	limit limit
	line  line
	out   list.List // of *Place, the oldest first
	// timeouts counts those since lastAnswer.
	timeouts                int
	lastAnswer, lastRefusal time.Time
	refusing                Reason // that of the last refusal
	// nextTurn is when the rate allows another request. pacer is set while one waits for that.
	nextTurn time.Time
	pacer    *time.Timer
}

// NewGate makes a gate.
func NewGate(options Options) *Gate {
	g := &Gate{options: options, metrics: newMetrics(options.Registerer, options.Name), limit: newLimit(options.Timeout), line: newLine()}
	g.metrics.limit.Set(float64(g.places(time.Now())))
	return g
}

// Claim says who asks for a place.
type Claim struct {
	User string
	Rank Rank
	// Deadline is when its call must end.
	Deadline time.Time
	// IsPatient is set where a refusal would cost more than a long wait.
	IsPatient bool
}

// patience leaves half of the call's time for the request itself.
func (c *Claim) patience(now time.Time) time.Duration {
	half := c.Deadline.Sub(now) / 2
	if c.IsPatient {
		return half
	}
	return min(half, shortWait)
}

// Enter waits for a place. The caller must Leave it.
func (g *Gate) Enter(claim Claim) (*Place, error) {
	if g == nil {
		return &Place{}, nil
	}
	start := time.Now()
	p := &Place{gate: g, rank: claim.Rank}
	if admitted := g.join(p, claim.User, start); admitted != nil {
		timer := time.NewTimer(claim.patience(start))
		defer timer.Stop()
		select {
		case <-admitted:
		case <-timer.C:
		}
		p.Waited = time.Since(start)
		if err := g.giveUp(p); err != nil {
			return nil, err
		}
	}
	g.metrics.wait.Observe(p.Waited.Seconds())
	return p, nil
}

// join gives nil if the request has its place at once.
func (g *Gate) join(p *Place, user string, now time.Time) <-chan struct{} {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.line.join(p, user)
	g.admit(now)
	if p.inLine != nil {
		p.admitted = make(chan struct{})
	}
	return p.admitted
}

// giveUp refuses a request, unless it has got its place.
func (g *Gate) giveUp(p *Place) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if p.inLine == nil {
		return nil
	}
	now := time.Now()
	g.line.leave(p)
	g.metrics.waiting.Set(float64(g.line.waiting))
	why := g.reason(now)
	g.metrics.refusals[why].Inc()
	if now.Sub(g.lastRefusal) > refusalShows {
		g.options.Logger.LogAttrs(context.Background(), slog.LevelWarn, "a server is at its limit, so requests are refused",
			slog.String("app", g.options.Name), slog.String("reason", string(why)), slog.Int("limit", g.places(now)))
	}
	g.lastRefusal = now
	g.refusing = why
	return fmt.Errorf("%s %s, so %w", g.options.Name, why.Words(), ErrNoPlace)
}

// admit gives out the places that are free. The caller holds mu.
func (g *Gate) admit(now time.Time) {
	places := g.places(now)
	for p := g.line.next(places); p != nil && g.takeTurn(now); p = g.line.next(places) {
		g.line.admit(p)
		p.admittedAt = now
		if p.admitted != nil {
			close(p.admitted)
		}
	}
	g.metrics.show(places, g.line.held, g.line.waiting)
}

// takeTurn spaces requests evenly, since a licence may count over any part of a second. The caller holds mu.
func (g *Gate) takeTurn(now time.Time) bool {
	if g.options.Rate == 0 {
		return true
	}
	if now.Before(g.nextTurn) {
		if g.pacer == nil {
			g.pacer = time.AfterFunc(g.nextTurn.Sub(now), g.resume)
		}
		return false
	}
	if earliest := now.Add(-paceCredit); g.nextTurn.Before(earliest) {
		g.nextTurn = earliest
	}
	g.nextTurn = g.nextTurn.Add(time.Duration(float64(time.Second) / g.options.Rate))
	return true
}

func (g *Gate) resume() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.pacer = nil
	g.admit(time.Now())
}

// places is the limit as it holds now. The caller holds mu.
func (g *Gate) places(now time.Time) int {
	if g.isSilent(now) {
		return 1
	}
	places := int(min(g.limit.places, math.MaxInt32))
	if g.options.MaxInFlight > 0 {
		return min(places, g.options.MaxInFlight)
	}
	return places
}

// isSilent does not wait for timeouts if many answers are overdue, since all that leaves meanwhile would be in doubt. The caller holds mu.
func (g *Gate) isSilent(now time.Time) bool {
	if g.timeouts >= timeoutsOfSilence {
		return true
	}
	gap := g.queueTime()
	if g.lastAnswer.IsZero() || now.Sub(g.lastAnswer) < gap || g.out.Len() < overdueOfSilence {
		return false
	}
	overdue := g.out.Front()
	for range overdueOfSilence - 1 {
		overdue = overdue.Next()
	}
	return now.Sub(overdue.Value.(*Place).sentAt).Seconds() > g.limit.latest.latency+gap.Seconds()
}

func (g *Gate) queueTime() time.Duration {
	return time.Duration(queueShare * float64(g.options.Timeout))
}
