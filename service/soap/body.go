package soap

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"mime"
	"net/http"
	"os"
	"strings"
	"sync"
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

// readBody reads and decompresses the request. The size limit holds both before and after decompression.
func (x *exchange) readBody(w http.ResponseWriter, into *bytes.Buffer) *fault {
	limit := int64(x.server.options.MaxRequestBytes)
	var err error = &http.MaxBytesError{}
	if x.http.ContentLength <= limit {
		err = decompress(into, http.MaxBytesReader(w, x.http.Body, limit), x.http.Header.Get("Content-Encoding"), limit)
	}
	if err == nil {
		return nil
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return clientFault("the request is larger than the limit of %d bytes", limit).withStatus(http.StatusRequestEntityTooLarge)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return clientFault("the request's body did not arrive in time")
	}
	return clientFault("the request's body cannot be read: %v", err)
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

// mediaType is a parsed Content-Type.
type mediaType struct {
	name   string
	params map[string]string
}

// parseMediaType never fails: the envelope says what it is, whatever a client labels it.
func parseMediaType(header string) mediaType {
	if strings.EqualFold(header, soap11.contentType) || strings.EqualFold(header, "text/xml;charset=utf-8") {
		return mediaType{name: "text/xml", params: utf8Label} // nearly every request, and not worth a map of its own
	}
	name, params, _ := mime.ParseMediaType(header)
	if params == nil {
		name, _, _ = strings.Cut(strings.ToLower(header), ";")
		name, params = strings.TrimSpace(name), looseParams(header)
	}
	return mediaType{name, params}
}

var utf8Label = map[string]string{"charset": "utf-8"}

// looseParams reads parameters that lack their quotes, as in action=urn:charge.
func looseParams(header string) map[string]string {
	params := map[string]string{}
	for part := range strings.SplitSeq(header, ";") {
		if key, value, ok := strings.Cut(part, "="); ok {
			params[strings.ToLower(strings.TrimSpace(key))] = strings.Trim(value, ` "'`)
		}
	}
	return params
}
