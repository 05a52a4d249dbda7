// Package output writes lines to a file or a pipe that may stall or fail, without holding up their writers.
package output

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// stalledAfter is how long one write may take before the sink counts as failing.
	stalledAfter = 500 * time.Millisecond
	retryEvery   = 250 * time.Millisecond
	// atomicWrite is what a pipe takes in one piece (PIPE_BUF), even if other processes write to it too.
	atomicWrite = 4096
)

// Why Write gave up.
var (
	ErrFull    = errors.New("the output is not being read, and its queue is full")
	ErrStalled = errors.New("the output is not being read; the line stays queued")
)

// Options configure a Sink.
type Options struct {
	// QueueBytes is how much may wait.
	QueueBytes int
	// Wait is how long Write waits for its line to be written.
	Wait time.Duration
	// Spill is offered lines that could not be written. If it reports false they stay queued, and are tried again.
	// Without it they are dropped.
	Spill func(lines []byte, err error) bool
}

// Sink queues whole lines. It has a goroutine only while it has something to write.
type Sink struct {
	options Options
	out     io.Writer

	dropped      atomic.Uint64
	writingSince atomic.Int64 // Unix nanoseconds; 0 between writes
	broken       atomic.Bool  // whether the last write failed

	mu     sync.Mutex
	queue  []*batch // the first is being written
	queued int
	// spare is the room of the batch that was written last.
	spare []byte
}

type batch struct {
	lines   []byte
	started bool
	done    chan struct{}
}

// New makes a sink.
func New(out io.Writer, options Options) *Sink { return &Sink{out: out, options: options} }

// Write takes whole lines.
func (s *Sink) Write(lines []byte) (int, error) {
	b := s.enqueue(lines)
	switch {
	case b == nil:
		s.drop(lines)
		return 0, ErrFull
	case s.options.Wait > 0 && (s.Stalled() || !b.await(s.options.Wait)):
		return len(lines), ErrStalled
	}
	return len(lines), nil
}

func (b *batch) await(limit time.Duration) bool {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-b.done:
		return true
	case <-timer.C:
		return false
	}
}

func (s *Sink) drop(lines []byte) { s.dropped.Add(uint64(bytes.Count(lines, []byte{'\n'}))) }

func (s *Sink) enqueue(lines []byte) *batch {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queued > 0 && s.queued+len(lines) > s.options.QueueBytes {
		return nil
	}
	if len(s.queue) == 0 {
		go s.run()
	}
	if last := len(s.queue) - 1; last < 0 || s.queue[last].started || len(s.queue[last].lines)+len(lines) > atomicWrite {
		s.queue = append(s.queue, &batch{lines: s.spare, done: make(chan struct{})})
		s.spare = nil
	}
	b := s.queue[len(s.queue)-1]
	b.lines = append(b.lines, lines...)
	s.queued += len(lines)
	return b
}

func (s *Sink) run() {
	runtime.Gosched() // lets the calls that are ready to run join this write
	for more := true; more; {
		s.mu.Lock()
		b := s.queue[0]
		b.started = true
		s.mu.Unlock()

		s.deliver(b.lines)

		s.mu.Lock()
		s.queue[0] = nil
		s.queued -= len(b.lines)
		s.queue = s.queue[1:]
		more = len(s.queue) > 0
		if cap(b.lines) <= 2*atomicWrite {
			s.spare = b.lines[:0]
		}
		s.mu.Unlock()
		close(b.done)
	}
}

func (s *Sink) deliver(lines []byte) {
	s.writingSince.Store(time.Now().UnixNano())
	defer s.writingSince.Store(0)
	for {
		n, err := s.out.Write(lines)
		s.broken.Store(err != nil)
		if err == nil {
			return
		}
		// A line that was cut short counts as not written.
		lines = lines[bytes.LastIndexByte(lines[:n], '\n')+1:]
		if s.options.Spill == nil {
			s.drop(lines)
			return
		}
		if s.options.Spill(lines, err) {
			return
		}
		time.Sleep(retryEvery)
	}
}

// Stalled reports whether lines are stuck in the queue.
func (s *Sink) Stalled() bool {
	since := s.writingSince.Load()
	return since != 0 && time.Now().UnixNano()-since > int64(stalledAfter)
}

// Works reports whether lines are getting through. A nil sink is taken to.
func (s *Sink) Works() bool { return s == nil || !s.Stalled() && !s.broken.Load() }

// Dropped counts the lines that were given up.
func (s *Sink) Dropped() uint64 { return s.dropped.Load() }

// Flush waits until the queue is empty or the time has passed, and returns the lines that are still in it.
func (s *Sink) Flush(limit time.Duration) (left []byte) {
	s.mu.Lock()
	waiting := slices.Clone(s.queue)
	s.mu.Unlock()
	if len(waiting) == 0 || waiting[len(waiting)-1].await(limit) {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.queue {
		left = append(left, b.lines...)
	}
	return left
}
