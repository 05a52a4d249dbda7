package soap

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// echoServer returns its arguments: without a schema at /plain, and under the test WSDL at /typed.
func echoServer(t testing.TB, traceLevel int) *Server {
	echo := &fstest.MapFile{Data: []byte("return function(args) return args end")}
	logger, registry := slog.New(slog.DiscardHandler), prometheus.NewRegistry()
	engine, err := logic.New(logic.Options{
		Scripts: logic.Folder{FS: fstest.MapFS{"Order.lua": echo, "Sum.lua": echo, "Pair.lua": echo}}, Agents: []logic.Agent{Agent{}},
		Timeout: time.Minute, MaxConcurrent: 100, TraceLevel: traceLevel, Logger: logger, Registerer: registry,
	})
	Must(t, err)
	service, err := wsdl.Load("../../test/testdata/shop/service.wsdl")
	Must(t, err)
	return NewServer(Options{
		Endpoints: []Endpoint{{Path: "/plain", Engine: engine}, {Path: "/typed", Engine: engine, WSDL: service}},
		Options:   front.Options{MaxRequestBytes: 2 << 20, Traces: new(trace.Buffer), Logger: logger, Registerer: registry},
	})
}

func post(s *Server, path, label, body string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Content-Type", label)
	s.ServeHTTP(response, request)
	return response
}

func orderEnvelope(arguments string) string {
	return `<Envelope xmlns="` + envelope.SOAP11.Namespace + `"><Body><Order><amount>1</amount>` + arguments + `</Order></Body></Envelope>`
}

// shape is a kind of large request. Every one is valid.
type shape struct {
	name, path string
	build      func(size int) string
}

func shapes() []shape {
	repeated := func(piece string) func(int) string {
		return func(size int) string { return strings.Repeat(piece, size/len(piece)) }
	}
	nested := func(size int) string {
		padding := "<note>" + strings.Repeat("x", size/60) + "</note>"
		return strings.Repeat("<next><amount>1</amount>"+padding, 60) + strings.Repeat("</next>", 60)
	}
	distinct := func(size int) string {
		var out strings.Builder
		for i := 0; out.Len() < size; i++ {
			fmt.Fprintf(&out, "<e%07d/>", i)
		}
		return out.String()
	}
	return []shape{
		{"wide", "/plain", repeated("<item>abc</item>")},
		{"wide-typed", "/typed", repeated("<item>abc</item>")},
		{"distinct", "/plain", distinct},
		{"deep", "/plain", repeated(strings.Repeat("<level>", 60) + strings.Repeat("</level>", 60))},
		{"deep-typed", "/typed", nested},
		{"text-in-pieces", "/plain", repeated("a&amp;<![CDATA[b]]><!---->")},
		{"attributes", "/plain", repeated(`<item xmlns:p="urn:p" p:a="1" b="2"/>`)},
	}
}

// Time is left to BenchmarkLargeEnvelope. Allocation shows the same growth, and is the same on every run.
func TestMemoryGrowsLinearly(t *testing.T) {
	s := echoServer(t, 0)
	for _, shape := range shapes() {
		cost := func(size int) float64 {
			body := orderEnvelope(shape.build(size))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			Equal(t, post(s, shape.path, "text/xml", body).Code, 200)
			runtime.ReadMemStats(&after)
			return float64(after.TotalAlloc - before.TotalAlloc)
		}
		cost(1000)
		if growth := cost(1_000_000) / cost(100_000); growth > 15 {
			t.Errorf("%s: ten times the size takes %.1f times the memory", shape.name, growth)
		}
	}
}

func BenchmarkLargeEnvelope(b *testing.B) {
	s := echoServer(b, 0)
	for _, shape := range shapes() {
		for _, size := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprintf("%s/%dKB", shape.name, size/1000), func(b *testing.B) {
				body := orderEnvelope(shape.build(size))
				b.ReportAllocs()
				for b.Loop() {
					Equal(b, post(s, shape.path, "text/xml", body).Code, 200)
				}
			})
		}
	}
}

// FuzzEnvelope checks that any request gets a well-formed envelope, and that a bad one is never the server's fault.
func FuzzEnvelope(f *testing.F) {
	s := echoServer(f, 1)
	for _, op := range s.endpoints[1].WSDL.Operations {
		f.Add("text/xml", op.Envelope())
	}
	f.Add("application/soap+xml; action=x", strings.Replace(orderEnvelope(`<item id="a">1</item><note href="#a"/>`), envelope.SOAP11.Namespace, envelope.SOAP12.Namespace, 1))
	f.Add("text/xml; charset=latin1", strings.Replace(orderEnvelope("<note>\xe9</note>"), "<Body>",
		`<Header><Security xmlns="secext"><Timestamp/></Security><MessageID xmlns="http://www.w3.org/2005/08/addressing">1</MessageID><Tenant>1</Tenant></Header><Body>`, 1))
	f.Add("multipart/related; boundary=B", "--B\r\n\r\n"+orderEnvelope(`<blob><Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:a"/></blob>`)+"\r\n--B\r\nContent-ID: <a>\r\n\r\nx\r\n--B--")
	f.Fuzz(func(t *testing.T, label, body string) {
		for _, path := range []string{"/plain", "/typed"} {
			response := post(s, path, label, body).Body.String()
			if _, err := xmltree.Parse(response, xmltree.Limits{Depth: 100, Elements: 1 << 21}); err != nil {
				t.Errorf("%v in %s", err, response)
			}
			// Two kinds of valid request cannot be echoed: a wildcard's element, which loses its namespace, and an attribute p:xmlns.
			if path == "/plain" && !strings.Contains(body, ":xmlns") {
				Lacks(t, response, "internal error")
			}
		}
	})
}

func BenchmarkSOAPLeg(b *testing.B) {
	s, body := echoServer(b, 0), orderEnvelope("<item>order-2026-000123</item><note>Premium message &amp; report</note><count>7</count>")
	for _, path := range []string{"/plain", "/typed"} {
		b.Run(path[1:], func(b *testing.B) {
			b.ReportAllocs()
			reader := strings.NewReader(body)
			request := httptest.NewRequest(http.MethodPost, path, reader)
			request.Header.Set("Content-Type", envelope.SOAP11.ContentType)
			for b.Loop() {
				reader.Reset(body)
				response := httptest.NewRecorder()
				s.ServeHTTP(response, request)
				Equal(b, response.Code, 200)
			}
		})
	}
}
