package rest

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/front"
)

// word gives a fault of the gateway's own its body: that of the endpoint's on_error module, or else problem+json.
func (x *restCall) word(r *reply) *reply {
	if r.refusal == nil {
		return r
	}
	problem := x.Problem(r.status, SideOf(r.status)+"."+r.refusal.Code, r.reason)
	if x.OnError != "" {
		worded, err := x.askModule(problem, r.refusal)
		if err == nil {
			worded.reason = r.reason
			worded.retryAfter = r.retryAfter
			return worded
		}
		if !errors.Is(err, logic.ErrBusy) && !errors.Is(err, logic.ErrHalted) {
			x.Log(slog.LevelError, "on_error failed, so the caller gets the gateway's own words", slog.String("error", err.Error()))
		}
	}
	r.mediaType = front.ProblemMediaType
	r.body = string(problem.Append(nil))
	return r
}

func (x *restCall) askModule(problem *front.Problem, refusal *front.Refusal) (worded *reply, err error) {
	call := logic.Call{
		ID: x.Call.ID, Catalog: x.Call.Catalog, Script: x.Call.Catalog.Library(x.OnError), Trace: x.Call.Trace, Spans: x.Call.Spans,
		Args: problemTable(problem, refusal), Request: func() lua.LValue { return x.requestTable() },
	}
	if call.Script == nil {
		return nil, fmt.Errorf("there is no module %s on lua_lib_path", x.OnError)
	}
	call.Sealed("on_error", func() {
		x.Engine.Execute(&call, func(result lua.LValue, failure error) {
			if result, err = resultOf(result, failure); err == nil {
				worded, err = readResult(&call, withCode(result, problem.Status))
			}
		})
	})
	if err == nil && meaningOf(worded.status) != meaningOf(problem.Status) {
		return nil, fmt.Errorf("it gave the status %d in place of %d, which tells the caller something else about a retry", worded.status, problem.Status)
	}
	return worded, err
}

// withCode gives a result that names no status the fault's own.
func withCode(result lua.LValue, status int) lua.LValue {
	given, isTable := result.(*lua.LTable)
	if !isTable {
		return result
	}
	whole := luaval.NewTable(0, 4)
	whole.RawSetString("code", lua.LNumber(status))
	for name, value := range luaval.Pairs(given) {
		whole.RawSet(name, value)
	}
	return whole
}

// meaningOf gives one status for all that tell a caller the same: it worked, it was refused, nothing moved so try again, or it is not known.
func meaningOf(status int) int {
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		return http.StatusServiceUnavailable
	}
	return status / 100 * 100
}

func problemTable(p *front.Problem, refusal *front.Refusal) *lua.LTable {
	table := luaval.NewTable(0, 7)
	table.RawSetString("status", lua.LNumber(p.Status))
	table.RawSetString("title", lua.LString(p.Title))
	table.RawSetString("detail", lua.LString(strings.ToValidUTF8(p.Detail, "\uFFFD")))
	table.RawSetString("code", lua.LString(p.Code))
	table.RawSetString("request_id", lua.LString(p.RequestID))
	table.RawSetString("key_taken", lua.LBool(refusal.IsKeyTaken))
	if p.Outcome != calllog.Unproven {
		table.RawSetString("outcome", lua.LString(p.Outcome))
	}
	return table
}
