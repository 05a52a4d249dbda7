package logic

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// A script may build a statistic's name from a caller's data, so their number and length are bounded.
const (
	maxStatNames  = 256
	maxStatLength = 128
)

type metrics struct {
	executions *prometheus.CounterVec
	duration   *prometheus.HistogramVec
	busy, idle prometheus.Gauge
	limit      prometheus.Gauge
	stats      *prometheus.CounterVec
	statNames  metric.LabelSet
	reloads    *prometheus.CounterVec
	refused    prometheus.Gauge
	lostEDRs   prometheus.Counter
}

func newMetrics(r prometheus.Registerer) *metrics {
	states := metric.Gauges(r, "tollbridge_lua_states", "Lua states, busy or idle.", "state")
	return &metrics{
		executions: metric.Counters(r, "tollbridge_lua_executions_total", "Scripts run, by how they ended.", "script", "outcome"),
		duration:   metric.Durations(r, "tollbridge_lua_duration_seconds", "Time in a script, its waits included.", "script"),
		busy:       states.WithLabelValues("busy"),
		idle:       states.WithLabelValues("idle"),
		limit:      metric.Gauges(r, "tollbridge_lua_max_concurrent", "The most scripts that may run at once.").WithLabelValues(),
		stats:      metric.Counters(r, "tollbridge_lua_stat_total", "Calls of stat_increment.", "name"),
		statNames:  metric.LabelSet{Max: maxStatNames},
		reloads:    metric.Counters(r, "tollbridge_lua_reloads_total", "Changes to the Lua files.", "outcome"),
		refused:    metric.Gauges(r, "tollbridge_lua_load_errors", "Errors in the Lua files now on disk.").WithLabelValues(),
		lostEDRs:   metric.SpiltRecords(r),
	}
}

func (m *metrics) observe(script, outcome string, took time.Duration) {
	m.executions.WithLabelValues(script, outcome).Inc()
	m.duration.WithLabelValues(script).Observe(took.Seconds())
}
