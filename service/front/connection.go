package front

import (
	"container/list"
	"net"
	"sync/atomic"
	"time"
)

type connection struct {
	net.Conn
	owner *connections
	gone  chan struct{}

	// These belong to the owner's mutex.
	entry           *list.Element // nil while a call runs
	since, placedAt time.Time
	closed          bool

	// net/http reads from a second goroutine while a call runs, but then inHeaders is false.
	inHeaders    atomic.Bool
	inHandshake  bool
	bytes, lines int
	// hasPlace is set while it has one of the places for large headers.
	hasPlace atomic.Bool
}

// Read counts a TLS handshake as it would headers.
func (c *connection) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if !c.inHandshake {
		return n, err
	}
	if refusal := c.count(n, 0); refusal != nil {
		return 0, refusal
	}
	return n, err
}

func (c *connection) awaitRequest() {
	c.bytes = 0
	c.lines = 0
	c.inHeaders.Store(true)
	c.owner.mu.Lock()
	defer c.owner.mu.Unlock()
	c.unlist()
	if !c.closed {
		c.entry = c.owner.waiting.PushBack(c)
		c.since = time.Now()
	}
}

func (c *connection) unlist() {
	if c.entry != nil {
		c.owner.waiting.Remove(c.entry)
		c.entry = nil
	}
}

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
	if secured, ok := conn.(*securedReader); ok {
		return secured.socket
	}
	return conn.(*headerReader).socket
}
