package timer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// How a try ends. failed and unknown are also the fault codes of its replay record.
const (
	succeeded  = "ok"
	failed     = "error"
	postponed  = "postponed"
	unknown    = "unknown"
	unreadable = "unreadable"
)

// firing is one try at running a timer's script.
type firing struct {
	*Service
	*schedule.Firing
	engine *logic.Engine
	timer  *schedule.Timer
	id     string
	// isRetry says that the firing was begun before.
	isRetry bool
	call    logic.Call
	// ran is how the script's own run ended, and failure its error.
	ran     string
	failure error
}

func newFiring(s *Service, engine *logic.Engine, timer *schedule.Timer, isRetry bool) *firing {
	f := &firing{Service: s, Firing: timer.Begun, engine: engine, timer: timer, id: string(timer.ID), isRetry: isRetry}
	catalog := engine.Catalog()
	f.call = logic.Call{
		ID: "timer-" + strings.ToLower(rand.Text()[:12]), Catalog: catalog, Script: catalog.Script(f.Script), User: f.User, Request: f.describe,
	}
	f.call.IsBackground = true
	if engine.TraceLevel() > 0 {
		f.call.Trace = &trace.Trace{ID: f.call.ID, Start: time.Now(), Operation: f.Script}
	}
	f.call.Spans = s.options.Tracer.Begin("timer "+f.Script, f.call.ID, f.call.Trace)
	return f
}

func (f *firing) lateness() time.Duration { return f.options.Schedule.Clock.Now().Sub(f.At) }

// describe is the handler's second argument.
func (f *firing) describe() lua.LValue {
	table := luaval.NewTable(0, 2)
	table.RawSetString("id", lua.LString(f.id))
	table.RawSetString("due", lua.LNumber(float64(f.At.UnixMilli())/1000))
	return table
}

// runOnce puts the firing under a replay key, so that a second try never debits again.
func (f *firing) runOnce() (outcome string, err error) {
	if f.call.Script == nil || f.call.Script.Broken() {
		return postponed, fmt.Errorf("%s.lua is missing or broken", f.Script)
	}
	args, err := logic.Thaw(f.Args)
	if err != nil {
		return failed, err
	}
	shown := logic.Inspect(args)
	f.call.Trace.Add(trace.Log, "timer "+f.id, shown)
	result, err := f.options.Replay.Run(context.Background(), &calls.Request{
		// No SOAP operation has a colon in its name, so no caller can take this key.
		User: f.User, Operation: "timer:" + f.engine.Name() + "/" + f.Script, Key: f.id + "@" + f.At.Format(time.RFC3339Nano),
		Fingerprint: "timer", ID: f.call.ID, Spans: f.call.Spans, Timeout: f.engine.Timeout(),
		Arguments: func() map[string]string { return map[string]string{"args": shown} },
		MinTTL:    keyLife, MayBeForgotten: f.isRetry && f.lateness() > schedule.GiveUpAfter,
	}, f.runScript)
	switch {
	case err != nil:
		return f.outcomeOfRefusal(err), errors.Join(f.failure, err)
	case result.Source != calls.Replayed:
		return f.ran, f.failure
	case result.Code == "":
		return succeeded, nil
	case result.Code == unknown:
		return unknown, errors.New(result.Reason)
	}
	return failed, errors.New(result.Reason)
}

func (f *firing) outcomeOfRefusal(err error) string {
	switch {
	case errors.Is(err, calls.ErrUnknown):
		return unknown
	case errors.Is(err, calls.ErrStuck) && !couldNotStart(f.failure), errors.Is(err, calls.ErrNoRecord), errors.Is(err, calls.ErrPaid):
		return failed
	}
	return postponed
}

func couldNotStart(err error) bool {
	return errors.Is(err, logic.ErrBusy) || errors.Is(err, logic.ErrHalted)
}

// runScript is a calls.Script.
func (f *firing) runScript(log *calls.Log) (calllog.Exit, calllog.Reply) {
	call := f.call
	call.Log = log
	call.Args, _ = logic.Thaw(f.Args) // runOnce has read them once
	logic.Keep(&call, f.timer)
	f.metrics.delay.Observe(f.lateness().Seconds())
	f.engine.Execute(&call, func(_ lua.LValue, err error) { f.failure = err })
	if f.failure == nil {
		f.ran = succeeded
		return calllog.Returned, calllog.Reply{}
	}
	f.ran = outcomeOfFailure(log.Summary(), f.failure)
	return calllog.Crashed, calllog.Reply{Code: f.ran, Reason: f.failure.Error()}
}

// outcomeOfFailure goes by what the script did, and not by the text of its error.
func outcomeOfFailure(s calls.Summary, err error) string {
	switch {
	case s.Fate == calllog.Suspended && s.IsInDoubt:
		return unknown
	case s.Fate == calllog.Suspended, s.Fate == calllog.Freed && (s.IsHindered || couldNotStart(err)):
		return postponed
	}
	return failed
}

func (f *firing) report(outcome string, err error) {
	f.metrics.firings.WithLabelValues(f.metrics.scripts.Admit(f.Script), outcome).Inc()
	if err != nil {
		level := slog.LevelWarn
		if outcome == failed {
			level = slog.LevelError
		}
		f.options.Logger.LogAttrs(context.Background(), level, "timer failed", f.call.Spans.AppendIDs([]slog.Attr{
			slog.String("timer", f.id), slog.String("script", f.Script), slog.String("outcome", outcome),
			slog.Any("error", err), slog.String("request_id", f.call.ID),
		})...)
	}
	f.call.Spans.Own().EndWith(outcome, err != nil)
	f.options.Traces.End(f.call.Trace, outcome, err)
}
