package front

import (
	"container/list"
	"crypto/tls"
	"net"
	"sync/atomic"
	"time"
)

type connection struct {
	net.Conn
	owner *connections
	gone  chan struct{}

	// These belong to the owner's mutex.
	place  *list.Element // nil while a call runs
	since  time.Time
	closed bool

	// net/http reads from a second goroutine while a call runs, but then inHeaders is false.
	inHeaders    atomic.Bool
	bytes, lines int
	// isLarge is set while it has one of the places for large headers.
	isLarge atomic.Bool
}

func (c *connection) awaitRequest() {
	c.bytes = 0
	c.lines = 0
	c.inHeaders.Store(true)
	c.owner.mu.Lock()
	defer c.owner.mu.Unlock()
	c.unlist()
	if !c.closed {
		c.place = c.owner.waiting.PushBack(c)
		c.since = time.Now()
	}
}

func (c *connection) unlist() {
	if c.place != nil {
		c.owner.waiting.Remove(c.place)
		c.place = nil
	}
}

// CloseWrite lets net/http end a connection without a reset.
func (c *connection) CloseWrite() error {
	if socket, ok := c.Conn.(*net.TCPConn); ok {
		return socket.CloseWrite()
	}
	return nil
}

func (c *connection) Close() error {
	c.owner.mu.Lock()
	defer c.owner.mu.Unlock()
	return c.closeLocked()
}

func (c *connection) closeLocked() error {
	if c.closed {
		return nil
	}
	c.unlist()
	c.closed = true
	c.owner.open--
	c.owner.gauge.Dec()
	close(c.gone)
	return c.Conn.Close()
}

func connectionOf(conn net.Conn) *connection {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	return conn.(*connection)
}
