// Package metric has what the three legs share in keeping metrics.
package metric

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"
)

// shared registers a collector, or returns the equal one that another application of the same module registered.
func shared[C prometheus.Collector](registerer prometheus.Registerer, collector C) C {
	err := registerer.Register(collector)
	if taken, ok := errors.AsType[prometheus.AlreadyRegisteredError](err); ok {
		return taken.ExistingCollector.(C)
	}
	if err != nil {
		panic(err) // a mistake in a metric's definition
	}
	return collector
}

// Counters makes a shared counter with labels.
func Counters(registerer prometheus.Registerer, name, help string, labels ...string) *prometheus.CounterVec {
	return shared(registerer, prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels))
}

// Gauges makes a shared gauge with labels.
func Gauges(registerer prometheus.Registerer, name, help string, labels ...string) *prometheus.GaugeVec {
	return shared(registerer, prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels))
}

// Durations makes a shared histogram that spans a local answer to the default script timeout.
func Durations(registerer prometheus.Registerer, name, help string, labels ...string) *prometheus.HistogramVec {
	buckets := []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10}
	return shared(registerer, prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, labels))
}

// SpiltRecords is counted both where event records are made and where they are written.
func SpiltRecords(registerer prometheus.Registerer) prometheus.Counter {
	return Counters(registerer, "tollbridge_lua_edr_errors_total", "Event records that went to the log because their file failed.").WithLabelValues()
}
