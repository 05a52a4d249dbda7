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

	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/schedule"
	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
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
	id     string
	call   logic.Call
}

func newFiring(s *Service, engine *logic.Engine, timer *schedule.Timer) *firing {
	f := &firing{Service: s, Firing: timer.Begun, engine: engine, id: string(timer.ID)}
	catalog := engine.Catalog()
	f.call = logic.Call{
		ID: "timer-" + strings.ToLower(rand.Text()[:12]), Catalog: catalog, Script: catalog.Script(f.Script), User: f.User, Request: f.describe,
	}
	if engine.TraceLevel() > 0 {
		f.call.Trace = &trace.Trace{ID: f.call.ID, Start: time.Now(), Operation: f.Script}
	}
	return f
}

// describe is the handler's second argument.
func (f *firing) describe() lua.LValue {
	table := compat.NewTable(0, 2)
	table.RawSetString("id", lua.LString(f.id))
	table.RawSetString("due", lua.LNumber(float64(f.At.UnixMilli())/1000))
	return table
}

// runOnce puts the firing under a replay key, so that a second try never debits again.
func (f *firing) runOnce() (outcome string, err error) {
	if f.call.Script == nil || f.call.Script.Broken() {
		return postponed, fmt.Errorf("%s.lua is missing or broken", f.Script)
	}
	if f.call.Args, err = logic.Thaw(f.Args); err != nil {
		return failed, err
	}
	shown := logic.Inspect(f.call.Args)
	f.call.Trace.Add(trace.Log, "timer "+f.id, shown)
	claim, first, err := f.options.Replay.Begin(context.Background(), replay.Request{
		// No SOAP operation has a colon in its name, so no caller can take this key.
		User: f.User, Operation: "timer:" + f.engine.Name() + "/" + f.Script, Key: f.id + "@" + f.At.Format(time.RFC3339Nano),
		Fingerprint: "timer", ID: f.call.ID, Timeout: f.engine.Timeout(),
		Arguments: func() map[string]string { return map[string]string{"args": shown} },
	})
	switch {
	case claim != nil:
		return f.runClaimed(claim)
	case first == nil:
		return outcomeOfRefusal(err), err
	case first.Code != "":
		return first.Code, errors.New(first.Reason)
	}
	return succeeded, nil
}

func outcomeOfRefusal(err error) string {
	if _, known := errors.AsType[*replay.KnownError](err); known {
		return failed
	}
	if errors.Is(err, replay.ErrUnknown) {
		return unknown
	}
	return postponed
}

func (f *firing) runClaimed(claim *replay.Claim) (outcome string, err error) {
	f.call.Journal = claim
	f.metrics.delay.Observe(f.options.Schedule.Clock.Now().Sub(f.At).Seconds())
	f.engine.Execute(&f.call, func(_ lua.LValue, failure error) { err = failure })
	reply := replay.Reply{}
	if outcome = f.outcomeOf(err); err != nil {
		reply.Code, reply.Reason = outcome, err.Error()
	}
	unresumed := claim.IsResuming() && (claim.Resumed() != nil || err != nil)
	if !unresumed && (err == nil || f.call.Sent) && claim.Finish(reply) == nil {
		return outcome, err
	}
	claim.Release()
	switch {
	case claim.Refusal() != nil:
		return postponed, claim.Refusal()
	case unresumed && outcome != postponed:
		return failed, errors.Join(err, claim.Known())
	}
	return outcome, err
}

// outcomeOf postpones a firing that did nothing because something else was not there.
func (f *firing) outcomeOf(err error) string {
	script, raised := errors.AsType[*logic.ScriptError](err)
	switch {
	case err == nil:
		return succeeded
	case len(f.call.InDoubt) > 0:
		return unknown
	case f.call.Sent:
	case errors.Is(err, logic.ErrBusy), errors.Is(err, logic.ErrHalted), f.call.Declined, raised && strings.HasSuffix(script.Cause, ": unavailable"):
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
		f.options.Logger.Log(context.Background(), level, "timer failed",
			"timer", f.id, "script", f.Script, "outcome", outcome, "error", err, "request_id", f.call.ID)
	}
	f.options.Traces.End(f.call.Trace, outcome, err)
}
