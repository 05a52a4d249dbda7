package store

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

type metrics struct {
	read, write, list, upkeep actionMetrics
	up, size                  prometheus.Gauge
	// free has no value until the store has told it.
	risks, free *prometheus.GaugeVec
}

type actionMetrics struct {
	duration prometheus.Observer
	errors   prometheus.Counter
}

func newMetrics(r prometheus.Registerer, store string) *metrics {
	durations := metric.Durations(r, "tollbridge_store_duration_seconds", "Time that an action on a store took.", "store", "action")
	failures := metric.Counters(r, "tollbridge_store_errors_total", "Actions on a store that failed.", "store", "action")
	action := func(name string) actionMetrics {
		return actionMetrics{durations.WithLabelValues(store, name), failures.WithLabelValues(store, name)}
	}
	m := &metrics{
		read: action("read"), write: action("write"), list: action("list"), upkeep: action("upkeep"),
		up:   metric.Gauges(r, "tollbridge_store_up", "0 if the last look at a store failed, or its writes do.", "store").WithLabelValues(store),
		size: metric.Gauges(r, "tollbridge_store_size_bytes", "The room that a store takes.", "store").WithLabelValues(store),
		risks: metric.Gauges(r, "tollbridge_store_risk", "1 if a store is set up so that it may forget keys, or has lost some.", "store", "risk").
			MustCurryWith(prometheus.Labels{"store": store}),
		free: metric.Gauges(r, "tollbridge_store_free_bytes", "The room that is left for a SQLite store.", "store"),
	}
	m.up.Set(1)
	return m
}

// note counts an operation that has just ended, and passes its error on.
func (m *actionMetrics) note(start time.Time, err error) error {
	m.duration.Observe(time.Since(start).Seconds())
	if err != nil {
		m.errors.Inc()
	}
	return err
}
