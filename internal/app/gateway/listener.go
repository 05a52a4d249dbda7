package gateway

import (
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/config"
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

// listener is one HTTP port.
type listener struct {
	place       config.Place
	address     string
	tls         *tlsfile.Source // nil for plain HTTP
	connections *connections    // nil for no limit

	socket net.Listener
	server *http.Server
}

func (l *listener) bind(machine Machine) (err error) {
	l.socket, err = machine.Listen(l.address)
	if err != nil {
		return l.place.Problem("%v", err)
	}
	if l.connections != nil {
		l.connections.Listener = l.socket
		l.socket = l.connections
	}
	if l.tls != nil {
		l.socket = tls.NewListener(l.socket, &tls.Config{
			MinVersion:         tls.VersionTLS12,
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return l.tls.Config(), nil },
		})
	}
	return nil
}

// newHTTPServer allows the handler the given time to work.
func newHTTPServer(handler http.Handler, work time.Duration, logger *slog.Logger) *http.Server {
	return &http.Server{
		Handler: handler, MaxHeaderBytes: maxHeaderBytes, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout, IdleTimeout: idleTimeout,
		WriteTimeout: requestTimeout + work + receiveTimeout,
	}
}

// URL returns where the listener can be reached once it is bound.
func (l *listener) URL() string {
	if l.tls != nil {
		return "https://" + l.socket.Addr().String() + "/"
	}
	return "http://" + l.socket.Addr().String() + "/"
}
