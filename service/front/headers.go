package front

import (
	"bytes"
	"net"
)

// net/http reads ahead, perhaps into the headers of a pipelined request, where nothing counts them.
// So one read gives it no more than this.
const (
	bytesPerRead = 4 << 10
	linesPerRead = 64
)

// halfCloser lets net/http end a connection without a reset.
type halfCloser interface {
	net.Conn
	CloseWrite() error
}

// headerReader is a connection as net/http reads it. It lies above TLS, since below that no lines can be seen.
type headerReader struct {
	halfCloser
	socket *connection
	// pending has been read, and not yet given to net/http.
	pending []byte
}

// Read holds back more of headers that are already large, until there is a place.
func (r *headerReader) Read(p []byte) (int, error) {
	inHeaders := r.socket.inHeaders.Load()
	n, err := r.readLines(p[:min(len(p), bytesPerRead)])
	if !inHeaders {
		return n, err
	}
	head, _, _ := bytes.Cut(p[:n], []byte("\r\n\r\n"))
	if refusal := r.socket.count(len(head), countLines(head)); refusal != nil {
		return 0, refusal
	}
	return n, err
}

func (r *headerReader) readLines(p []byte) (int, error) {
	if r.pending == nil {
		n, err := r.halfCloser.Read(p)
		if countLines(p[:n]) <= linesPerRead {
			return n, err
		}
		// An error that came with the bytes comes again at the next read.
		r.pending = bytes.Clone(p[:n])
	}
	n := copy(p, firstLines(r.pending))
	r.pending = r.pending[n:]
	if len(r.pending) == 0 {
		r.pending = nil
	}
	return n, nil
}

func countLines(text []byte) int { return bytes.Count(text, []byte{'\n'}) }

func firstLines(text []byte) []byte {
	rest := text
	for range linesPerRead {
		_, rest, _ = bytes.Cut(rest, []byte{'\n'})
	}
	return text[:len(text)-len(rest)]
}
