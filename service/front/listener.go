package front

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
)

// What a client may take. The idle time is longer than common load balancers', so that they close first.
const (
	headerTimeout  = 10 * time.Second
	requestTimeout = 30 * time.Second
	receiveTimeout = 30 * time.Second
	idleTimeout    = 120 * time.Second
	maxHeaderBytes = 64 << 10
)

// Listener is one HTTP port.
type Listener struct {
	// TLS is nil for plain HTTP.
	TLS *tlsfile.Source

	connections *connections
	socket      net.Listener
	server      *http.Server
}

// CountConnections gives the port its limit, and must come before Serve. service and app name it in metrics.
func (l *Listener) CountConnections(registerer prometheus.Registerer, service, app string, limit int) {
	l.connections = newConnections(registerer, service, app, limit)
}

// FavourNewConnections lets any idle connection give way at the limit, so that not even a flood keeps a probe out.
func (l *Listener) FavourNewConnections() { l.connections.patience = 0 }

// SetLimit changes that limit while the port serves.
func (l *Listener) SetLimit(limit int) {
	l.connections.mu.Lock()
	defer l.connections.mu.Unlock()
	l.connections.limit = limit
}

// Bind takes over a socket.
func (l *Listener) Bind(socket net.Listener) { l.socket = socket }

// Serve returns at once. It allows the handler the given time to work. failed gets the error of a port that stops by itself.
func (l *Listener) Serve(handler http.Handler, work time.Duration, logger *slog.Logger, failed chan<- error) {
	l.connections.Listener = l.socket
	l.connections.log = logger
	if l.TLS != nil {
		l.connections.tls = &tls.Config{
			MinVersion:         tls.VersionTLS12,
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return l.TLS.Config(), nil },
		}
	}
	l.server = newHTTPServer(handler, work, logger)
	l.connections.follow(l.server)
	go func() {
		if err := l.server.Serve(l.connections); !errors.Is(err, http.ErrServerClosed) {
			failed <- err
		}
	}()
}

// Shutdown takes no new request, and waits for those that run.
func (l *Listener) Shutdown(ctx context.Context) error { return l.server.Shutdown(ctx) }

// Close suits a port in any state.
func (l *Listener) Close() {
	if l.server != nil {
		_ = l.server.Close()
	} else if l.socket != nil {
		_ = l.socket.Close()
	}
}

func newHTTPServer(handler http.Handler, work time.Duration, logger *slog.Logger) *http.Server {
	return &http.Server{
		Handler: handler, MaxHeaderBytes: maxHeaderBytes, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout, IdleTimeout: idleTimeout,
		WriteTimeout: requestTimeout + work + receiveTimeout,
	}
}

// URL returns where the listener can be reached once it is bound.
func (l *Listener) URL() string {
	if l.TLS != nil {
		return "https://" + l.socket.Addr().String() + "/"
	}
	return "http://" + l.socket.Addr().String() + "/"
}
