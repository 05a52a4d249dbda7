package front

import (
	"bytes"
	"net"
	"net/http"
	"os"
	"time"
)

// Parsed, a header takes far more room than its text. net/http keeps it while it waits for a body, also after the handler has ended.
// So a request with large headers needs one of a few places, until its body has come or its connection has no more use for it.
const (
	ordinaryHeaderBytes = 8 << 10
	ordinaryHeaderLines = 100
	largeHeaders        = 32
)

func headerCost(r *http.Request) int {
	cost := len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			cost += markupCost + len(name) + len(value)
		}
	}
	return cost
}

// Read holds back more of headers that are already large, until there is a place.
func (c *connection) Read(p []byte) (int, error) {
	counts := c.inHeaders.Load() && !c.isLarge.Load()
	n, err := c.Conn.Read(p)
	if !counts {
		return n, err
	}
	head, _, isLast := bytes.Cut(p[:n], []byte("\r\n\r\n"))
	c.lines += bytes.Count(head, []byte{'\n'})
	if !isLast {
		c.bytes += n
	}
	if c.bytes <= ordinaryHeaderBytes && c.lines <= ordinaryHeaderLines {
		return n, err
	}
	select {
	case c.owner.oversize <- struct{}{}:
		c.isLarge.Store(true)
		return n, err
	case <-c.gone:
		return 0, net.ErrClosed
	case <-time.After(headerTimeout):
		return 0, os.ErrDeadlineExceeded
	}
}

// takePlace does not wait, since the headers are in memory already.
func (c *connection) takePlace() bool {
	if c.isLarge.Load() {
		return true
	}
	select {
	case c.owner.oversize <- struct{}{}:
		c.isLarge.Store(true)
		return true
	default:
		return false
	}
}

func (c *connection) leavePlace() {
	if c.isLarge.Swap(false) {
		<-c.owner.oversize
	}
}

// boundHeaders judges the parsed headers. Read sees no lines through TLS, and may have taken a body for headers.
func boundHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c := r.Context().Value(connectionKey{}).(*connection)
		if headerCost(r) <= smallRequest {
			c.leavePlace()
		} else if !c.takePlace() {
			refuseHeaders(w)
		}
		next.ServeHTTP(w, r)
	})
}

// refuseHeaders ends the connection at once, and so does not return.
func refuseHeaders(w http.ResponseWriter) {
	w.Header().Set("Connection", "close")
	w.Header().Set("Retry-After", "1")
	w.Header().Set("Content-Length", "0")
	w.WriteHeader(http.StatusServiceUnavailable)
	_ = http.NewResponseController(w).Flush()
	panic(http.ErrAbortHandler)
}
