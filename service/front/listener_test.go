package front

import (
	"crypto/tls"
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

// pipes is a listener that yields the connections in its channel.
type pipes struct{ conns chan net.Conn }

func (l pipes) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipes) Close() error   { close(l.conns); return nil }
func (l pipes) Addr() net.Addr { return &net.TCPAddr{} }

func TestSlowAndIdleClientsAreDisconnected(t *testing.T) {
	for sent, want := range map[string]time.Duration{
		"POST / HTTP/1.1\r\nHo": 10 * time.Second,
		"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n1": 30 * time.Second,
		"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\n1": 120 * time.Second,
	} {
		synctest.Test(t, func(t *testing.T) {
			client := servePipes(t, 1, func(_ http.ResponseWriter, r *http.Request) { _, _ = io.ReadAll(r.Body) }).dial()
			start := time.Now()
			_, err := io.WriteString(client, sent)
			Must(t, err)
			_, _ = io.ReadAll(client)
			Equal(t, time.Since(start).Truncate(time.Second), want)
		})
	}
}

func servePipes(t *testing.T, limit int, handler http.HandlerFunc) pipes {
	return servePipesWith(t, limit, nil, handler)
}

func servePipesWith(t *testing.T, limit int, secure *tls.Config, handler http.HandlerFunc) pipes {
	socket := pipes{conns: make(chan net.Conn)}
	limited := newConnections(prometheus.NewRegistry(), "soap", "Soap", limit)
	limited.Listener = socket
	limited.tls = secure
	limited.log = slog.New(slog.DiscardHandler)
	server := newHTTPServer(handler, time.Second, limited.log)
	limited.follow(server)
	go func() { _ = server.Serve(limited) }()
	t.Cleanup(func() { _ = server.Close() })
	return socket
}

func (l pipes) dial() net.Conn {
	client, served := net.Pipe()
	l.conns <- served
	return client
}
