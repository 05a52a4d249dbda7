// Package admin serves the management port: metrics, probes and the console.
package admin

import (
	"io"
	"net/http"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Options configure the handler.
type Options struct {
	Gatherer prometheus.Gatherer
	// NotReady says why the gateway should get no traffic, or returns "".
	NotReady func() string
}

// NewHandler returns the routes of the management port.
func NewHandler(options Options) http.Handler {
	router := chi.NewRouter()
	router.Handle("/metrics", promhttp.HandlerFor(options.Gatherer, promhttp.HandlerOpts{EnableOpenMetrics: true}))
	router.Handle("/healthz", probe(func() string { return "" }))
	router.Handle("/readyz", probe(options.NotReady))
	return router
}

func probe(failing func() string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if reason := failing(); reason != "" {
			http.Error(w, reason, http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	}
}
