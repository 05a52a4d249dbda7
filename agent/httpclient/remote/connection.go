package remote

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

// alertWait is how long a write that has failed waits for the server's reason. That is nearly always there already.
const alertWait = 250 * time.Millisecond

// refusalAlerts answer a client's certificate, or its lack (RFC 8446, sections 4.4.2.4 and 6.2).
var refusalAlerts = []tls.AlertError{40, 42, 43, 44, 45, 46, 48, 49, 51, 116}

// connection knows whether the server can have seen a request.
type connection struct {
	net.Conn
	// isUnconfirmed holds for TLS 1.3, where the client sends its request before it learns whether the server takes its certificate.
	isUnconfirmed bool
	firstRead     sync.Once
	hasRead       chan struct{}
	// refusal is set before hasRead is closed.
	refusal error

	mu       sync.Mutex
	writes   int
	isSealed bool
}

func watch(conn net.Conn) *connection {
	secure, isSecure := conn.(*tls.Conn)
	return &connection{Conn: conn, hasRead: make(chan struct{}), isUnconfirmed: isSecure && secure.ConnectionState().Version >= tls.VersionTLS13}
}

func (c *connection) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.firstRead.Do(func() {
		if n == 0 && c.isUnconfirmed && isRefusalAlert(err) {
			c.refusal = fmt.Errorf("the server refused the TLS handshake; check our client certificate: %w", err)
		}
		close(c.hasRead)
	})
	return n, err
}

// isRefusalAlert compares texts, since crypto/tls does not export the type of an alert that it has received.
func isRefusalAlert(err error) bool {
	failure, ok := errors.AsType[*net.OpError](err)
	return ok && failure.Op == "remote error" &&
		slices.ContainsFunc(refusalAlerts, func(alert tls.AlertError) bool { return alert.Error() == failure.Err.Error() })
}

func (c *connection) Write(p []byte) (int, error) {
	if !c.countWrite() {
		return 0, net.ErrClosed
	}
	n, err := c.Conn.Write(p)
	if err != nil && c.isUnconfirmed {
		// The transport would close the connection before it has read the alert.
		select {
		case <-c.hasRead:
		case <-time.After(alertWait):
		}
	}
	return n, err
}

func (c *connection) countWrite() (mayWrite bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.writes++
	return !c.isSealed
}

// use is one request's turn on a connection.
type use struct {
	conn         *connection
	writesBefore int
}

func (c *connection) begin() *use {
	c.mu.Lock()
	defer c.mu.Unlock()
	return &use{c, c.writes}
}

// whyUnseen takes a request's failure. It gives the reason if the server cannot have seen the request, and otherwise nil.
// A nil use never had a connection.
func (u *use) whyUnseen(failure error) error {
	if u == nil || u.sealIfUnwritten() {
		return failure
	}
	select {
	case <-u.conn.hasRead:
		return u.conn.refusal
	default:
		return nil
	}
}

// sealIfUnwritten makes sure that a request which has not been written never will be. The transport writes from another goroutine.
func (u *use) sealIfUnwritten() bool {
	u.conn.mu.Lock()
	defer u.conn.mu.Unlock()
	u.conn.isSealed = u.conn.writes == u.writesBefore
	return u.conn.isSealed
}
