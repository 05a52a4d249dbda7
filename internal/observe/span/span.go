// Package span ties together what one call does: its OpenTelemetry spans, the ids in its log lines, and the store's lane on its ladder.
//
// Every method does nothing on nil, so a gateway that traces nothing pays only for those tests.
// A span must hold no subscriber data. So callers pass names, codes and kinds of error, and never an argument, a path or an error's text.
package span

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	otel "go.opentelemetry.io/otel/trace"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
)

// Tracer starts the spans of calls. It is nil while tracing is off.
type Tracer struct{ tracer otel.Tracer }

// NewTracer takes its spans from a provider.
func NewTracer(provider otel.TracerProvider) *Tracer {
	return &Tracer{provider.Tracer("github.com/tollbridge/tollbridge")}
}

// Call is one request, firing or round of upkeep. Only its own goroutine uses it.
type Call struct {
	tracer *Tracer
	// ctx has the call's own span. It is nil while tracing is off.
	ctx      context.Context
	ladder   *trace.Trace
	callerID string
	isUsed   bool
}

// Serve begins a call that came over HTTP, under its caller's trace if it has one. ladder may be nil.
func (t *Tracer) Serve(header http.Header, id string, ladder *trace.Trace) *Call {
	callerID := callerIDOf(header)
	if t == nil && ladder == nil && callerID == "" {
		return nil
	}
	c := &Call{tracer: t, ladder: ladder, callerID: callerID}
	if t != nil {
		parent := propagation.TraceContext{}.Extract(context.Background(), propagation.HeaderCarrier(header))
		c.begin(parent, "request", id, otel.SpanKindServer)
	}
	return c
}

// Answer begins a call for a peer's request.
func (t *Tracer) Answer(name, id string, ladder *trace.Trace) *Call {
	return t.root(name, id, ladder, otel.SpanKindServer)
}

// Begin begins work that the gateway does by itself.
func (t *Tracer) Begin(name, id string, ladder *trace.Trace) *Call {
	return t.root(name, id, ladder, otel.SpanKindInternal)
}

func (t *Tracer) root(name, id string, ladder *trace.Trace, kind otel.SpanKind) *Call {
	if t == nil && ladder == nil {
		return nil
	}
	c := &Call{tracer: t, ladder: ladder}
	if t != nil {
		c.begin(context.Background(), name, id, kind)
	}
	return c
}

func (c *Call) begin(parent context.Context, name, id string, kind otel.SpanKind) {
	c.ctx, _ = c.tracer.tracer.Start(parent, name, otel.WithSpanKind(kind))
	c.Own().Set("tollbridge.request_id", id)
}

const maxCallerID = 128

// callerIDOf takes only what is safe in any log, and long enough for a UUID or a proxy's own id.
func callerIDOf(header http.Header) string {
	ids := header["X-Request-Id"]
	if len(ids) != 1 || len(ids[0]) > maxCallerID {
		return ""
	}
	isOdd := func(r rune) bool {
		isAlphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
		return !isAlphanumeric && !strings.ContainsRune("-_.:/+=@", r)
	}
	if strings.ContainsFunc(ids[0], isOdd) {
		return ""
	}
	return ids[0]
}

// CallerID is the caller's own X-Request-Id, or "".
func (c *Call) CallerID() string {
	if c == nil {
		return ""
	}
	return c.callerID
}

// TraceID is "" while tracing is off. A call that is not sampled has one too.
func (c *Call) TraceID() string {
	if c == nil || c.ctx == nil {
		return ""
	}
	return otel.SpanContextFromContext(c.ctx).TraceID().String()
}

// AppendIDs adds those two to a log line.
func (c *Call) AppendIDs(attrs []slog.Attr) []slog.Attr {
	if id := c.CallerID(); id != "" {
		attrs = append(attrs, slog.String("caller_request_id", id))
	}
	if id := c.TraceID(); id != "" {
		attrs = append(attrs, slog.String("trace_id", id))
	}
	return attrs
}

// Own is the span of the call itself.
func (c *Call) Own() Span {
	if c == nil || c.ctx == nil {
		return Span{}
	}
	return Span{otel.SpanFromContext(c.ctx)}
}

// IsUsed reports whether the call has a child span.
func (c *Call) IsUsed() bool { return c != nil && c.isUsed }

// Script starts the span of a script's run.
func (c *Call) Script(name string) Span { return c.child("script", name, otel.SpanKindInternal) }

// Request starts the span of a request to a server.
func (c *Call) Request(protocol, name string) Span {
	return c.child(protocol, name, otel.SpanKindClient)
}

// child gives the call's own context if it is not sampled, so that a server still learns of that decision.
func (c *Call) child(sort, name string, kind otel.SpanKind) Span {
	own := c.Own()
	if !own.IsRecording() {
		return own
	}
	c.isUsed = true
	_, started := c.tracer.tracer.Start(c.ctx, sort+" "+name, otel.WithSpanKind(kind))
	return Span{started}
}

// Write follows a write to the store. what says in a few fixed words what is written.
func (c *Call) Write(what string, write func() error) error {
	if c == nil {
		return write()
	}
	s, start := c.child("store", "write", otel.SpanKindClient), time.Now()
	s.Set("tollbridge.store.write", what)
	err := write()
	failure := ""
	if err != nil {
		failure = "not_written"
		what += ": not written"
	}
	s.End(failure)
	if c.ladder != nil {
		c.ladder.Add(trace.StoreWrite, what+", "+time.Since(start).Round(10*time.Microsecond).String(), "")
	}
	return err
}

// Span is one timed part of a call. The zero value does nothing.
type Span struct{ span otel.Span }

// IsRecording lets a caller skip the work of describing it.
func (s Span) IsRecording() bool { return s.span != nil && s.span.IsRecording() }

// Rename is for a span whose name is known only at its end.
func (s Span) Rename(name string) {
	if s.IsRecording() {
		s.span.SetName(name)
	}
}

// Set adds an attribute.
func (s Span) Set(key, value string) {
	if s.IsRecording() {
		s.span.SetAttributes(attribute.String(key, value))
	}
}

// SetNumber adds an attribute.
func (s Span) SetNumber(key string, value int) {
	if s.IsRecording() {
		s.span.SetAttributes(attribute.Int(key, value))
	}
}

// SetServer adds the host, and the port if there is one, under OpenTelemetry's names.
func (s Span) SetServer(address string) {
	if !s.IsRecording() {
		return
	}
	parts := url.URL{Host: address}
	s.Set("server.address", parts.Hostname())
	if port, err := strconv.Atoi(parts.Port()); err == nil {
		s.SetNumber("server.port", port)
	}
}

// PassOn adds the headers that put a server's work under this span. A script's own traceparent stays.
func (s Span) PassOn(header http.Header) {
	if s.span != nil && header.Get("Traceparent") == "" {
		propagation.TraceContext{}.Inject(otel.ContextWithSpan(context.Background(), s.span), propagation.HeaderCarrier(header))
	}
}

// End takes the kind of failure, or "".
func (s Span) End(failure string) {
	if !s.IsRecording() {
		return
	}
	if failure != "" {
		s.span.SetAttributes(attribute.String("error.type", failure))
		s.span.SetStatus(codes.Error, "")
	}
	s.span.End()
}

// EndWith ends a span with an outcome as the metrics name it.
func (s Span) EndWith(outcome string, hasFailed bool) {
	s.Set("tollbridge.outcome", outcome)
	if hasFailed {
		s.End(outcome)
	} else {
		s.End("")
	}
}
