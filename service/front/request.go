package front

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime"
	"strconv"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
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

// Forget gives back what a request has borrowed.
func (r *Request) Forget() { r.loan.ShrinkTo(0) }

// End is Forget for a request that Begin has made.
func (r *Request) End() {
	r.Forget()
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
		header.Set("Retry-After", cmp.Or(header.Get("Retry-After"), strconv.Itoa(max(1, retryAfter))))
	case http.StatusUnauthorized:
		r.challenge(header)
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

// challenge leaves a script's own in place.
func (r *Request) challenge(header http.Header) {
	if header.Get("WWW-Authenticate") != "" {
		return
	}
	header.Set("WWW-Authenticate", `Basic realm="Tollbridge", charset="UTF-8"`)
	if r.IsBearer {
		header.Add("WWW-Authenticate", `Bearer realm="Tollbridge", error="invalid_token"`) // RFC 6750, section 3.1
	} else if r.server.Tokens != nil {
		header.Add("WWW-Authenticate", `Bearer realm="Tollbridge"`)
	}
}

// Log writes a line that carries the request id.
func (r *Request) Log(level slog.Level, message string, attrs ...slog.Attr) {
	attrs = append(attrs, slog.String("request_id", r.Call.ID), slog.String("operation", r.Operation))
	r.server.Logger.LogAttrs(r.HTTP.Context(), level, message, r.Call.Spans.AppendIDs(attrs)...)
}

// Origin adds what every service tells a script of its caller.
func (r *Request) Origin(table *lua.LTable) {
	remote, _ := netip.ParseAddrPort(r.HTTP.RemoteAddr)
	table.RawSetString("id", lua.LString(r.Call.ID))
	table.RawSetString("remote_ip", lua.LString(r.server.Proxies.Client(r.HTTP).String()))
	table.RawSetString("remote_port", lua.LNumber(remote.Port()))
	table.RawSetString("method", lua.LString(r.HTTP.Method))
	table.RawSetString("uri", lua.LString(r.HTTP.URL.RequestURI()))
	table.RawSetString("query", lua.LString(r.HTTP.URL.RawQuery))
	if r.User != nil {
		table.RawSetString("user", lua.LString(r.User.Name))
	}
	if r.Claims != nil {
		table.RawSetString("claims", luaval.FromJSON(map[string]any(r.Claims), logic.Marker))
	}
}

// Headers gives the request's by their names in small letters, without its credentials.
func (r *Request) Headers() *lua.LTable {
	table := luaval.NewTable(0, len(r.HTTP.Header)+1)
	table.RawSetString("host", lua.LString(r.HTTP.Host))
	luaval.AddHeaders(table, r.HTTP.Header, CredentialHeaders...)
	return table
}

// CredentialHeaders are those that no handler sees.
var CredentialHeaders = []string{"Authorization", "Proxy-Authorization"}
