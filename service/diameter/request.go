package diameter

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// peerRequest is one request of a peer.
type peerRequest struct {
	*Service
	engine  *logic.Engine
	command *codec.Command
	request *codec.Message
	reply   func(result uint32, avps []*diam.AVP) bool
	call    logic.Call
	start   time.Time
}

func (x *peerRequest) run() {
	x.start = time.Now()
	x.call.ID = "peer-" + strings.ToLower(rand.Text()[:12])
	x.call.Args = x.requestTable()
	x.call.Request = x.describe
	if x.engine.TraceLevel() > 0 {
		x.call.Trace = &trace.Trace{ID: x.call.ID, Start: x.start, Operation: x.call.Script.Name}
		x.call.Trace.Add(trace.PeerRequest, x.options.Dictionary.Title(x.request), x.options.Dictionary.Format(x.request))
	}
	x.call.Spans = x.options.Tracer.Answer("peer "+x.call.Script.Name, x.call.ID, x.call.Trace)
	x.call.Log = x.options.Replay.Unkeyed(func() *calls.Request {
		return &calls.Request{Operation: "peer:" + x.call.Script.Name, ID: x.call.ID, Spans: x.call.Spans, Timeout: time.Until(x.call.Deadline)}
	})
	x.engine.Execute(&x.call, func(result lua.LValue, err error) {
		var a answer
		if err == nil {
			a, err = x.readAnswer(result)
		}
		outcome, err := x.conclude(a, err)
		x.report(outcome, err)
		if err != nil {
			x.call.Log.End(calllog.Crashed)
		} else {
			x.call.Log.End(calllog.Returned)
		}
	})
}

func (x *peerRequest) requestTable() *lua.LTable {
	table, header := luaval.NewTable(0, 5), x.request.Header
	table.RawSetString("command", lua.LString(x.command.Name))
	table.RawSetString("code", lua.LNumber(header.CommandCode))
	table.RawSetString("application_id", lua.LNumber(header.ApplicationID))
	if session := x.request.AVPs.Find(avp.SessionID); session != nil {
		table.RawSetString("session_id", lua.LString(session))
	}
	table.RawSetString("avps", x.options.Decode(x.request.AVPs))
	return table
}

// describe is the handler's second argument.
func (x *peerRequest) describe() lua.LValue {
	table := luaval.NewTable(0, 2)
	table.RawSetString("id", lua.LString(x.call.ID))
	table.RawSetString("app", lua.LString(x.options.Name))
	return table
}

var errUnwritten = errors.New("the answer was too large, or its link closed")

func (x *peerRequest) conclude(a answer, err error) (outcome string, _ error) {
	switch {
	case errors.Is(err, logic.ErrBusy), errors.Is(err, logic.ErrHalted):
		x.send(answer{result: diam.TooBusy})
		return "overload", err
	case err != nil:
		x.send(answer{result: diam.UnableToComply})
		return "error", err
	case !x.send(a):
		return "error", errUnwritten
	case a.after != nil:
		if err := x.call.Continue(a.after); err != nil {
			return "error", fmt.Errorf("after the answer: %w", err)
		}
	}
	return "ok", nil
}

func (x *peerRequest) send(a answer) (written bool) {
	x.echo(&a)
	x.metrics.duration.WithLabelValues(x.options.Name, x.call.Script.Name).Observe(time.Since(x.start).Seconds())
	if x.call.Trace != nil {
		shown := &codec.Message{Header: x.request.Header, AVPs: codec.Bytes(a.avps)}
		shown.Header.CommandFlags &= diam.ProxiableFlag
		title := strings.TrimSuffix(fmt.Sprint(x.options.Dictionary.Title(shown), " ", a.result), " 0")
		x.call.Trace.Add(trace.PeerAnswer, title, x.options.Dictionary.Format(shown))
	}
	return x.reply(a.result, a.avps)
}

func (x *peerRequest) report(outcome string, err error) {
	x.metrics.requests.WithLabelValues(x.options.Name, x.call.Script.Name, outcome).Inc()
	if outcome == "error" {
		attrs := []slog.Attr{slog.String("app", x.options.Name), slog.String("error", err.Error())}
		if script, ok := errors.AsType[*logic.ScriptError](err); ok {
			attrs = append(attrs, slog.String("traceback", script.Traceback))
		}
		x.call.Print(slog.LevelError, "request from a peer failed", attrs...)
	}
	x.call.Spans.Own().EndWith(outcome, outcome != "ok")
	x.options.Traces.End(x.call.Trace, outcome, err)
}
