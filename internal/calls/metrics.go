package calls

import (
	"errors"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

const sessionLabel = "session_id"

type metrics struct {
	requests *prometheus.CounterVec
	unknown  prometheus.Counter
	lost     prometheus.Counter
}

func newMetrics(r prometheus.Registerer) *metrics {
	return &metrics{
		requests: metric.Counters(r, "tollbridge_replay_requests_total", "Requests with a replay key, by what became of them.", "operation", "outcome"),
		unknown: metric.Counters(r, "tollbridge_replay_unknown_total",
			"Answers about a key whose outcome is unknown. The exemplar has the latest Session-Id.").WithLabelValues(),
		lost: metric.Counters(r, "tollbridge_replay_lost_claims_total", "Claims on a key that the store forgot while their call ran.").WithLabelValues(),
	}
}

// outcomeOf is the label for an error of Run.
func outcomeOf(err error) string {
	switch {
	case err == nil:
		return ""
	case errors.Is(err, ErrConflict), errors.Is(err, ErrUncertain):
		return "conflict"
	case errors.Is(err, ErrRunning):
		return "running"
	case errors.Is(err, ErrUnknown):
		return "unknown"
	case errors.Is(err, ErrPaid):
		return "paid"
	case errors.Is(err, ErrStuck):
		return "known"
	}
	return "unavailable"
}

// countDoubt puts the Session-Id in an exemplar, because as a label it would grow without bound.
// One that is too long keeps its end, which is the part that differs.
func (m *metrics) countDoubt(session string) {
	session = session[max(0, len(session)-prometheus.ExemplarMaxRunes+len(sessionLabel)):]
	m.unknown.(prometheus.ExemplarAdder).AddWithExemplar(1, prometheus.Labels{sessionLabel: strings.ToValidUTF8(session, "?")})
}

type bookMetrics struct {
	open, oldest prometheus.Gauge
	settled      prometheus.Counter
	refusals     *prometheus.CounterVec
}

func newBookMetrics(r prometheus.Registerer, store string) *bookMetrics {
	return &bookMetrics{
		open:     metric.Gauges(r, "tollbridge_outcomes_open", "Calls that have an outcome on the list.", "store").WithLabelValues(store),
		oldest:   metric.Gauges(r, "tollbridge_outcomes_oldest_age_seconds", "How long the oldest has been listed.", "store").WithLabelValues(store),
		settled:  metric.Counters(r, "tollbridge_outcomes_settled_total", "Outcomes that an operator has settled.", "store").WithLabelValues(store),
		refusals: metric.Counters(r, "tollbridge_payment_refusals_total", "Requests that the gateway did not let leave, for what they would move.", "reason", "limit"),
	}
}

func (m *bookMetrics) countRefusal(r *Refusal) { m.refusals.WithLabelValues(r.Reason, r.Limit).Inc() }
