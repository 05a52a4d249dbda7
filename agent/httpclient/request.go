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
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// idHeader lets an operator find a request in the server's log.
const idHeader = "X-Request-Id"

// scriptRequest is one request of a script, from its options to its outcome.
type scriptRequest struct {
	call     *logic.Call
	protocol protocol
	client   *remote.Client
	request  remote.Request
	place    *overload.Place

	// One of these is its outcome.
	result  *lua.LTable
	failure *remote.Error
}

// requestCount numbers a call's requests.
type requestCount int

// digest leaves the headers out, since a token or a date in them may differ between two runs.
func (x *scriptRequest) digest() string {
	r := &x.request
	return x.call.Log.NameOf([]byte(x.client.Name()), []byte(r.Title()), []byte(r.Query), r.Content)
}

// run may end the call.
func (x *scriptRequest) run() {
	defer func() { x.place.Leave(overload.Untold) }()
	step := calllog.Step{Kind: calllog.Request, App: x.client.Name(), Note: x.request.Note(x.digest())}
	step.SessionID = x.identify()
	if x.request.IsSafe() {
		step.Kind = calllog.Repeatable
	}
	err := x.call.Log.Do(&calls.Outgoing{Step: step, Replay: x.replay, Enter: x.enter, Send: x.send})
	if errors.Is(err, calls.ErrStop) {
		vm.Exit(err)
	}
	if err != nil {
		x.failure = &remote.Error{Kind: remote.Unavailable, Detail: err.Error()}
	}
}

func (x *scriptRequest) enter() (err error) {
	x.place, err = x.call.Enter(x.client.Gate(), false)
	return err
}

func (x *scriptRequest) identify() string {
	count := logic.Local[requestCount](x.call)
	*count++
	if x.request.Headers.Get(idHeader) == "" {
		x.request.Headers.Set(idHeader, fmt.Sprintf("%s.%d", x.call.ID, *count))
	}
	return x.request.Headers.Get(idHeader)
}

// send concludes the step, unless the outcome is unknown.
func (x *scriptRequest) send(step *calllog.Step, _ func(calllog.Answer)) {
	// A trace leaves the content out, since it cannot know where that has secrets.
	x.call.Trace.Add(trace.HTTPRequest, x.client.Name()+": "+x.request.Title(), "")
	response, failure := x.transmit()
	answer := &calllog.Answer{Message: []byte{}}
	if failure == nil {
		x.result, answer.CarriedOut, failure = x.protocol.read(response)
	}
	if failure != nil {
		x.fail(step, failure)
		return
	}
	x.call.Trace.Add(trace.HTTPResponse, fmt.Sprint(response.Code), "")
	answer.ResultCode = uint32(response.Code)
	if x.call.Log.IsKeyed() {
		answer.Message, _ = json.Marshal(response) // every field can be encoded
	}
	step.Conclude(true, answer)
}

func (x *scriptRequest) fail(step *calllog.Step, failure *remote.Error) {
	x.failure = failure
	step.Reason = failure.Error()
	x.call.Trace.Add(trace.HTTPResponse, "error: "+string(failure.Kind), failure.Detail)
	if !failure.MayHaveArrived() {
		step.Conclude(false, nil)
		return
	}
	x.call.PrintAlways(slog.LevelWarn, "http outcome unknown", slog.String("app", x.client.Name()), slog.String("id", step.SessionID), slog.String("error", step.Reason))
}

// transmit keeps the path out of its span, since that may name a subscriber.
func (x *scriptRequest) transmit() (*remote.Response, *remote.Error) {
	s := x.call.Spans.Request("http", x.request.Method)
	s.Set("tollbridge.app", x.client.Name())
	s.Set("http.request.method", x.request.Method)
	s.SetServer(x.client.Address())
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

func (x *scriptRequest) replay(logged *calllog.Step) error {
	if noted, _ := remote.ReadNote(logged.Note); logged.Kind == calllog.Write || noted.Digest != x.digest() {
		return errors.New("the script now makes another request")
	}
	switch response := new(remote.Response); {
	case logged.HasActed():
		if json.Unmarshal(logged.Known().Message, response) != nil {
			return errors.New("the script needs the response to an HTTP request, and a settlement cannot give that")
		}
		x.result, _, x.failure = x.protocol.read(response)
	case logged.Status == calllog.Unknown:
		kind, detail, _ := strings.Cut(logged.Reason, ": ")
		x.failure = &remote.Error{Kind: remote.Kind(kind), Detail: detail}
	default:
		x.failure = &remote.Error{Kind: remote.Unavailable, Detail: "an earlier try of this request was not carried out"}
	}
	return nil
}
