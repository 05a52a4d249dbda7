package peer

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// maxIncomingCommands bounds the command label, whose values the peer chooses.
const maxIncomingCommands = 32

type metrics struct {
	pending  prometheus.Gauge
	up       *prometheus.GaugeVec
	strays   prometheus.Counter
	resent   *prometheus.CounterVec
	resting  *prometheus.GaugeVec
	late     prometheus.Counter
	incoming *prometheus.CounterVec
	refused  *prometheus.CounterVec
	commands metric.LabelSet
}

func newMetrics(r prometheus.Registerer, app string) *metrics {
	ours := prometheus.Labels{"app": app}
	return &metrics{
		pending: metric.Gauges(r, "tollbridge_diameter_pending",
			"Diameter requests that are waiting for an answer.", "app").With(ours),
		up: metric.Gauges(r, "tollbridge_diameter_peer_up",
			"Whether the link to a peer can carry requests.", "app", "peer").MustCurryWith(ours),
		strays: metric.Counters(r, "tollbridge_diameter_stray_answers_total",
			"Answers that no script got, because they came late, twice or unasked.", "app").With(ours),
		resent: metric.Counters(r, "tollbridge_diameter_resent_total",
			"Requests tried again after they had been written to a socket.", "app", "reason").MustCurryWith(ours),
		resting: metric.Gauges(r, "tollbridge_diameter_peer_resting",
			"Whether a link is out of turn because it keeps answering 3002.", "app", "peer").MustCurryWith(ours),
		late: metric.Counters(r, "tollbridge_diameter_late_answers_total",
			"Answers that came after their request had been given up.", "app").With(ours),
		incoming: metric.Counters(r, "tollbridge_diameter_incoming_requests_total",
			"Requests from peers, by command code and our result code.", "app", "command", "result").MustCurryWith(ours),
		refused: metric.Counters(r, "tollbridge_diameter_refused_connections_total",
			"Connections to our Diameter port that were turned away.", "app", "reason").MustCurryWith(ours),
		commands: metric.LabelSet{Max: maxIncomingCommands},
	}
}

func (m *metrics) countIncoming(command, result uint32) {
	m.incoming.WithLabelValues(m.commands.Admit(strconv.FormatUint(uint64(command), 10)), strconv.FormatUint(uint64(result), 10)).Inc()
}
