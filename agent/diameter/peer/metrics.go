package peer

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/metric"
)

type metrics struct {
	pending prometheus.Gauge
	up      *prometheus.GaugeVec
	strays  prometheus.Counter
	resent  *prometheus.CounterVec
}

func newMetrics(r prometheus.Registerer, app string) *metrics {
	ours := prometheus.Labels{"app": app}
	return &metrics{
		pending: metric.Gauges(r, "tollbridge_diameter_pending",
			"Diameter requests that are waiting for an answer.", "app").With(ours),
		up: metric.Gauges(r, "tollbridge_diameter_peer_up",
			"Whether the link to a peer can carry requests.", "app", "peer").MustCurryWith(ours),
		strays: metric.Counters(r, "tollbridge_diameter_stray_answers_total",
			"Answers that were dropped because they came late, twice or unasked.", "app").With(ours),
		resent: metric.Counters(r, "tollbridge_diameter_resent_total",
			"Requests tried again after they had been written to a socket.", "app", "reason").MustCurryWith(ours),
	}
}
