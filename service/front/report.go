package front

import (
	"encoding/json"
	"log/slog"
	"strconv"
	"strings"
	"time"
)

// Finish records the call. reason is that of a fault. It runs before the response is written, so a caller that then reads the metrics finds itself there.
func (r *Request) Finish(outcome, reason string) {
	took := time.Since(r.start)
	r.server.metrics.requests.WithLabelValues(r.Operation, outcome).Inc()
	r.server.metrics.duration.WithLabelValues(r.Operation).Observe(took.Seconds())
	if r.User != nil {
		r.server.metrics.userRequests.WithLabelValues(r.userLabel(), outcome).Inc()
		r.server.metrics.userDuration.WithLabelValues(r.userLabel()).Observe(took.Seconds())
	}
	if r.Call.Trail != nil {
		r.logAccess(outcome, took)
	}
	if r.server.Logger.Enabled(r.HTTP.Context(), slog.LevelDebug) {
		attrs := []slog.Attr{slog.String("outcome", outcome), slog.Duration("took", took)}
		if reason != "" {
			attrs = append(attrs, slog.String("reason", reason))
		}
		r.Log(slog.LevelDebug, "request answered", attrs...)
	}
	if own := r.Call.Spans.Own(); own.IsRecording() {
		own.Rename(r.Operation)
		own.Set("tollbridge.replayed", strconv.FormatBool(r.IsReplayed))
		own.EndWith(outcome, outcome == "server_fault" || outcome == "overload")
	}
	if t := r.Call.Trace; t != nil {
		t.Operation = r.Operation
		t.Outcome = strings.Replace(outcome, "overload", "unavailable", 1) // the metric has one name for every 503
		t.Duration = took
		t.Replayed = r.IsReplayed
		t.SetReason(reason)
		r.server.Traces.Keep(t)
	}
}

// accessVersion goes up only if a field of the access log changes its meaning or is dropped.
const accessVersion = 1

// maxLoggedKey keeps a caller from filling the disk.
const maxLoggedKey = 256

type accessLine struct {
	Version   int     `json:"version"`
	Time      string  `json:"time"`
	RequestID string  `json:"request_id"`
	RemoteIP  string  `json:"remote_ip"`
	User      string  `json:"user"`
	Operation string  `json:"operation"`
	Key       string  `json:"key"`
	Outcome   string  `json:"outcome"`
	Replay    bool    `json:"replay"`
	Duration  float64 `json:"duration_seconds"`
	// The two lists have an item for each Diameter request. A result code is null if there was none.
	SessionIDs  []string  `json:"session_ids"`
	ResultCodes []*uint32 `json:"result_codes"`

	CallerRequestID string `json:"caller_request_id,omitempty"`
	TraceID         string `json:"trace_id,omitempty"`
}

func (r *Request) logAccess(outcome string, took time.Duration) {
	line := accessLine{
		Version: accessVersion, Time: r.start.UTC().Format("2006-01-02T15:04:05.000000Z"), RequestID: r.Call.ID,
		RemoteIP: r.server.Proxies.Client(r.HTTP).String(), Operation: r.Operation, Key: r.Key[:min(len(r.Key), maxLoggedKey)],
		Outcome: outcome, Replay: r.IsReplayed, Duration: took.Round(time.Microsecond).Seconds(),
		SessionIDs: append([]string{}, r.Call.Trail.SessionIDs...), ResultCodes: append([]*uint32{}, r.Call.Trail.ResultCodes...),
		CallerRequestID: r.Call.Spans.CallerID(), TraceID: r.Call.Spans.TraceID(),
	}
	if r.User != nil {
		line.User = r.User.Name
	}
	_ = json.NewEncoder(r.server.AccessLog).Encode(line) // the writer counts what it drops
}
