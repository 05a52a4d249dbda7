// Package exchange carries one request from a script to its outcome, and keeps the call's log of it.
package exchange

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/moved"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// Exchange is one request, from its arguments to its outcome.
type Exchange struct {
	Line    *Line
	Command *codec.Command
	Request *peer.Request
	// Vet, if set, may find that an answer with a result code still does not tell what the server did.
	Vet func(*codec.Message) error
	// Step has what its maker adds to the request's step: a reservation's kind, name and note, the payment that a refund names, or that it is a top-up.
	Step calllog.Step
	// IsOwed is set for the refund of a partial grant. It leaves even if it cannot be measured.
	IsOwed bool
	// HasNoRow says that the history lacks the debit of such a refund, and so cannot bound it.
	HasNoRow bool
	// Place is the request's at its server. If it has got none, NoPlace says why.
	Place   *overload.Place
	NoPlace error

	Answer  *codec.Message
	Failure *peer.Error
	Outcome peer.Outcome
	// StepID is set if the request is in a log, and PaymentID if it has a row in the history.
	StepID, PaymentID string

	log     *calls.Log // nil if it is in none
	reading *reading
	// doubt says why an answer with a result code leaves the outcome unknown, if it does.
	doubt string
	sent  *codec.Message // the last try, if anyone needs it
}

// Send is the way out for a script's request. A call that resumes gets the logged result instead. It may end the call.
// It gives nil unless the request is a refund that was not sent for its amount.
func (x *Exchange) Send(call *logic.Call, traceLevel int) *calls.RefundRefusal {
	log := calls.LogOf(call.Journal)
	if logged, wasRefused := log.LookUp(x.refusalName(log)); wasRefused {
		reason, message, _ := strings.Cut(string(logged), " ")
		return &calls.RefundRefusal{Reason: reason, Message: message}
	}
	if next := log.Next(); next != nil {
		if !x.isSameAs(next) {
			vm.Exit(log.Diverge("the script now makes another request"))
		}
		x.Replay(call, log, traceLevel)
		return nil
	}
	if err := x.enter(call); err != nil {
		log.Decline(x.Unlogged(), err)
		x.endUnsent(call, err)
		return nil
	}
	defer x.Place.Leave(overload.Untold)
	taking := log
	if x.Request.Command == diam.CreditControl && x.read().mayMoveMoney() {
		taking = PaymentLog(call)
	}
	err := x.Announce(call, taking, calls.Along{})
	if refusal, isRefused := errors.AsType[*calls.RefundRefusal](err); isRefused {
		log.Note(x.refusalName(log), []byte(refusal.Reason+" "+refusal.Message))
		if refusal.Reason == calls.InDoubt {
			log.Hinder()
		}
		return refusal
	}
	if errors.Is(err, journal.ErrStop) {
		vm.Exit(err)
	}
	if err == nil {
		x.Transmit(call, traceLevel)
	}
	return nil
}

// refusalName is that under which a call logs that this refund was refused. It is "" for any other request.
func (x *Exchange) refusalName(log *calls.Log) string {
	if log == nil || !x.isRefund() {
		return ""
	}
	return log.NameOf([]byte("exceeds"), x.Line.essence(x.reading.request))
}

func (x *Exchange) isRefund() bool {
	return x.Request.Command == diam.CreditControl && x.read().money.Action == calllog.Refund
}

// PaymentLog gives the log that takes a call's payments. A call without a key gets one with its first payment.
func PaymentLog(call *logic.Call) *calls.Log {
	if log := calls.LogOf(call.Journal); log != nil {
		return log
	}
	return logic.Local[calls.Unkeyed](call).Log()
}

// Transmit sends a request that was announced, and notes what happened to it.
func (x *Exchange) Transmit(call *logic.Call, traceLevel int) {
	held := logic.Local[sessions](call)
	held.direct(x)
	observed := call.Trace != nil || traceLevel >= messageTraceLevel
	x.Request.Observe = func(m *codec.Message) {
		x.sent = m
		if m.Header.CommandFlags&diam.RetransmittedFlag != 0 {
			x.read().isRepeated.Store(true)
		}
		if observed {
			x.show(call, traceLevel, trace.DiameterRequest, m)
		}
	}
	enquiry := x.watchForGrant(call)
	// Until its result is noted the request is in doubt, even if this goroutine panics.
	call.InDoubt = append(call.InDoubt, x.Request.SessionID)
	start, sending := time.Now(), call.Spans.Request("diameter", x.commandName())
	x.Answer, x.Failure = x.do()
	if x.Answer != nil && observed {
		x.show(call, traceLevel, trace.DiameterAnswer, x.Answer)
	}
	x.classify()
	x.Line.Metrics.observe(x, time.Since(start))
	x.endSpan(sending)
	x.account(call)
	x.report()
	enquiry.listGrant(x.Answer, x.Outcome)
	x.remember(call)
}

func (x *Exchange) classify() {
	x.Outcome = x.Request.Via.Outcome(x.Answer, x.Failure)
	if x.Outcome != peer.Answered {
		return
	}
	x.Line.noteState(x.Answer)
	if x.Vet != nil {
		if err := x.Vet(x.Answer); err != nil {
			x.Failure = &peer.Error{Kind: peer.Malformed, Detail: err.Error()}
			x.Outcome = peer.Unknown
			return
		}
	}
	// Reading the request back is spared where no doubt can come of it.
	isRawPayment := x.Vet == nil && x.reading != nil && x.reading.kind == calllog.Payment
	_, hasUnknownCode := x.Line.unknownCodeIn(x.Answer)
	if isRawPayment || x.reading != nil && x.reading.isRepeated.Load() || hasUnknownCode {
		x.doubt = x.read().doubtAbout(x.Answer)
	}
	if x.doubt != "" {
		x.Outcome = peer.Unknown
	}
}

func (x *Exchange) account(call *logic.Call) {
	if x.Outcome == peer.Unknown {
		call.Sent = true
		call.LogAlways(slog.LevelWarn, "diameter outcome unknown", slog.String("app", x.Line.Name),
			slog.String("session_id", x.Request.SessionID), slog.String("error", x.Trouble().Error()))
		return
	}
	call.InDoubt = slices.Delete(call.InDoubt, len(call.InDoubt)-1, len(call.InDoubt))
	call.Sent = call.Sent || x.Outcome == peer.Answered
	call.Declined = call.Declined || x.Outcome == peer.NotCarriedOut && x.Failure == nil
}

// remember notes the exchange for the call's later requests, and for the access log.
func (x *Exchange) remember(call *logic.Call) {
	logic.Local[sessions](call).note(x)
	if x.Request.Command == diam.CreditControl {
		logic.Local[moved.Call](call).Note(x)
		kind := x.read().kind
		call.HasPaid = call.HasPaid || x.Outcome == peer.Answered && (kind == calllog.Payment || kind == calllog.Hold)
	}
	if call.Trail == nil {
		return
	}
	var result *uint32
	if x.Answer != nil {
		if code, ok := x.Answer.ResultCode(); ok {
			result = &code
		}
	}
	call.Trail.SessionIDs = append(call.Trail.SessionIDs, x.Request.SessionID)
	call.Trail.ResultCodes = append(call.Trail.ResultCodes, result)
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

func (x *Exchange) show(call *logic.Call, traceLevel int, step trace.Step, m *codec.Message) {
	title, tree := x.Line.Dictionary.Title(m), x.Line.Dictionary.Format(m)
	if result, ok := m.ResultCode(); ok && !m.IsRequest() {
		title = fmt.Sprint(title, " ", result)
	}
	call.Trace.Add(step, title, tree)
	if traceLevel >= messageTraceLevel {
		call.Log(slog.LevelInfo, "diameter message", slog.String("app", x.Line.Name), slog.String("tree", tree))
	}
}

// messageTraceLevel is the trace level from which messages are logged. They hold subscriber data.
const messageTraceLevel = 2
