package front

import (
	"log/slog"
	"net/http"
	"runtime"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/logic"
)

// Request is one call from its first byte to its last. One goroutine carries it.
type Request struct {
	HTTP *http.Request
	Call logic.Call
	// Operation is the name in metrics and logs. The service sets it once it has selected a script.
	Operation string

	// Presented is what the Authorization header shows. IsBearer says that it has a token which the server checks.
	Presented Caller
	IsBearer  bool
	// User is nil without authentication, and Claims without a bearer token.
	User   *Account
	Claims bearer.Claims

	// Key is the replay key's value. Standing is that of the key, for a fault.
	Key        string
	Standing   calllog.Standing
	IsReplayed bool

	server *Server
	engine *logic.Engine
	writer http.ResponseWriter
	start  time.Time
	loan   loan
	// isUnread says that the client may still be sending the body, and isAbandoned that there is no room even to wait for that.
	isUnread, isAbandoned bool
	isAdmitted            bool
	// failure is set if the script could not give a reply of its own.
	failure *Refusal
}

// Rehearse makes a request that has come over no connection, as in a handler test.
func (s *Server) Rehearse(engine *logic.Engine, id string, from *http.Request) *Request {
	r := &Request{HTTP: from, Operation: unknownOperation, server: s, engine: engine, start: time.Now(), loan: loan{Budget: &s.budget}}
	r.Call.ID = id
	r.Call.Catalog = engine.Catalog()
	return r
}

// Begin follows Greet. The caller must defer End.
func (s *Server) Begin(engine *logic.Engine, w http.ResponseWriter, from *http.Request) *Request {
	s.metrics.inFlight.Inc()
	r := s.Rehearse(engine, w.Header()[requestIDHeader][0], from)
	r.writer = w
	if s.AccessLog != nil {
		r.Call.Trail = &logic.Trail{}
	}
	if engine.TraceLevel() > 0 {
		r.Call.Trace = &trace.Trace{ID: r.Call.ID, Start: r.start}
	}
	r.Call.Spans = s.Tracer.Serve(from.Header, r.Call.ID, r.Call.Trace)
	r.describeOnSpan()
	r.yield() // so that new requests do not overtake older ones, which shortens the tail
	return r
}

// describeOnSpan adds what OpenTelemetry asks of a server's span, but for the path, which may name a subscriber.
func (r *Request) describeOnSpan() {
	own := r.Call.Spans.Own()
	if !own.IsRecording() {
		return
	}
	scheme := "http"
	if r.HTTP.TLS != nil {
		scheme = "https"
	}
	own.Set("http.request.method", r.HTTP.Method)
	own.Set("url.scheme", scheme)
	own.SetServer(r.HTTP.Host)
}

// End gives back what the request holds.
func (r *Request) End() {
	r.loan.ShrinkTo(0)
	r.server.metrics.inFlight.Dec()
}

// manyHeaders is far more than any client sends.
const manyHeaders = 100

// yield queues the request behind the others that are ready. One with many headers stays out of the queue, where no budget would count their memory.
func (r *Request) yield() {
	if len(r.HTTP.Header) < manyHeaders {
		runtime.Gosched()
	}
}

// Respond writes a whole response. retryAfter goes out with 429 and 503, as 1 at least.
func (r *Request) Respond(status, retryAfter int, mediaType string, body []byte) {
	header := r.writer.Header()
	switch status {
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		header.Set("Retry-After", strconv.Itoa(max(1, retryAfter)))
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Basic realm="Tollbridge", charset="UTF-8"`)
		if r.IsBearer {
			header.Add("WWW-Authenticate", `Bearer realm="Tollbridge", error="invalid_token"`) // RFC 6750, section 3.1
		} else if r.server.Tokens != nil {
			header.Add("WWW-Authenticate", `Bearer realm="Tollbridge"`)
		}
	}
	if r.isUnread {
		header.Set("Connection", "close")
		_ = http.NewResponseController(r.writer).EnableFullDuplex() // or net/http would wait for more of the body first
		defer r.drain()
	}
	if len(body) > 0 {
		header["Content-Type"] = []string{mediaType}
		header["Content-Length"] = []string{strconv.Itoa(len(body))}
	}
	r.writer.WriteHeader(status)
	_, _ = r.writer.Write(body) // nothing can be done for a client that has gone
}

// Log writes a line that carries the request id.
func (r *Request) Log(level slog.Level, message string, attrs ...slog.Attr) {
	attrs = append(attrs, slog.String("request_id", r.Call.ID), slog.String("operation", r.Operation))
	r.server.Logger.LogAttrs(r.HTTP.Context(), level, message, r.Call.Spans.AppendIDs(attrs)...)
}
