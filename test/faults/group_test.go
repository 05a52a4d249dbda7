package faults

import "sync"

// group is a sync.WaitGroup that may get a new member while someone waits.
type group struct {
	mu      sync.Mutex
	members int
	idle    chan struct{} // closed when the last member ends
}

func (g *group) Go(work func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.members == 0 {
		g.idle = make(chan struct{})
	}
	g.members++
	go func() {
		defer g.leave()
		work()
	}()
}

func (g *group) leave() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.members--
	if g.members == 0 {
		close(g.idle)
	}
}

func (g *group) Wait() {
	g.mu.Lock()
	idle := g.idle
	g.mu.Unlock()
	if idle != nil {
		<-idle
	}
}

func (g *group) isIdle() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.members == 0
}
