package replay

import (
	"errors"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/metric"
)

const sessionLabel = "session_id"

type metrics struct {
	requests *prometheus.CounterVec
	unknown  prometheus.Counter
}

func newMetrics(r prometheus.Registerer) *metrics {
	return &metrics{
		requests: metric.Counters(r, "tollbridge_replay_requests_total", "Requests with a replay key, by what became of them.", "operation", "outcome"),
		unknown: metric.Counters(r, "tollbridge_replay_unknown_total",
			"Answers about a key whose outcome is unknown. The exemplar has the latest Session-Id.").WithLabelValues(),
	}
}

// count takes the outcome from the error, if there is one.
func (m *metrics) count(operation string, err error, outcome string) {
	switch {
	case errors.Is(err, ErrConflict):
		outcome = "conflict"
	case errors.Is(err, ErrRunning):
		outcome = "running"
	case errors.Is(err, ErrUnknown):
		outcome = "unknown"
	case err != nil:
		outcome = "unavailable"
	}
	m.requests.WithLabelValues(operation, outcome).Inc()
}

// countDoubt puts the Session-Id in an exemplar, because as a label it would grow without bound.
// One that is too long keeps its end, which is the part that differs.
func (m *metrics) countDoubt(session string) {
	session = session[max(0, len(session)-prometheus.ExemplarMaxRunes+len(sessionLabel)):]
	m.unknown.(prometheus.ExemplarAdder).AddWithExemplar(1, prometheus.Labels{sessionLabel: strings.ToValidUTF8(session, "?")})
}
