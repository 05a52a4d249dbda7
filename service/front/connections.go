package front

import (
	"container/list"
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

const (
	// evictAfter is the usual patience.
	evictAfter = time.Second
	// maxTurnedAway is how many refused connections are told so at once. More are just closed.
	maxTurnedAway = 256
)

const turnedAway = "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1\r\nContent-Type: text/plain\r\nContent-Length: 45\r\n\r\n" +
	"The gateway is at its limit of connections.\r\n"

// connections bounds a port's connections. At the limit, the one that has been idle or slow for longest
// makes room, so that holding connections open shuts nobody out. One whose call is running never does.
type connections struct {
	net.Listener
	tls *tls.Config // nil for plain HTTP
	log *slog.Logger
	// patience is how long a connection may go without a whole request before it gives way to a new one.
	patience         time.Duration
	gauge            prometheus.Gauge
	refused, evicted prometheus.Counter
	telling, places  chan struct{}

	mu          sync.Mutex
	limit, open int
	waiting     list.List     // of *connection, longest first
	holders     []*connection // of the places for large headers, longest first
}

func newConnections(registerer prometheus.Registerer, service, app string, limit int) *connections {
	turned := metric.Counters(registerer, "tollbridge_"+service+"_connections_dropped_total", "Connections that were ended at a limit.", "app", "kind")
	return &connections{
		limit: limit, patience: evictAfter, telling: make(chan struct{}, maxTurnedAway), places: make(chan struct{}, largeHeaders),
		gauge:   metric.Gauges(registerer, "tollbridge_"+service+"_connections", "Open connections.", "app").WithLabelValues(app),
		refused: turned.WithLabelValues(app, "new"), evicted: turned.WithLabelValues(app, "idle"),
	}
}

func (all *connections) Accept() (net.Conn, error) {
	for {
		socket, err := all.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if all.admit() {
			return all.wrap(socket), nil
		}
		all.turnAway(socket)
	}
}

func (all *connections) wrap(socket net.Conn) net.Conn {
	c := &connection{Conn: socket, owner: all, gone: make(chan struct{})}
	c.awaitRequest()
	if all.tls != nil {
		return newSecuredReader(c, all.tls, all.log)
	}
	return &headerReader{halfCloser: c, socket: c}
}

func (all *connections) admit() bool {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.open >= all.limit {
		oldest := all.waiting.Front()
		if oldest == nil || time.Since(oldest.Value.(*connection).since) < all.patience {
			return false
		}
		all.evicted.Inc()
		_ = oldest.Value.(*connection).closeLocked()
	}
	all.open++
	all.gauge.Inc()
	return true
}

func (all *connections) turnAway(socket net.Conn) {
	all.refused.Inc()
	select {
	case all.telling <- struct{}{}:
	default:
		_ = socket.Close()
		return
	}
	go func() {
		defer func() {
			_ = socket.Close()
			<-all.telling
		}()
		if all.tls != nil || socket.SetDeadline(time.Now().Add(evictAfter)) != nil {
			return
		}
		// A client takes an answer that comes before its request for noise, and one that is cut off in sending sees none.
		if _, err := socket.Read(make([]byte, 1)); err == nil {
			_, _ = io.WriteString(socket, turnedAway)
			_, _ = io.Copy(io.Discard, socket)
		}
	}()
}

type connectionKey struct{}

// follow has a server tell of each connection's progress.
func (all *connections) follow(server *http.Server) {
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connectionKey{}, connectionOf(conn))
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		switch state {
		case http.StateActive:
			connectionOf(conn).inHeaders.Store(false)
		case http.StateIdle:
			connectionOf(conn).leavePlace()
			connectionOf(conn).awaitRequest()
		case http.StateClosed:
			connectionOf(conn).leavePlace()
		}
	}
}

// KeepConnectionOf reports false if the request's connection has been closed to make room. From now on it will not be.
func KeepConnectionOf(r *http.Request) bool {
	c, isCounted := r.Context().Value(connectionKey{}).(*connection)
	if !isCounted {
		return true
	}
	// net/http does not report a pipelined request that it had already read.
	c.inHeaders.Store(false)
	c.leavePlace()
	c.owner.mu.Lock()
	defer c.owner.mu.Unlock()
	c.unlist()
	return !c.closed
}
