package admin

import (
	"log/slog"
	"net/http"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/tollbridge/tollbridge/internal/observe/metric"
)

// A flood of wrong passwords must not push other lines out of the log.
const (
	refusalLinesPerSecond = 1
	refusalLinesAtOnce    = 20
)

// refusals counts and logs the requests that the guard turns away.
type refusals struct {
	log      *slog.Logger
	counts   *prometheus.CounterVec
	lines    *rate.Limiter
	unlogged atomic.Int64
}

// The reasons, as the metric's label gives them.
const (
	reasonWrongPassword = "wrong_password"
	reasonTooMany       = "too_many"
	reasonViewer        = "viewer"
)

func newRefusals(logger *slog.Logger, registerer prometheus.Registerer) *refusals {
	counts := metric.Counters(registerer, "tollbridge_admin_refusals_total", "Requests that the management port refused.", "reason")
	for _, reason := range []string{reasonWrongPassword, reasonTooMany, reasonViewer} {
		counts.WithLabelValues(reason) // from the start, so that an alert sees the first
	}
	return &refusals{log: logger, counts: counts, lines: rate.NewLimiter(refusalLinesPerSecond, refusalLinesAtOnce)}
}

// add must be given only a listed name. Any other may be a password in the wrong field.
func (f *refusals) add(r *http.Request, reason, operator string) {
	f.counts.WithLabelValues(reason).Inc()
	if !f.lines.Allow() {
		f.unlogged.Add(1)
		return
	}
	f.log.Warn("management request refused", "reason", reason, "operator", operator, "remote", r.RemoteAddr, "not_logged", f.unlogged.Swap(0))
}
