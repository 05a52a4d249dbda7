package sqlstore

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
)

// maxBatch keeps the first request of a batch from waiting long for the last.
const maxBatch = 512

// Request is one caller's part of a batch.
type Request[In, Out any] struct {
	ctx  context.Context
	In   In
	Out  Out
	done chan error
}

// Gatherer lets the requests that wait share one trip to a database. A lone request leaves at once.
type Gatherer[In, Out any] struct {
	// serve sets each request's out. Its error is that of them all.
	serve   func([]*Request[In, Out]) error
	waiting chan *Request[In, Out]
	stop    chan struct{}
	workers sync.WaitGroup
	// turn lets one worker gather at a time, or they would split what is waiting among them.
	turn chan struct{}
}

// NewGatherer serves up to so many batches at once.
func NewGatherer[In, Out any](workers int, serve func([]*Request[In, Out]) error) *Gatherer[In, Out] {
	g := &Gatherer[In, Out]{serve: serve, waiting: make(chan *Request[In, Out], maxBatch), stop: make(chan struct{}), turn: make(chan struct{}, 1)}
	for range workers {
		g.workers.Go(g.work)
	}
	return g
}

// Do waits for the batch that takes the request.
func (g *Gatherer[In, Out]) Do(ctx context.Context, in In) (out Out, _ error) {
	r := &Request[In, Out]{ctx: ctx, In: in, done: make(chan error, 1)}
	if err := g.enqueue(r); err != nil {
		return out, err
	}
	select {
	case err := <-r.done:
		return r.Out, err
	case <-ctx.Done():
		return out, ctx.Err()
	case <-g.stop:
		return out, ErrClosed
	}
}

func (g *Gatherer[In, Out]) enqueue(r *Request[In, Out]) error {
	// There is nearly always room, and this is much cheaper than a select that waits.
	select {
	case g.waiting <- r:
		return nil
	default:
	}
	select {
	case g.waiting <- r:
		return nil
	case <-r.ctx.Done():
		return r.ctx.Err()
	case <-g.stop:
		return ErrClosed
	}
}

func (g *Gatherer[In, Out]) work() {
	for batch, open := g.gather(); open; batch, open = g.gather() {
		if len(batch) == 0 {
			continue
		}
		err := g.serve(batch)
		for _, r := range batch {
			r.done <- err
		}
	}
}

func (g *Gatherer[In, Out]) gather() (batch []*Request[In, Out], open bool) {
	g.turn <- struct{}{}
	defer func() { <-g.turn }()
	select {
	case <-g.stop:
		return nil, false
	case first := <-g.waiting:
		batch = append(batch, first)
	}
	g.letOthersJoin()
	for len(batch) < maxBatch && len(g.waiting) > 0 {
		batch = append(batch, <-g.waiting)
	}
	// A caller that has given up may already have written again, so its request must not run after that.
	return slices.DeleteFunc(batch, func(r *Request[In, Out]) bool { return r.ctx.Err() != nil }), true
}

// letOthersJoin yields to the calls that are ready to run, for as long as that brings more. It never sleeps, so a lone request
// is not delayed. On one busy core this halves the commits, each of which writes the last page of every table and index.
func (g *Gatherer[In, Out]) letOthersJoin() {
	const maxRounds = 8
	for range maxRounds {
		before := len(g.waiting)
		// A call often yields once itself on its way here.
		runtime.Gosched()
		runtime.Gosched()
		if len(g.waiting) == before {
			return
		}
	}
}

// Waiting counts the requests that no batch has taken yet.
func (g *Gatherer[In, Out]) Waiting() int { return len(g.waiting) }

// Close waits for the batches that are being served.
func (g *Gatherer[In, Out]) Close() {
	close(g.stop)
	g.workers.Wait()
}

// ErrClosed is for an operation after Close.
var ErrClosed = errors.New("the store is closed")
