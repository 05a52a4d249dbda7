package diameter

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/metric"
)

// maxResultCodes bounds the result label, whose values the peer chooses.
const maxResultCodes = 64

type metrics struct {
	requests *prometheus.CounterVec
	duration *prometheus.HistogramVec
	// unknown exists from the start, so that an alert on its increase sees the very first one.
	unknown prometheus.Counter
	results metric.LabelSet
}

func newMetrics(r prometheus.Registerer, app string) *metrics {
	return &metrics{
		requests: metric.Counters(r, "tollbridge_diameter_requests_total",
			"Diameter requests, by result code or kind of error.", "app", "command", "result"),
		duration: metric.Durations(r, "tollbridge_diameter_request_duration_seconds",
			"Time from queueing a Diameter request to its answer or error.", "app", "command"),
		unknown: metric.Counters(r, "tollbridge_diameter_unknown_outcomes_total",
			"Diameter requests that a server may or may not have carried out.", "app").WithLabelValues(app),
		results: metric.LabelSet{Max: maxResultCodes},
	}
}

func commandLabel(command *codec.Command) string {
	if command == nil || command.Name == "" {
		return metric.Other
	}
	return command.Name
}

func (r *Route) count(command *codec.Command, result string) {
	r.metrics.requests.WithLabelValues(r.options.Name, commandLabel(command), result).Inc()
}

func (r *Route) observe(x *exchange, took time.Duration) {
	result := "none"
	if x.failure != nil {
		result = string(x.failure.Kind)
	} else if code, ok := x.answer.ResultCode(); ok {
		result = r.metrics.results.Admit(strconv.FormatUint(uint64(code), 10))
	}
	if x.outcome == peer.Unknown {
		r.metrics.unknown.Inc()
	}
	r.count(x.command, result)
	r.metrics.duration.WithLabelValues(r.options.Name, commandLabel(x.command)).Observe(took.Seconds())
}
