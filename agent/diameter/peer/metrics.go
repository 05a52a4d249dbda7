package peer

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	pending prometheus.Gauge
	up      *prometheus.GaugeVec
	strays  prometheus.Counter
	resent  *prometheus.CounterVec
}

func newMetrics(registerer prometheus.Registerer, app string) *metrics {
	factory := promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"app": app}, registerer))
	return &metrics{
		pending: factory.NewGauge(prometheus.GaugeOpts{
			Name: "tollbridge_diameter_pending",
			Help: "Diameter requests that are waiting for an answer.",
		}),
		up: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "tollbridge_diameter_peer_up",
			Help: "Whether the link to a peer can carry requests.",
		}, []string{"peer"}),
		strays: factory.NewCounter(prometheus.CounterOpts{
			Name: "tollbridge_diameter_stray_answers_total",
			Help: "Answers that were dropped because they came late, twice or unasked.",
		}),
		resent: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "tollbridge_diameter_resent_total",
			Help: "Requests tried again after they had been written to a socket.",
		}, []string{"reason"}),
	}
}
