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
	"time"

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

const (
	// markupCost is what an element or an attribute counts in the budget, beyond its text. Parsed, it takes far more room.
	markupCost = 96
	// inflaterCost is the window and the tables of a decompressor.
	inflaterCost = 48 << 10
	// A request with wrong Basic credentials may have a right UsernameToken, which wins.
	// Its body is read only if it is small and comes at once.
	doubtfulBytes = 64 << 10
	doubtfulTime  = 250 * time.Millisecond
	// What is thrown away of a refused upload. A client that is still sending would otherwise get a reset in place of its answer.
	drainBytes = 64 << 20
	drainTime  = 10 * time.Second
)

var errBudget = errors.New("the budget is used up")

func overBudget() *envelope.Fault {
	return envelope.OverloadFault("the gateway is at its limit of request bytes; nothing was done, try again shortly")
}

func (x *exchange) readEnvelope(w http.ResponseWriter) *envelope.Fault {
	x.envelope.ReadLabels(x.http.Header)
	if isLabelledJSON(x.http) {
		x.json = &jsonCall{}
	}
	headers := headerCost(x.http.Header)
	if !x.loan.Grow(headers) {
		x.unread = true
		x.abandoned = true
		return overBudget()
	}
	x.checkAuthorization()
	buffer := x.server.buffers.get()
	defer x.server.buffers.put(buffer)
	if refusal := x.readBody(w, buffer); refusal != nil {
		x.unread = true
		x.loan.ShrinkTo(headers)
		if x.basic.Wrong {
			return x.accept(x.basic)
		}
		return refusal
	}
	if received := x.server.options.Received; received != nil && !received(x.http) {
		panic(http.ErrAbortHandler) // its connection was closed to make room, so nobody would learn the result
	}
	raw := buffer.Bytes()
	if len(raw) == 0 && x.basic.Refusal != nil {
		return x.accept(x.basic) // some clients hold the body back until they are challenged
	}
	x.noteFormat(raw)
	if x.json != nil {
		return x.readJSON(raw)
	}
	if !x.loan.Grow(markupCost * (bytes.Count(raw, []byte{'<'}) + bytes.Count(raw, []byte{'='}))) {
		return overBudget()
	}
	return x.parseEnvelope(raw)
}

// drain follows the response to a request whose body was not read to its end.
func (x *exchange) drain(w http.ResponseWriter) {
	controller := http.NewResponseController(w)
	if !x.abandoned && x.http.Header.Get("Expect") == "" && controller.Flush() == nil && controller.SetReadDeadline(time.Now().Add(drainTime)) == nil {
		_, _ = io.CopyN(io.Discard, x.http.Body, drainBytes)
	}
	_ = controller.SetReadDeadline(time.Now()) // or net/http would wait for the rest as well
}

// metered asks the budget for whatever is read beyond the length that the request declared.
type metered struct {
	io.Reader
	loan    *access.Loan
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

func headerCost(header http.Header) (cost int) {
	for name, values := range header {
		for _, value := range values {
			cost += markupCost + len(name) + len(value)
		}
	}
	return cost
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
	if x.basic.Wrong {
		limit = min(limit, doubtfulBytes)
		controller := http.NewResponseController(w)
		_ = controller.SetReadDeadline(time.Now().Add(doubtfulTime))
		defer func() { _ = controller.SetReadDeadline(time.Time{}) }()
	}
	err := x.receive(w, into, limit)
	if err == nil {
		return nil
	}
	if errors.Is(err, errBudget) {
		return overBudget()
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return envelope.ClientFault("the request is larger than the limit of %d bytes", limit).WithStatus(http.StatusRequestEntityTooLarge)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return envelope.ClientFault("the request's body did not arrive in time")
	}
	return envelope.ClientFault("the request's body cannot be read: %v", err)
}

func (x *exchange) receive(w http.ResponseWriter, into *bytes.Buffer, limit int64) error {
	declared := int(max(0, x.http.ContentLength))
	if x.http.ContentLength > limit {
		return &http.MaxBytesError{}
	}
	if !x.loan.Grow(declared) {
		return errBudget
	}
	into.Grow(declared + bytes.MinRead)
	if x.http.Header.Get("Content-Encoding") != "" && !x.loan.Grow(inflaterCost) {
		return errBudget
	}
	body, err := decompress(http.MaxBytesReader(w, x.http.Body, limit), x.http.Header.Get("Content-Encoding"), limit)
	if err == nil {
		_, err = into.ReadFrom(&metered{body, &x.loan, declared})
	}
	return err
}

func decompress(body io.ReadCloser, encoding string, limit int64) (_ io.Reader, err error) {
	switch strings.ToLower(encoding) {
	// Some clients put their character set in this header.
	case "", "caller", "utf-8":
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
