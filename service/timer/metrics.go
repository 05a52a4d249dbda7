package timer

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// maxScripts bounds the script label, which stored timers may fill with names that are long gone.
const maxScripts = 256

type metrics struct {
	firings *prometheus.CounterVec
	delay   prometheus.Observer
	scripts metric.LabelSet
}

func newMetrics(r prometheus.Registerer) *metrics {
	return &metrics{
		firings: metric.Counters(r, "tollbridge_timer_firings_total", "Tries at running a due timer, by how they ended.", "script", "outcome"),
		delay:   metric.Durations(r, "tollbridge_timer_delay_seconds", "Time from when a timer was due to the start of its script.").WithLabelValues(),
		scripts: metric.LabelSet{Max: maxScripts},
	}
}
