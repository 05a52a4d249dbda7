// Package tracing reads the gateway's spans with the OpenTelemetry Collector's own decoder.
package tracing

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"google.golang.org/grpc"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var binary Binary

func TestMain(m *testing.M) { os.Exit(Main(m, &binary)) }

type collector struct {
	ptraceotlp.UnimplementedGRPCServer
	url string

	mu       sync.Mutex
	spans    []ptrace.Span
	services []string
	// everything is all that has come, as JSON.
	everything string
}

func startCollector(t *testing.T, protocol string) *collector {
	c := &collector{}
	if protocol != "grpc" {
		server := httptest.NewServer(c)
		t.Cleanup(server.Close)
		c.url = server.URL
		return c
	}
	listener, server := Listen(t), grpc.NewServer()
	ptraceotlp.RegisterGRPCServer(server, c)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	c.url = "http://" + listener.Addr().String()
	return c
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	request := ptraceotlp.NewExportRequest()
	decode := request.UnmarshalProto
	if r.Header.Get("Content-Type") == "application/json" {
		decode = request.UnmarshalJSON
	}
	if err := decode(body); err != nil || r.URL.Path != "/v1/traces" {
		http.Error(w, fmt.Sprint(r.URL, err), http.StatusBadRequest)
		return
	}
	_, _ = c.Export(r.Context(), request)
}

func (c *collector) Export(_ context.Context, request ptraceotlp.ExportRequest) (ptraceotlp.ExportResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	traces := ptrace.NewTraces()
	request.Traces().CopyTo(traces)
	for _, resource := range traces.ResourceSpans().All() {
		name, _ := resource.Resource().Attributes().Get("service.name")
		c.services = append(c.services, name.Str())
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				c.spans = append(c.spans, span)
			}
		}
	}
	text, err := request.MarshalJSON()
	c.everything += string(text)
	return ptraceotlp.NewExportResponse(), err
}

// outline has a line for each span under a parent, in the order of their starts.
func (c *collector) outline(parent, indent string) (text string) {
	spans := slices.DeleteFunc(slices.Clone(c.spans), func(s ptrace.Span) bool { return s.ParentSpanID().String() != parent })
	slices.SortFunc(spans, func(a, b ptrace.Span) int { return a.StartTimestamp().AsTime().Compare(b.StartTimestamp().AsTime()) })
	for _, s := range spans {
		words, attributes := []string{indent + s.Name() + ":", s.Kind().String()}, s.Attributes().AsRaw()
		for _, name := range slices.Sorted(maps.Keys(attributes)) {
			if strings.HasSuffix(name, "_id") || name == "server.port" {
				words = append(words, name)
			} else {
				words = append(words, fmt.Sprint(name, "=", attributes[name]))
			}
		}
		text += strings.Join(words, " ") + "\n" + c.outline(s.SpanID().String(), indent+"  ")
	}
	return text
}
