package httpclient

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// idHeader lets an operator find a request in the server's log.
const idHeader = "X-Request-Id"

// exchange is one request of a script, from its options to its outcome.
type exchange struct {
	call     *logic.Call
	protocol protocol
	client   *remote.Client
	request  remote.Request
	place    *overload.Place
}

// requestCount numbers a call's requests.
type requestCount int

// digest leaves the headers out, since a token or a date in them may differ between two runs.
func (x *exchange) digest(log *calls.Log) string {
	r := &x.request
	return log.NameOf([]byte(x.client.Name()), []byte(r.Title()), []byte(r.Query), r.Content)
}

// run may end the call.
func (x *exchange) run() (*lua.LTable, *remote.Error) {
	log := calls.LogOf(x.call.Journal)
	if log.Next() != nil {
		return x.replay(log)
	}
	id := x.identify()
	var err error
	x.place, err = x.call.Enter(x.client.Gate(), false)
	if err != nil {
		log.Decline(x.step(log, id), err)
		return nil, &remote.Error{Kind: remote.Unavailable, Detail: err.Error()}
	}
	defer x.place.Leave(overload.Untold)
	step := &calllog.Step{Status: calllog.Unknown}
	if log != nil {
		if err := x.announce(log, id); err != nil {
			return nil, &remote.Error{Kind: remote.Unavailable, Detail: err.Error()}
		}
		step = log.Sent()
	}
	// Until its result is noted the request is in doubt, even if this goroutine panics.
	inDoubtBefore := x.call.InDoubt
	x.call.InDoubt = append(x.call.InDoubt, id)
	result, failure := x.send(step)
	if failure != nil {
		step.Reason = failure.Error()
	}
	if step.Status == calllog.Unknown {
		x.call.Sent = true
		x.call.LogAlways(slog.LevelWarn, "http outcome unknown", slog.String("app", x.client.Name()), slog.String("id", id), slog.String("error", step.Reason))
		return nil, failure
	}
	x.call.InDoubt = inDoubtBefore
	x.call.Sent = x.call.Sent || failure == nil
	return result, failure
}

func (x *exchange) identify() string {
	count := logic.Local[requestCount](x.call)
	*count++
	if x.request.Headers.Get(idHeader) == "" {
		x.request.Headers.Set(idHeader, fmt.Sprintf("%s.%d", x.call.ID, *count))
	}
	return x.request.Headers.Get(idHeader)
}

func (x *exchange) step(log *calls.Log, id string) calllog.Step {
	step := calllog.Step{Kind: calllog.Request, App: x.client.Name(), SessionID: id, Note: x.request.Note(x.digest(log))}
	if x.request.IsSafe() {
		step.Kind = calllog.Repeatable
	}
	return step
}

// announce makes the request durable before it leaves.
func (x *exchange) announce(log *calls.Log, id string) error {
	err := log.Send(x.step(log, id), calls.Along{})
	if errors.Is(err, journal.ErrStop) {
		vm.Exit(err)
	}
	return err
}

// send concludes the step, unless the outcome is unknown.
func (x *exchange) send(step *calllog.Step) (*lua.LTable, *remote.Error) {
	// A trace leaves the content out, since it cannot know where that has secrets.
	x.call.Trace.Add(trace.HTTPRequest, x.client.Name()+": "+x.request.Title(), "")
	response, failure := x.transmit()
	var result *lua.LTable
	var carriedOut bool
	if failure == nil {
		result, carriedOut, failure = x.protocol.read(response)
	}
	if failure != nil {
		x.call.Trace.Add(trace.HTTPResponse, "error: "+string(failure.Kind), failure.Detail)
		if !failure.MayHaveArrived() {
			step.Conclude(false, nil)
		}
		return nil, failure
	}
	x.call.Trace.Add(trace.HTTPResponse, fmt.Sprint(response.Code), "")
	answer := &journal.Answer{Verdict: journal.Verdict{CarriedOut: carriedOut}, ResultCode: uint32(response.Code)}
	if x.call.Journal != nil {
		answer.Message, _ = json.Marshal(response) // every field can be encoded
	}
	step.Conclude(true, answer)
	return result, nil
}

// transmit keeps the path out of its span, since that may name a subscriber.
func (x *exchange) transmit() (*remote.Response, *remote.Error) {
	s := x.call.Spans.Request("http", x.request.Method)
	s.Set("tollbridge.app", x.client.Name())
	s.Set("http.request.method", x.request.Method)
	s.PassOn(x.request.Headers)
	x.place.Send()
	response, failure := x.client.Do(&x.request, x.call.Deadline)
	x.place.Leave(endingOf(response, failure))
	if failure != nil {
		s.End(string(failure.Kind))
		return nil, failure
	}
	s.SetNumber("http.response.status_code", response.Code)
	if response.Code >= http.StatusBadRequest {
		s.End(strconv.Itoa(response.Code))
	} else {
		s.End("")
	}
	return response, nil
}

func endingOf(response *remote.Response, failure *remote.Error) overload.Ending {
	switch {
	case failure != nil && failure.Kind == remote.Timeout:
		return overload.TimedOut
	case failure != nil:
		return overload.Untold
	case response.Code == http.StatusTooManyRequests, response.Code == http.StatusServiceUnavailable:
		return overload.Busy
	}
	return overload.Answered
}

// replay gives the result of the log's next step, without sending.
func (x *exchange) replay(log *calls.Log) (*lua.LTable, *remote.Error) {
	logged := log.Next()
	if noted, _ := remote.ReadNote(logged.Note); logged.Kind == calllog.Write || noted.Digest != x.digest(log) {
		vm.Exit(log.Diverge("the script now makes another request"))
	}
	response := &remote.Response{}
	if logged.HasActed() && json.Unmarshal(logged.Known().Message, response) != nil {
		vm.Exit(log.Diverge("the script needs the response to an HTTP request, and a settlement cannot give that"))
	}
	log.Replayed()
	switch {
	case logged.HasActed():
		result, _, failure := x.protocol.read(response)
		return result, failure
	case logged.Status == calllog.Unknown:
		kind, detail, _ := strings.Cut(logged.Reason, ": ")
		return nil, &remote.Error{Kind: remote.Kind(kind), Detail: detail}
	}
	return nil, &remote.Error{Kind: remote.Unavailable, Detail: "an earlier try of this request was not carried out"}
}
