// Package exchange carries one request from a script to its outcome, and keeps the call's log of it.
package exchange

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
)

// Exchange is one request, from its arguments to its outcome.
type Exchange struct {
	App     *App
	Command *codec.Command
	Request *peer.Request
	// Order or Interrogation is what tollbridge.credit has built the request from. A script's own request has neither, and is read back.
	Order         *credit.Order
	Interrogation *credit.Interrogation
	// Step has what its maker adds to the request's step: a reservation's kind, name and note, the payment that a refund names, or that it is a top-up.
	Step calllog.Step
	// SameCommit has changes that commit together with that step.
	SameCommit []store.Change
	// IsTaking is set for a step of a reservation that holds more, or charges.
	IsTaking bool
	// HasNoRow is set for the refund of a partial grant whose debit the history lacks, and so cannot bound.
	HasNoRow bool
	// AfterLateAnswer, if set, runs once a late answer is stored.
	AfterLateAnswer func()
	// Place is the request's at its server. If it has got none, NoPlace says why. Send asks for one unless its maker has.
	Place   *overload.Place
	NoPlace error

	Answer  *codec.Message
	Failure *peer.Error
	Outcome peer.Outcome
	// Standing is what the answer means for the Order or the Interrogation.
	Standing credit.Standing
	// StepID is set if the request is in a log, and PaymentID if it has a row in the history.
	StepID, PaymentID string

	call       *logic.Call
	traceLevel int
	reading    *reading
	// doubt says why an answer with a result code leaves the outcome unknown, if it does.
	doubt string
	sent  *codec.Message // the last try, if anyone needs it
}

// Send takes the request as a step of the call. Its error wraps calls.ErrStop, or else is calls.ErrOutraced or a *calls.Refusal.
// Any other reason for which the request has not left is its Failure.
func (x *Exchange) Send(call *logic.Call, traceLevel int) error {
	x.call = call
	x.traceLevel = traceLevel
	defer func() { x.Place.Leave(overload.Untold) }()
	r := x.read()
	request := &calls.Outgoing{
		Step: x.Unlogged(), MustBeStored: r.kind == calllog.Hold || r.mayMoveMoney(), SameCommit: x.SameCommit,
		Replay: x.replay, Enter: x.enter, Send: x.transmit,
	}
	request.Taking = x.taking()
	request.IsBounded = r.money.Action == calllog.Refund && !x.HasNoRow
	request.IsMeasurable = request.IsBounded && r.isMeasurable()
	if x.Interrogation == nil && (request.Taking != nil || request.IsBounded) {
		request.RefusalName = func() string { return call.Log.NameOf([]byte("exceeds"), x.App.essence(r.request)) }
	}
	err := call.Log.Do(request)
	if err == nil || errors.Is(err, calls.ErrOutraced) || errors.As(err, new(*calls.Refusal)) {
		return err
	}
	x.Failure = &peer.Error{Kind: peer.Unavailable, Detail: err.Error()}
	x.Outcome = peer.NotCarriedOut
	x.App.Metrics.Count(x.Command, string(peer.Unavailable))
	x.remember()
	if errors.Is(err, calls.ErrStop) {
		return err
	}
	return nil
}

// transmit sends a request that has its step, and notes there what happened to it.
func (x *Exchange) transmit(step *calllog.Step, late func(calllog.Answer)) {
	x.noteStep(step)
	if late != nil && step.Kind != calllog.Repeatable {
		x.Request.Late = x.reading.lateAnswers(late, x.AfterLateAnswer)
	}
	logic.Local[sessions](x.call).direct(x)
	x.Request.Observe = x.observe
	enquiry := x.watchForGrant()
	start, sending := time.Now(), x.call.Spans.Request("diameter", x.commandName())
	x.Answer, x.Failure = x.do()
	if x.Answer != nil {
		x.show(trace.DiameterAnswer, x.Answer)
	}
	verdict := x.classify()
	x.App.Metrics.observe(x, time.Since(start))
	x.endSpan(sending)
	x.conclude(step, verdict)
	enquiry.listGrant(x.Answer, x.Outcome)
	x.remember()
}

func (x *Exchange) observe(m *codec.Message) {
	x.sent = m
	if m.Header.CommandFlags&diam.RetransmittedFlag != 0 {
		x.reading.isRepeated.Store(true)
	}
	x.show(trace.DiameterRequest, m)
}

// classify is where an answer that comes in time is judged.
func (x *Exchange) classify() (verdict calllog.Answer) {
	x.Outcome = x.Request.Via.Outcome(x.Answer, x.Failure)
	if x.Answer != nil {
		verdict.ResultCode, _ = x.Answer.ResultCode()
	}
	if x.Outcome != peer.Answered {
		return verdict
	}
	x.App.noteState(x.Answer)
	judged := x.reading.judge(x.Answer)
	x.Standing = judged.standing
	x.doubt = judged.doubt
	if judged.flaw != nil && !x.reading.isRaw {
		x.Failure = &peer.Error{Kind: peer.Malformed, Detail: judged.flaw.Error()}
	}
	if x.doubt != "" {
		x.Outcome = peer.Unknown
	}
	return judged.Answer
}

// remember notes the exchange for the call's later requests, and for the access log.
func (x *Exchange) remember() {
	logic.Local[sessions](x.call).note(x)
	trail := x.call.Trail
	if trail == nil {
		return
	}
	var result *uint32
	if x.Answer != nil {
		if code, ok := x.Answer.ResultCode(); ok {
			result = &code
		}
	}
	trail.SessionIDs = append(trail.SessionIDs, x.Request.SessionID)
	trail.ResultCodes = append(trail.ResultCodes, result)
}

// The kinds of trouble that an answer can be.
const (
	undelivered  peer.Kind = "undelivered"
	inconclusive peer.Kind = "inconclusive"
)

// Trouble describes an exchange that did not end as Answered.
func (x *Exchange) Trouble() *peer.Error {
	if x.Failure != nil {
		return x.Failure
	}
	if x.doubt != "" {
		return &peer.Error{Kind: inconclusive, Detail: x.doubt}
	}
	code, ok := x.Answer.ResultCode()
	if !ok {
		return &peer.Error{Kind: peer.Malformed, Detail: "the answer has no result code"}
	}
	sender := cmp.Or(string(x.Answer.AVPs.Find(avp.OriginHost)), "the peer")
	return &peer.Error{Kind: undelivered, Detail: fmt.Sprintf("%.100s answered %d", sender, code)}
}

// Fail raises the script's error for a failure.
func Fail(L *lua.LState, call *logic.Call, failure *peer.Error) {
	call.Trace.Add(trace.DiameterAnswer, "error: "+string(failure.Kind), failure.Detail)
	call.Fail(L, Cause(failure), failure.Detail)
}

// Cause is the part of a failure that a caller may see.
func Cause(failure *peer.Error) string { return "diameter: " + string(failure.Kind) }

// Invalid is the failure of a request that cannot be built.
func Invalid(err error) *peer.Error { return &peer.Error{Kind: peer.Invalid, Detail: err.Error()} }

func (x *Exchange) show(step trace.Step, m *codec.Message) {
	if x.call.Trace == nil && x.traceLevel < messageTraceLevel {
		return
	}
	title, tree := x.App.Dictionary.Title(m), x.App.Dictionary.Format(m)
	if result, ok := m.ResultCode(); ok && !m.IsRequest() {
		title = fmt.Sprint(title, " ", result)
	}
	x.call.Trace.Add(step, title, tree)
	if x.traceLevel >= messageTraceLevel {
		x.call.Print(slog.LevelInfo, "diameter message", slog.String("app", x.App.Name), slog.String("tree", tree))
	}
}

// messageTraceLevel is the trace level from which messages are logged. They hold subscriber data.
const messageTraceLevel = 2
