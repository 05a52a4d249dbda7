package front

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// oneConnection is a listener that yields the connections in its channel.
type oneConnection struct{ conns chan net.Conn }

func (l oneConnection) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l oneConnection) Close() error   { close(l.conns); return nil }
func (l oneConnection) Addr() net.Addr { return &net.TCPAddr{} }

func TestSlowAndIdleClientsAreDisconnected(t *testing.T) {
	for sent, want := range map[string]time.Duration{
		"POST / HTTP/1.1\r\nHo": 10 * time.Second,
		"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n1": 30 * time.Second,
		"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\n1": 120 * time.Second,
	} {
		synctest.Test(t, func(t *testing.T) {
			client := serveOverPipe(t, func(_ http.ResponseWriter, r *http.Request) { _, _ = io.ReadAll(r.Body) })
			start := time.Now()
			_, err := io.WriteString(client, sent)
			Must(t, err)
			_, _ = io.ReadAll(client)
			Equal(t, time.Since(start).Truncate(time.Second), want)
		})
	}
}

func serveOverPipe(t *testing.T, handler http.HandlerFunc) net.Conn {
	client, served := net.Pipe()
	socket := oneConnection{conns: make(chan net.Conn, 1)}
	socket.conns <- served
	limited := newConnections(prometheus.NewRegistry(), "soap", "Soap", 1, true)
	limited.Listener = socket
	server := newHTTPServer(handler, time.Second, slog.New(slog.DiscardHandler))
	limited.follow(server)
	go func() { _ = server.Serve(limited) }()
	t.Cleanup(func() { _ = server.Close() })
	return client
}
