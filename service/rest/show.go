package rest

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/secrets"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// These bound what a caller's data adds to a record or a trace.
const (
	maxShownValues = 50
	maxShownBytes  = 256
)

// messageTraceLevel is the trace level from which requests and responses are logged.
const messageTraceLevel = 3

// summary describes the request to an operator.
func (x *restCall) summary() map[string]string {
	values := map[string]string{"(request)": clip(x.HTTP.Method + " " + x.HTTP.URL.EscapedPath())}
	flatten(values, "?", formTable(x.query))
	maps.Copy(values, x.shownArgs)
	return values
}

func clip(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxShownBytes)], "\uFFFD")
}

// flatten lists values by their dotted paths, and hides those that have a secret's name.
func flatten(into map[string]string, path string, value lua.LValue) {
	table, isTable := value.(*lua.LTable)
	switch {
	case len(into) >= maxShownValues:
	case secrets.IsSecretName(path):
		into[clip(path)] = "(hidden)"
	case !isTable:
		text, isText := luaval.ToString(value)
		if !isText {
			text = logic.Inspect(value)
		}
		into[clip(path)] = clip(text)
	default:
		if path != "" && path != "?" {
			path += "."
		}
		for name, item := range luaval.Pairs(table) {
			flatten(into, path+name.String(), item)
		}
	}
}

func (x *restCall) showRequest() {
	if x.Call.Trace != nil {
		x.show(trace.CallerRequest, x.HTTP.Method+" "+x.HTTP.URL.EscapedPath(), x.summary())
	}
}

// showResponse shows only a body that is JSON, since it cannot know where any other has secrets.
func (x *restCall) showResponse(r *reply) {
	if x.Call.Trace == nil {
		return
	}
	values := map[string]string{}
	if body, err := logic.ReadArguments(r.body); err == nil {
		flatten(values, "", body)
	}
	x.show(trace.CallerResponse, fmt.Sprint(r.status, " ", http.StatusText(r.status)), values)
}

func (x *restCall) show(step trace.Step, title string, values map[string]string) {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(values)) {
		fmt.Fprintf(&text, "%s = %s\n", name, values[name])
	}
	x.Call.Trace.Add(step, title, text.String())
	if x.Engine.TraceLevel() >= messageTraceLevel {
		x.Log(slog.LevelInfo, "rest message", slog.String("step", string(step)), slog.String("title", title), slog.String("values", text.String()))
	}
}
