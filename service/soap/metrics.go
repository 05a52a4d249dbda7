package soap

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/metric"
)

// unknownOperation labels the requests that selected no script, whatever name they gave.
const unknownOperation = "unknown"

type metrics struct {
	requests *prometheus.CounterVec
	duration *prometheus.HistogramVec
	inFlight prometheus.Gauge
}

func newMetrics(r prometheus.Registerer) *metrics {
	return &metrics{
		requests: metric.Counters(r, "tollbridge_soap_requests_total", "SOAP requests, by how they were answered.", "operation", "outcome"),
		duration: metric.Durations(r, "tollbridge_soap_request_duration_seconds", "Time from a request's headers to its response.", "operation"),
		inFlight: metric.Gauges(r, "tollbridge_soap_in_flight", "SOAP requests being served.").WithLabelValues(),
	}
}
