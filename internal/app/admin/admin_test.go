package admin

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/metric"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/trace"
)

func TestWhoMaySeeTheConsole(t *testing.T) {
	for _, c := range []struct {
		name, password, given, host string
		loopback                    bool
		want                        int
	}{
		{"loopback", "", "", "127.0.0.1:8088", true, 200},
		{"loopback by name", "", "", "localhost:8088", true, 200},
		{"IPv6 loopback", "", "", "[::1]:8088", true, 200},
		{"another name for loopback", "", "", "example.net:8088", true, 403},
		{"open port without a password", "", "", "localhost", false, 403},
		{"password missing", "secret", "", "localhost", true, 401},
		{"password wrong", "secret", "secre", "example.net", false, 401},
		{"password right", "secret", "secret", "example.net", false, 200},
	} {
		t.Run(c.name, func(t *testing.T) {
			server := NewServer(Options{
				Book:     emptyBook(),
				Gatherer: prometheus.NewRegistry(), Traces: new(trace.Buffer), Password: c.password, Loopback: c.loopback,
				NotReady: func() string { return "" }, Operations: func() []string { return nil },
			})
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
