package exchange

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// maxResultCodes bounds the result label, whose values the peer chooses.
const maxResultCodes = 64

// Metrics count the requests of one DiameterApp.
type Metrics struct {
	app      string
	requests *prometheus.CounterVec
	duration *prometheus.HistogramVec
	// unknown exists from the start, so that an alert on its increase sees the very first one.
	unknown prometheus.Counter
	// UnaskedGrants counts the grants in answers to balance checks and price enquiries.
	UnaskedGrants prometheus.Counter
	results       metric.LabelSet
}

// NewMetrics registers them.
func NewMetrics(r prometheus.Registerer, app string) *Metrics {
	return &Metrics{
		app: app,
		requests: metric.Counters(r, "tollbridge_diameter_requests_total",
			"Diameter requests, by result code or kind of error.", "app", "command", "result"),
		duration: metric.Durations(r, "tollbridge_diameter_request_duration_seconds",
			"Time from queueing a Diameter request to its answer or error.", "app", "command"),
		unknown: metric.Counters(r, "tollbridge_diameter_unknown_outcomes_total",
			"Diameter requests that a server may or may not have carried out.", "app").WithLabelValues(app),
		UnaskedGrants: metric.Counters(r, "tollbridge_diameter_unasked_grants_total",
			"Balance checks and price enquiries whose answer had a grant. The server may have debited for them.", "app").WithLabelValues(app),
		results: metric.LabelSet{Max: maxResultCodes},
	}
}

func commandLabel(command *codec.Command) string {
	if command == nil || command.Name == "" {
		return metric.Other
	}
	return command.Name
}

// Count counts a request by its result code or kind of error.
func (m *Metrics) Count(command *codec.Command, result string) {
	m.requests.WithLabelValues(m.app, commandLabel(command), result).Inc()
}

func (m *Metrics) observe(x *Exchange, took time.Duration) {
	result := "none"
	if x.Failure != nil {
		result = string(x.Failure.Kind)
	} else if code, ok := x.Answer.ResultCode(); ok {
		result = m.results.Admit(strconv.FormatUint(uint64(code), 10))
	}
	if x.Outcome == peer.Unknown {
		m.unknown.Inc()
	}
	m.Count(x.Command, result)
	m.duration.WithLabelValues(m.app, commandLabel(x.Command)).Observe(took.Seconds())
}
