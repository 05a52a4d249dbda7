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
	results  metric.LabelSet
}

func newMetrics(r prometheus.Registerer) *metrics {
	return &metrics{
		requests: metric.Counters(r, "tollbridge_diameter_requests_total",
			"Diameter requests, by result code or kind of error.", "app", "command", "result"),
		duration: metric.Durations(r, "tollbridge_diameter_request_duration_seconds",
			"Time from queueing a Diameter request to its answer or error.", "app", "command"),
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

func (r *Route) observe(command *codec.Command, answer *codec.Message, failure *peer.Error, took time.Duration) {
	result := "none"
	if failure != nil {
		result = string(failure.Kind)
	} else if code, ok := answer.ResultCode(); ok {
		result = r.metrics.results.Admit(strconv.FormatUint(uint64(code), 10))
	}
	r.count(command, result)
	r.metrics.duration.WithLabelValues(r.options.Name, commandLabel(command)).Observe(took.Seconds())
}
