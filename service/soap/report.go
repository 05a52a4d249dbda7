package soap

import (
	"encoding/json"
	"log/slog"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// finish records the call. It runs before the response is written, so a caller that then reads the metrics finds itself there.
func (x *exchange) finish(answer envelope.Reply, response []byte) {
	outcome, took := answer.Fault.Outcome(), time.Since(x.start)
	x.server.metrics.requests.WithLabelValues(x.operation(), outcome).Inc()
	x.server.metrics.duration.WithLabelValues(x.operation()).Observe(took.Seconds())
	if x.user != nil {
		x.server.metrics.userRequests.WithLabelValues(x.userLabel(), outcome).Inc()
		x.server.metrics.userDuration.WithLabelValues(x.userLabel()).Observe(took.Seconds())
	}
	if x.call.Trail != nil {
		x.logAccess(outcome, took)
	}
	if x.server.options.Logger.Enabled(x.http.Context(), slog.LevelDebug) {
		attrs := []slog.Attr{slog.String("outcome", outcome), slog.Duration("took", took)}
		if answer.Fault != nil {
			attrs = append(attrs, slog.String("reason", answer.Fault.Reason))
		}
		x.log(slog.LevelDebug, "request answered", attrs...)
	}
	if own := x.call.Spans.Own(); own.IsRecording() {
		own.Rename(x.operation())
		own.Set("tollbridge.replayed", strconv.FormatBool(x.replayed))
		own.EndWith(outcome, outcome == "server_fault" || outcome == "overload")
	}
	if t := x.call.Trace; t != nil {
		x.showResponse(outcome, response)
		t.Operation = x.operation()
		t.Outcome = outcome
		t.Duration = took
		t.Replayed = x.replayed
		if answer.Fault != nil {
			t.SetReason(answer.Fault.Reason)
		}
		x.server.options.Traces.Keep(t)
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

func (x *exchange) logAccess(outcome string, took time.Duration) {
	line := accessLine{
		Version: accessVersion, Time: x.start.UTC().Format("2006-01-02T15:04:05.000000Z"), RequestID: x.call.ID,
		RemoteIP: x.server.proxies.Client(x.http).String(), Operation: x.operation(), Key: x.key[:min(len(x.key), maxLoggedKey)],
		Outcome: outcome, Replay: x.replayed, Duration: took.Round(time.Microsecond).Seconds(),
		SessionIDs: append([]string{}, x.call.Trail.SessionIDs...), ResultCodes: append([]*uint32{}, x.call.Trail.ResultCodes...),
		CallerRequestID: x.call.Spans.CallerID(), TraceID: x.call.Spans.TraceID(),
	}
	if x.user != nil {
		line.User = x.user.Name
	}
	_ = json.NewEncoder(x.server.options.AccessLog).Encode(line) // the writer counts what it drops
}
