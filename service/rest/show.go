package rest

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"

	"github.com/tollbridge/tollbridge/service/front"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
)

// messageTraceLevel is the trace level from which requests and responses are logged.
const messageTraceLevel = 3

// summary describes the request to an operator.
func (x *restCall) summary() map[string]string {
	values := map[string]string{"(request)": front.Clip(x.HTTP.Method + " " + x.HTTP.URL.EscapedPath())}
	front.Flatten(values, "?", formTable(x.query))
	maps.Copy(values, x.shownArgs)
	return values
}

func (x *restCall) showRequest() {
	if x.Call.Trace != nil {
		x.show(trace.CallerRequest, x.HTTP.Method+" "+x.HTTP.URL.EscapedPath(), front.ShowValues(x.summary()))
	}
}

func (x *restCall) showResponse(r *reply) {
	if x.Call.Trace != nil {
		x.show(trace.CallerResponse, fmt.Sprint(r.status, " ", http.StatusText(r.status)), front.ShowJSON(r.body))
	}
}

func (x *restCall) show(step trace.Step, title, text string) {
	x.Call.Trace.Add(step, title, text)
	if x.Engine.TraceLevel() >= messageTraceLevel {
		x.Log(slog.LevelInfo, "rest message", slog.String("step", string(step)), slog.String("title", title), slog.String("values", text))
	}
}
