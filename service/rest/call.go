package rest

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/service/front"
)

// restCall is one REST call from its first byte to its last.
type restCall struct {
	*endpoint
	*front.Request
	route route
	// allowed has the path's methods, if the request has another.
	allowed []string
	content string
	query   url.Values
	args    lua.LValue
	// shownArgs describes them as they came, since the script may change them.
	shownArgs map[string]string
	// reply is that of the script's last run.
	reply *reply
	// ownsPayments says that the script's fault is meant to leave money moved.
	ownsPayments bool
}

// answer has the steps of a call, in order.
func (x *restCall) answer() *reply {
	defer x.Leave()
	refusal := x.ReadBody(false, func(body []byte) { x.content = string(body) })
	if refusal == nil {
		refusal = x.Accept(x.Presented)
	}
	if refusal == nil {
		// A wrong path still counts against the caller's limits.
		wrong := x.dispatch()
		refusal = cmp.Or(x.Admit(false), wrong)
	}
	if refusal != nil {
		return x.word(refused(refusal))
	}
	return x.word(x.serve())
}

func (x *restCall) dispatch() *front.Refusal {
	if refusal := x.selectScript(); refusal != nil {
		return refusal
	}
	x.Call.Script = x.Call.Catalog.Script(x.route.script)
	x.Operation = strings.Clone(x.route.script)
	if x.User != nil && x.User.Operations != nil && !slices.Contains(x.User.Operations, x.Operation) {
		return &front.Refusal{Status: http.StatusForbidden, Reason: fmt.Sprintf("user %s may not call %s", x.User.Name, x.Operation)}
	}
	return nil
}

// serve takes a request that has been let in.
func (x *restCall) serve() *reply {
	refusal := x.readArguments()
	x.shownArgs = map[string]string{}
	if refusal == nil {
		front.Flatten(x.shownArgs, "", x.args)
	}
	x.showRequest()
	if refusal != nil {
		return refused(refusal)
	}
	script := x.Call.Script
	x.Call.User = x.CallerID()
	switch key := x.server.keyOf(x.Operation, script); {
	case key != "":
		return x.runOnce(key)
	case script == nil:
		return refused(x.failWithoutScript())
	case script.Broken() && x.MayHaveHadKey(script):
		x.Log(slog.LevelError, "request failed", slog.String("error", script.Path+" was refused, so its replay key is not known"))
		return refused(front.UndeterminedKey())
	}
	x.RunUnkeyed(x.describe, x.run)
	return x.reply
}

// failWithoutScript cannot say that nothing was done, since the script may have been there for an earlier try.
func (x *restCall) failWithoutScript() *front.Refusal {
	x.Log(slog.LevelError, "request failed", slog.String("error", "there is no script "+x.Operation+".lua"))
	return front.UndeterminedKey()
}

// run is a front.Script.
func (x *restCall) run(isAgain bool) calllog.Reply {
	if isAgain {
		x.readArguments() // they were found to be good, but the earlier run may have changed them
	}
	request := x.requestTable()
	x.Call.Args = request
	x.Call.Request = func() lua.LValue { return request }
	x.Engine.Execute(&x.Call, func(result lua.LValue, err error) { x.reply = x.conclude(resultOf(result, err)) })
	return x.reply.stored()
}

// conclude takes a status of 400 or more for a fault that the script has raised.
func (x *restCall) conclude(result lua.LValue, err error) *reply {
	var r *reply
	if err == nil {
		r, err = readResult(&x.Call, result)
	}
	switch {
	case err != nil:
		return refused(x.Failure(err))
	case r.status < http.StatusBadRequest:
		return r
	}
	if refusal := x.Overrule(r.status); refusal != nil {
		return refused(refusal)
	}
	x.ownsPayments = r.isAfterPayment
	r.reason = fmt.Sprint("the script gave the status ", r.status)
	if truth := x.Truthful(r.reason, r.isAfterPayment); truth != r.reason {
		r.reason = truth
		r.headers.Set(noticeHeader, strconv.QuoteToASCII(truth))
	}
	return r
}

// The gateway's own headers say what a script's body may leave out.
const (
	noticeHeader  = "Tollbridge-Notice"
	outcomeHeader = "Tollbridge-Outcome"
)

// maxEchoBytes is room for any id of a request.
const maxEchoBytes = 256

// headersOf adds those that belong to this try, and are not stored.
func (x *restCall) headersOf(r *reply) http.Header {
	headers := r.headers
	if r.body != "" {
		headers["X-Content-Type-Options"] = []string{"nosniff"}
	}
	if r.status >= http.StatusBadRequest && x.Standing != calllog.Unproven {
		headers.Set(outcomeHeader, string(x.Standing))
	}
	if len(x.allowed) > 0 {
		headers.Set("Allow", strings.Join(x.allowed, ", "))
	}
	for _, name := range x.EchoHeaders {
		if value := x.HTTP.Header.Get(name); value != "" && len(value) <= maxEchoBytes {
			headers.Set(name, value)
		}
	}
	return headers
}
