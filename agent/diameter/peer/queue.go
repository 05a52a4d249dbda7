package peer

import (
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/codec"
)

const (
	// maxQueuedBytes bounds what waits for one socket: some 10,000 ordinary requests.
	maxQueuedBytes = 4 * codec.MaxMessageSize
	// batchBytes ends a write's batch. What stays queued is known to be unsent if the write stalls.
	batchBytes = 64 << 10
	// maxDisconnectWait keeps a silent peer from holding up a shutdown.
	maxDisconnectWait = 2 * time.Second
)

var (
	errExpired  = errors.New("expired")
	errFlooding = errors.New("the peer sends requests but does not read our answers")
)

// try is one sending of one request on one link. Its fields belong to the link's
// mutex until done is signalled, and to the waiting caller afterwards.
type try struct {
	awaited
	wire     []byte
	hopByHop uint32
	// written is set before the write starts, so a request that may be out never counts as unsent.
	written bool
	answer  codec.Message
	err     error
	done    chan struct{}
}

func newExchange(request awaited) *try {
	return &try{awaited: request, done: make(chan struct{}, 1)}
}

// enqueue reports false if the link takes no more requests.
func (l *link) enqueue(x *try, wire []byte) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.usable.Load() || l.queued+len(wire) > maxQueuedBytes {
		return false
	}
	l.enqueueLocked(x, wire)
	return true
}

func (l *link) enqueueLocked(x *try, wire []byte) {
	l.hopByHop++
	x.wire = wire
	x.hopByHop = l.hopByHop
	x.endToEnd = binary.BigEndian.Uint32(wire[16:])
	setHopByHop(wire, x.hopByHop)
	l.pending[x.hopByHop] = x
	l.queue = append(l.queue, x)
	l.queued += len(wire)
	l.wakeWriter()
}

// sendControl takes the result of building a message. The caller holds mu.
func (l *link) sendControl(wire []byte, err error) {
	if err == nil && len(l.control) > maxQueuedBytes {
		err = errFlooding
	}
	if err != nil {
		l.closeLocked(err)
		return
	}
	l.control = append(l.control, wire...)
	l.wakeWriter()
}

func (l *link) wakeWriter() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// await returns once x has an answer or an error.
func (l *link) await(x *try, limit time.Duration) {
	timer := time.AfterFunc(limit, func() { l.expire(x) })
	<-x.done
	timer.Stop()
}

func (l *link) expire(x *try) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pending[x.hopByHop] != x {
		return
	}
	if at := slices.Index(l.queue, x); at >= 0 {
		l.queue = slices.Delete(l.queue, at, at+1)
		l.queued -= len(x.wire)
	}
	l.finish(x, errExpired)
}

func (l *link) finish(x *try, err error) {
	delete(l.pending, x.hopByHop)
	if err != nil && x.written && l.cause == nil {
		l.overdue.add(x.hopByHop, x.awaited)
	}
	x.err = err
	x.done <- struct{}{}
}

// deliver hands an answer to its caller. Both identifiers must match. The caller holds mu.
func (l *link) deliver(answer *codec.Message) bool {
	x := l.pending[answer.Header.HopByHopID]
	if x == nil || !x.written || x.endToEnd != answer.Header.EndToEndID {
		return false
	}
	x.answer = *answer
	l.finish(x, nil)
	return true
}

// settle fails the queued requests and, if asked, the written ones too. The caller holds mu.
func (l *link) settle(cause error, written bool) {
	l.queue = nil
	l.queued = 0
	for _, x := range l.pending {
		if written || !x.written {
			l.finish(x, cause)
		}
	}
}

func (l *link) writeLoop() {
	var batch []byte
	for {
		select {
		case <-l.closed:
			return
		case <-l.wake:
		}
		runtime.Gosched() // lets the requests that are ready to run join this write
		var flushed []chan struct{}
		batch, flushed = l.takeBatch(batch[:0])
		if len(batch) == 0 {
			continue
		}
		err := l.conn.SetWriteDeadline(time.Now().Add(l.client.options.Timeout))
		if err == nil {
			err = l.write(batch)
		}
		if err != nil {
			l.close(err)
			return
		}
		for _, waiting := range flushed {
			close(waiting)
		}
	}
}

func (l *link) takeBatch(batch []byte) (_ []byte, flushed []chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	batch = append(batch, l.control...)
	l.control = l.control[:0]
	flushed, l.flushed = l.flushed, nil
	taken := 0
	for ; taken < len(l.queue) && len(batch) < batchBytes; taken++ {
		x := l.queue[taken]
		x.written = true
		l.queued -= len(x.wire)
		batch = append(batch, x.wire...)
	}
	l.queue = slices.Delete(l.queue, 0, taken)
	if len(l.queue) > 0 {
		l.wakeWriter()
	}
	return batch, flushed
}
