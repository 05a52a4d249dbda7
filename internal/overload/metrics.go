package overload

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

type metrics struct {
	limit, inFlight, waiting prometheus.Gauge
	wait                     prometheus.Observer
	// refusals exist from the start, so that an alert on their increase sees the very first one.
	refusals map[Reason]prometheus.Counter
}

func newMetrics(r prometheus.Registerer, app string) *metrics {
	m := &metrics{
		limit:    metric.Gauges(r, "tollbridge_overload_limit", "How many requests an application's servers may have in flight.", "app").WithLabelValues(app),
		inFlight: metric.Gauges(r, "tollbridge_overload_in_flight", "Requests that have a place.", "app").WithLabelValues(app),
		waiting:  metric.Gauges(r, "tollbridge_overload_waiting", "Requests that wait for a place.", "app").WithLabelValues(app),
		wait:     metric.Durations(r, "tollbridge_overload_wait_seconds", "Time until a request got its place.", "app").WithLabelValues(app),
		refusals: map[Reason]prometheus.Counter{},
	}
	refusals := metric.Counters(r, "tollbridge_overload_refusals_total", "Requests that got no place, and were not sent.", "app", "reason")
	for _, reason := range []Reason{Overloaded, Silent, MaxInFlight, Rate} {
		m.refusals[reason] = refusals.WithLabelValues(app, string(reason))
	}
	return m
}

func (m *metrics) show(limit, inFlight, waiting int) {
	m.limit.Set(float64(limit))
	m.inFlight.Set(float64(inFlight))
	m.waiting.Set(float64(waiting))
}
