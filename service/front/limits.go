package front

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

const (
	// A client that tries again at once would keep the processors busy with its refusals.
	// So beyond this many a second, each is held back.
	promptRefusals = 20
	heldBack       = 500 * time.Millisecond
)

// brake slows down a flood of refusals.
type brake rate.Limiter

func newBrake() *brake { return (*brake)(rate.NewLimiter(promptRefusals, 2*promptRefusals)) }

// Apply returns when the refusal may be sent. The jitter keeps a flood's connections from coming back together.
func (b *brake) Apply(ctx context.Context) {
	if !(*rate.Limiter)(b).Allow() {
		select {
		case <-ctx.Done():
		case <-time.After(heldBack/2 + rand.N(heldBack)):
		}
	}
}

// usage outlasts a reload of its user.
type usage struct {
	limiter *rate.Limiter
	running atomic.Int64
	brake   *brake
}

func newUsage(user User) *usage {
	return &usage{limiter: rate.NewLimiter(limitOf(user)), brake: newBrake()}
}

func limitOf(user User) (rate.Limit, int) {
	if user.Rate == 0 {
		return rate.Inf, 0
	}
	return rate.Limit(user.Rate), cmp.Or(user.Burst, int(math.Ceil(user.Rate)))
}

func (u *usage) setRate(user User) {
	limit, burst := limitOf(user)
	u.limiter.SetLimit(limit)
	u.limiter.SetBurst(burst)
}

// share keeps one user from taking all the scripts that a LogicApp can run at once.
type share struct {
	Capacity int

	mu     sync.Mutex
	total  int
	byName map[string]int
}

// take lets a user have up to three times what is left free: three quarters if it is alone. Its first call is always let in.
func (s *share) take(name string, limited bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if own := s.byName[name]; limited && own > 0 && own+1 > 3*(s.Capacity-s.total-1) {
		return false
	}
	if s.byName == nil {
		s.byName = map[string]int{}
	}
	s.byName[name]++
	s.total++
	return true
}

func (s *share) give(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.total--
	s.byName[name]--
	if s.byName[name] == 0 {
		delete(s.byName, name)
	}
}

// admit counts a call against the account's limits. If it is let in, leave must follow.
// rivals says whether there can be other users, who need a share too.
func (a *Account) admit(share *share, rivals bool) *Refusal {
	const tooMany = "has too many calls running"
	if !share.take(a.Name, rivals && a.MaxConcurrent == 0) {
		return a.overLimit(tooMany, 0)
	}
	if a.usage == nil {
		return nil
	}
	if running := a.usage.running.Add(1); a.MaxConcurrent > 0 && running > int64(a.MaxConcurrent) {
		a.leave(share)
		return a.overLimit(tooMany, 0)
	}
	if a.Rate > 0 && !a.usage.limiter.Allow() {
		a.leave(share)
		return a.overLimit("is over its rate of calls", (1-a.usage.limiter.Tokens())/a.Rate)
	}
	return nil
}

// leave ends a call that admit let in.
func (a *Account) leave(share *share) {
	share.give(a.Name)
	if a.usage != nil {
		a.usage.running.Add(-1)
	}
}

func (a *Account) overLimit(reason string, waitSeconds float64) *Refusal {
	refusal := refuse(http.StatusTooManyRequests, "user %.80s %s; nothing was done, try again shortly", a.Name, reason)
	refusal.RetryAfter = int(math.Ceil(waitSeconds))
	return refusal
}
