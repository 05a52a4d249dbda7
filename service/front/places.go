package front

import (
	"net"
	"os"
	"slices"
	"time"
)

// Parsed, a header takes far more room than its text. net/http keeps it while it waits for a body, also after the handler has ended.
// So a request with large headers needs one of a few places, until its body has come or its connection has no more use for it.
// So does a large TLS handshake.
const (
	ordinaryHeaderBytes = 8 << 10
	ordinaryHeaderLines = 100
	largeHeaders        = 32
)

// count adds to the size of the headers or the handshake. If that is large, it returns once the connection has a place.
func (c *connection) count(bytes, lines int) error {
	c.bytes += bytes
	c.lines += lines
	if c.hasPlace.Load() || c.bytes <= ordinaryHeaderBytes && c.lines <= ordinaryHeaderLines {
		return nil
	}
	for range headerTimeout / evictAfter {
		if c.takeOverPlace() {
			return nil
		}
		select {
		case c.owner.places <- struct{}{}:
			c.owner.mu.Lock()
			c.notePlace()
			c.owner.mu.Unlock()
			return nil
		case <-c.gone:
			return net.ErrClosed
		case <-time.After(evictAfter):
		}
	}
	return os.ErrDeadlineExceeded
}

// takeOverPlace closes the slowest holder if all places are taken, so that holding them shuts nobody out.
func (c *connection) takeOverPlace() bool {
	all := c.owner
	all.mu.Lock()
	defer all.mu.Unlock()
	if c.closed || len(all.holders) < largeHeaders {
		return false
	}
	slowest := all.holders[0]
	// A holder that is just leaving has already cleared its flag, and frees the place itself.
	if time.Since(slowest.placedAt) < evictAfter || !slowest.hasPlace.Swap(false) {
		return false
	}
	slowest.forgetPlace()
	all.evicted.Inc()
	_ = slowest.closeLocked()
	c.notePlace()
	return true
}

func (c *connection) leavePlace() {
	if !c.hasPlace.Swap(false) {
		return
	}
	c.owner.mu.Lock()
	c.forgetPlace()
	c.owner.mu.Unlock()
	<-c.owner.places
}

// notePlace and forgetPlace need the owner's mutex.
func (c *connection) notePlace() {
	c.placedAt = time.Now()
	c.owner.holders = append(c.owner.holders, c)
	c.hasPlace.Store(true)
}

func (c *connection) forgetPlace() {
	c.owner.holders = slices.DeleteFunc(c.owner.holders, func(holder *connection) bool { return holder == c })
}
