package soap

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"

	"github.com/tollbridge/tollbridge/service/soap/internal/access"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// maxPooledBuffer keeps one large message from pinning its memory.
const maxPooledBuffer = 64 << 10

type bufferPool struct{ pool sync.Pool }

func (p *bufferPool) get() *bytes.Buffer {
	if buffer, ok := p.pool.Get().(*bytes.Buffer); ok {
		return buffer
	}
	return bytes.NewBuffer(make([]byte, 0, 2048))
}

func (p *bufferPool) put(buffer *bytes.Buffer) {
	if buffer.Cap() <= maxPooledBuffer {
		buffer.Reset()
		p.pool.Put(buffer)
	}
}

func (x *exchange) readEnvelope(w http.ResponseWriter) *envelope.Fault {
	x.envelope.ReadLabels(x.http.Header)
	buffer := x.server.buffers.get()
	defer x.server.buffers.put(buffer)
	if refusal := x.readBody(w, buffer); refusal != nil {
		return refusal
	}
	if buffer.Len() == 0 && x.server.users != nil && x.http.Header.Get("Authorization") == "" {
		return access.MissingCredentials() // some clients hold the body back until they are challenged
	}
	return x.parseEnvelope(buffer.Bytes())
}

func (x *exchange) parseEnvelope(raw []byte) *envelope.Fault {
	if refusal := x.envelope.Parse(raw); refusal != nil {
		return refusal
	}
	x.showRequest()
	return x.envelope.Open()
}

// readBody reads and decompresses the request. The size limit holds both before and after decompression.
func (x *exchange) readBody(w http.ResponseWriter, into *bytes.Buffer) *envelope.Fault {
	limit := int64(x.server.options.MaxRequestBytes)
	var err error = &http.MaxBytesError{}
	if x.http.ContentLength <= limit {
		err = decompress(into, http.MaxBytesReader(w, x.http.Body, limit), x.http.Header.Get("Content-Encoding"), limit)
	}
	if err == nil {
		return nil
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return envelope.ClientFault("the request is larger than the limit of %d bytes", limit).WithStatus(http.StatusRequestEntityTooLarge)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return envelope.ClientFault("the request's body did not arrive in time")
	}
	return envelope.ClientFault("the request's body cannot be read: %v", err)
}

func decompress(into *bytes.Buffer, body io.Reader, encoding string, limit int64) (err error) {
	switch strings.ToLower(encoding) {
	// Some clients put their character set in this header.
	case "", "identity", "utf-8":
		_, err = into.ReadFrom(body)
		return err
	case "gzip", "x-gzip":
		body, err = gzip.NewReader(body)
	case "deflate":
		body, err = zlib.NewReader(body)
	default:
		err = errors.New("its Content-Encoding is not gzip or deflate")
	}
	if err == nil {
		_, err = into.ReadFrom(http.MaxBytesReader(nil, io.NopCloser(body), limit))
	}
	return err
}
