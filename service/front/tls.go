package front

import (
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"time"
)

const needsTLS = "HTTP/1.0 400 Bad Request\r\n\r\nThis port takes only HTTPS.\n"

// securedReader is a headerReader on TLS. net/http makes the handshake only on a bare *tls.Conn, so this type makes its own.
type securedReader struct {
	headerReader
	secured *tls.Conn
	log     *slog.Logger
}

func newSecuredReader(socket *connection, config *tls.Config, log *slog.Logger) *securedReader {
	secured := tls.Server(socket, config)
	return &securedReader{headerReader{halfCloser: secured, socket: socket}, secured, log}
}

// ConnectionState is what net/http calls first. After a failed handshake every read fails, so no request is served.
func (r *securedReader) ConnectionState() tls.ConnectionState {
	err := r.handshake()
	if err != nil {
		r.log.Warn("TLS handshake failed", "remote", r.RemoteAddr().String(), "error", err)
	}
	if notTLS, ok := errors.AsType[tls.RecordHeaderError](err); ok && notTLS.Conn != nil {
		_, _ = io.WriteString(notTLS.Conn, needsTLS)
	}
	return r.secured.ConnectionState()
}

func (r *securedReader) handshake() error {
	if err := r.SetDeadline(time.Now().Add(headerTimeout)); err != nil {
		return err
	}
	r.socket.inHandshake = true
	if err := r.secured.Handshake(); err != nil {
		return err
	}
	r.socket.inHandshake = false
	r.socket.bytes = 0
	r.socket.leavePlace()
	return r.SetDeadline(time.Time{})
}
