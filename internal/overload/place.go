package overload

import (
	"container/list"
	"time"
)

// Place is one request's right to go to the server. Only that request's goroutine uses it.
type Place struct {
	// Waited is how long the request stood in line.
	Waited time.Duration

	gate     *Gate // nil once it is left
	rank     Rank
	share    *share
	inLine   *list.Element // nil once it waits no more
	admitted chan struct{}

	admittedAt, sentAt time.Time
	isOut              *list.Element
	ahead              int
	batch              *batch
}

// Ending is what a request has shown of its server.
type Ending int

// The endings.
const (
	// Untold shows nothing: the request was not sent, or its link failed.
	Untold Ending = iota
	Answered
	// Busy is an answer that the server gave without doing the work.
	Busy
	TimedOut
)

// Send notes that the request leaves now.
func (p *Place) Send() {
	g := p.gate
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	p.sentAt = time.Now()
	p.isOut = g.out.PushBack(p)
	p.ahead = g.out.Len()
	p.batch = g.limit.depart(p.ahead)
}

// Leave gives the place back. It does nothing for a nil place, or a second time.
func (p *Place) Leave(ending Ending) {
	if p == nil || p.gate == nil {
		return
	}
	g := p.gate
	p.gate = nil
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	if p.isOut != nil {
		g.out.Remove(p.isOut)
		g.learn(p, ending, now)
		g.limit.arrive(p.batch, g.line.held, now)
	}
	g.line.free(p)
	g.admit(now)
}

// learn needs mu.
func (g *Gate) learn(p *Place, ending Ending, now time.Time) {
	switch {
	case ending == TimedOut && now.Sub(p.sentAt) < g.queueTime():
		return // its script gave it too little time to show anything
	case ending == Answered, ending == Busy:
		g.lastAnswer = now
		g.timeouts = 0
	case ending == TimedOut && p.sentAt.After(g.lastAnswer):
		// Silence tells nothing of how much the server can do, so the limit stays for its return.
		g.timeouts++
		return
	}
	if ending == Answered || ending == TimedOut {
		p.batch.add(sample{ahead: p.ahead, lead: p.sentAt.Sub(p.admittedAt), latency: now.Sub(p.sentAt), hasTimedOut: ending == TimedOut})
	}
}
