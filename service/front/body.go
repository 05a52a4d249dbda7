package front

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
	"time"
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

const (
	// markupCost is what an element, an attribute or a value counts in the budget, beyond its text. Parsed, it takes far more room.
	markupCost = 96
	// inflaterCost is the window and the tables of a decompressor.
	inflaterCost = 48 << 10
	// A request with wrong Basic credentials may have right ones in its body, which win.
	// Its body is read only if it is small and comes at once.
	doubtfulBytes = 64 << 10
	doubtfulTime  = 250 * time.Millisecond
	// What is thrown away of a refused upload. A client that is still sending would otherwise get a reset in place of its answer.
	drainBytes = 64 << 20
	drainTime  = 10 * time.Second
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

var errBudget = errors.New("the budget is used up")

func overBudget() *Refusal {
	return Unavailable("the gateway is at its limit of request bytes; nothing was done, try again shortly")
}

// ReadBody gives the body to parse, which must not keep it. hasOwnUsers leaves HTTP Basic to the service.
// The refusal is for a body that cannot be read. Then parse is not called.
func (r *Request) ReadBody(hasOwnUsers bool, parse func(body []byte)) *Refusal {
	headers := headerCost(r.HTTP)
	if !r.loan.Grow(headers) {
		r.isUnread = true
		r.isAbandoned = true
		return overBudget()
	}
	r.checkAuthorization(hasOwnUsers)
	buffer := r.server.buffers.get()
	defer r.server.buffers.put(buffer)
	if refusal := r.readBody(buffer); refusal != nil {
		r.isUnread = true
		r.loan.ShrinkTo(headers)
		if r.Presented.Wrong {
			return r.Accept(r.Presented)
		}
		return refusal
	}
	if !KeepConnectionOf(r.HTTP) {
		panic(http.ErrAbortHandler) // it was closed to make room, so nobody would learn the result
	}
	if buffer.Len() == 0 && r.Presented.Refusal != nil {
		return r.Accept(r.Presented) // some clients hold the body back until they are challenged
	}
	parse(buffer.Bytes())
	return nil
}

// Borrow takes room in the budget for the parsed form of so many elements or values.
func (r *Request) Borrow(parts int) *Refusal {
	if !r.loan.Grow(markupCost * parts) {
		return overBudget()
	}
	return nil
}

// drain follows the response to a request whose body was not read to its end.
func (r *Request) drain() {
	controller := http.NewResponseController(r.writer)
	if !r.isAbandoned && r.HTTP.Header.Get("Expect") == "" && controller.Flush() == nil && controller.SetReadDeadline(time.Now().Add(drainTime)) == nil {
		_, _ = io.CopyN(io.Discard, r.HTTP.Body, drainBytes)
	}
	_ = controller.SetReadDeadline(time.Now()) // or net/http would wait for the rest as well
}

// metered asks the budget for whatever is read beyond the length that the request declared.
type metered struct {
	io.Reader
	loan    *loan
	prepaid int
}

func (m *metered) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.prepaid -= n
	if m.prepaid < 0 {
		if !m.loan.Grow(-m.prepaid) {
			return n, errBudget
		}
		m.prepaid = 0
	}
	return n, err
}

// readBody reads and decompresses the request. The size limit holds both before and after decompression.
func (r *Request) readBody(into *bytes.Buffer) *Refusal {
	limit := int64(r.server.MaxRequestBytes)
	if r.Presented.Wrong {
		limit = min(limit, doubtfulBytes)
		controller := http.NewResponseController(r.writer)
		_ = controller.SetReadDeadline(time.Now().Add(doubtfulTime))
		defer func() { _ = controller.SetReadDeadline(time.Time{}) }()
	}
	err := r.receive(into, limit)
	if err == nil {
		return nil
	}
	if errors.Is(err, errBudget) {
		return overBudget()
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refuse(http.StatusRequestEntityTooLarge, "the request is larger than the limit of %d bytes", limit)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return invalid("the request's body did not arrive in time")
	}
	return invalid("the request's body cannot be read: %v", err)
}

func (r *Request) receive(into *bytes.Buffer, limit int64) error {
	declared := int(max(0, r.HTTP.ContentLength))
	if r.HTTP.ContentLength > limit {
		return &http.MaxBytesError{}
	}
	if !r.loan.Grow(declared) {
		return errBudget
	}
	into.Grow(declared + bytes.MinRead)
	if r.HTTP.Header.Get("Content-Encoding") != "" && !r.loan.Grow(inflaterCost) {
		return errBudget
	}
	body, err := decompress(http.MaxBytesReader(r.writer, r.HTTP.Body, limit), r.HTTP.Header.Get("Content-Encoding"), limit)
	if err == nil {
		_, err = into.ReadFrom(&metered{body, &r.loan, declared})
	}
	return err
}

func decompress(body io.ReadCloser, encoding string, limit int64) (_ io.Reader, err error) {
	switch strings.ToLower(encoding) {
	// Some clients put their character set in this header.
	case "", "identity", "utf-8":
		return body, nil
	case "gzip", "x-gzip":
		body, err = gzip.NewReader(body)
	case "deflate":
		body, err = zlib.NewReader(body)
	default:
		err = errors.New("its Content-Encoding is not gzip or deflate")
	}
	return http.MaxBytesReader(nil, body, limit), err
}
