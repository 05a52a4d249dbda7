package front

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// unknownOperation labels the requests that selected no script, whatever name they gave.
const unknownOperation = "unknown"

// maxUnlistedUsers bounds the user label, whose values an authenticate module may take from callers.
const maxUnlistedUsers = 128

type metrics struct {
	requests *prometheus.CounterVec
	duration *prometheus.HistogramVec
	inFlight prometheus.Gauge

	faultsAfterPayment *prometheus.CounterVec

	userRequests *prometheus.CounterVec
	userDuration *prometheus.HistogramVec
	userInFlight *prometheus.GaugeVec
	unlisted     metric.LabelSet
}

func newMetrics(r prometheus.Registerer, service string) *metrics {
	prefix, title := "tollbridge_"+service, strings.ToUpper(service)
	return &metrics{
		requests: metric.Counters(r, prefix+"_requests_total", title+" requests, by how they were answered.", "operation", "outcome"),
		duration: metric.Durations(r, prefix+"_request_duration_seconds", "Time from a request's headers to its response.", "operation"),
		inFlight: metric.Gauges(r, prefix+"_in_flight", title+" requests being served.").WithLabelValues(),

		faultsAfterPayment: metric.Counters(r, prefix+"_faults_after_payment_total", "Faults that a script raised while money stayed moved.", "operation"),

		userRequests: metric.Counters(r, prefix+"_user_requests_total", title+" requests of authenticated users.", "user", "outcome"),
		userDuration: metric.Durations(r, prefix+"_user_request_duration_seconds", "Time from a user's request to its response.", "user"),
		userInFlight: metric.Gauges(r, prefix+"_user_in_flight", "A user's requests that are being served.", "user"),
		unlisted:     metric.LabelSet{Max: maxUnlistedUsers},
	}
}
