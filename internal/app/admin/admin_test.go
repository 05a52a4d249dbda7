package admin

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestWhoMaySeeTheConsole(t *testing.T) {
	for _, c := range []struct {
		name        string
		options     Options
		given, host string
		want        int
	}{
		{"demo", Options{Demo: NewDemo("", nil, &Ledger{})}, "", "127.0.0.1:8088", 200},
		{"demo by name", Options{Demo: NewDemo("", nil, &Ledger{})}, "", "localhost:8088", 200},
		{"demo over IPv6", Options{Demo: NewDemo("", nil, &Ledger{})}, "", "[::1]:8088", 200},
		{"demo by another name for loopback", Options{Demo: NewDemo("", nil, &Ledger{})}, "", "example.net:8088", 403},
		{"no password", Options{}, "", "localhost", 403},
		{"no password, and a guess", Options{}, "guess", "localhost", 403},
		{"password missing", Options{Password: "secret"}, "", "localhost", 401},
		{"password wrong", Options{Password: "secret"}, "secre", "example.net", 401},
		{"password right", Options{Password: "secret"}, "secret", "example.net", 200},
		{"generated password missing", Options{GeneratedPassword: "secret"}, "", "localhost", 401},
		{"generated password right", Options{GeneratedPassword: "secret"}, "secret", "example.net", 200},
	} {
		t.Run(c.name, func(t *testing.T) {
			options := c.options
			options.Calls = noRecords()
			options.Gatherer = prometheus.NewRegistry()
			options.Traces = new(trace.Buffer)
			options.NotReady = func() string { return "" }
			options.Operations = func() []string { return nil }
			server := NewServer(options)
			for path, want := range map[string]int{"/": c.want, "/console.css": c.want, "/metrics": 200, "/healthz": 200, "/readyz": 200} {
				request, response := httptest.NewRequest(http.MethodGet, "http://"+c.host+path, nil), httptest.NewRecorder()
				request.SetBasicAuth("anyone", c.given)
				server.ServeHTTP(response, request)
				Equal(t, response.Code, want)
			}
		})
	}
}

func TestTrafficCountsOnlyTheWindow(t *testing.T) {
	registry := prometheus.NewRegistry()
	requests := metric.Counters(registry, "tollbridge_soap_requests_total", "-", "operation", "outcome")
	durations := metric.Durations(registry, "tollbridge_soap_request_duration_seconds", "-", "operation")
	call := func(count int, outcome string, seconds float64) {
		for range count {
			requests.WithLabelValues("A", outcome).Inc()
			durations.WithLabelValues("A").Observe(seconds)
		}
	}
	var h history
	h.add(takeSnapshot(registry))
	call(50, "server_fault", 3)
	for range keptSnapshots {
		h.add(takeSnapshot(registry))
	}
	call(97, "ok", 0.004)
	call(2, "client_fault", 0.004)
	call(1, "overload", 0.404)
	then, now := h.oldest(), takeSnapshot(registry)
	now.at = then.at.Add(20 * time.Second)

	rows := trafficBetween(then, now, []string{"Idle", "A"})
	Equal(t, len(rows), 2)
	Equal(t, rows[0], traffic{"A", 150, 100, 5, 2, 1, 8 * time.Millisecond, 5 * time.Millisecond})
	Equal(t, rows[1], traffic{Operation: "Idle"})
}
