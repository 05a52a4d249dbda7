package diameter

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

type metrics struct {
	requests *prometheus.CounterVec
	duration *prometheus.HistogramVec
}

func newMetrics(r prometheus.Registerer) *metrics {
	return &metrics{
		requests: metric.Counters(r, "tollbridge_diameter_served_total", "Peers' requests that had a script, by how they ended.", "app", "script", "outcome"),
		duration: metric.Durations(r, "tollbridge_diameter_served_duration_seconds", "Time from a peer's request to a script's answer.", "app", "script"),
	}
}
