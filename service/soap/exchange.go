package soap

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap/internal/access"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// exchange is one SOAP call from its first byte to its last.
type exchange struct {
	*endpoint
	http      *http.Request
	start     time.Time
	envelope  envelope.Request
	json      *jsonCall // nil for SOAP
	loan      access.Loan
	unread    bool // whether the client may still be sending the body
	abandoned bool // whether there is no room even to wait for that

	basic    access.Caller   // what the HTTP headers alone show
	user     *access.Account // nil without authentication
	nonce    []byte
	claims   bearer.Claims // nil without a bearer token
	admitted bool

	contract *Contract
	target   *Target // nil until an operation is selected
	call     logic.Call
	script   scriptState
	failed   bool   // whether the script could not give a reply of its own
	key      string // the replay key's value
	replayed bool
	standing calllog.Standing // of the key, for a fault
	// ownsPayments says that the script's fault is meant to leave money moved.
	ownsPayments bool
}

func (e *endpoint) serveCall(w http.ResponseWriter, r *http.Request) {
	metrics := e.server.metrics
	metrics.inFlight.Inc()
	defer metrics.inFlight.Dec()
	x := &exchange{endpoint: e, http: r, start: time.Now(), envelope: envelope.Request{Version: envelope.SOAP11}}
	x.call.ID = w.Header()[requestIDHeader][0]
	x.call.Catalog = e.Engine.Catalog()
	x.contract = e.contract(x.call.Catalog)
	x.loan.Budget = &e.server.budget
	defer x.loan.ShrinkTo(0)
	if e.server.options.AccessLog != nil {
		x.call.Trail = &logic.Trail{}
	}
	if e.Engine.TraceLevel() > 0 {
		x.call.Trace = &trace.Trace{ID: x.call.ID, Start: x.start}
	}
	x.call.Spans = e.server.options.Tracer.Serve(r.Header, x.call.ID, x.call.Trace)
	// Under load, each yield queues the request behind the others that are ready. The first keeps
	// new requests from overtaking older ones, which shortens the tail. After the second the responses
	// go out back to back, which costs the kernel far fewer wake-ups of the receiving side.
	x.yield()
	answer := x.answer(w)
	x.yield()
	x.respond(w, answer)
	if x.unread {
		x.drain(w)
	}
}

// manyHeaders is far more than any client sends.
const manyHeaders = 100

// yield keeps a request with many headers out of the queue, where no budget would count their memory.
func (x *exchange) yield() {
	if len(x.http.Header) < manyHeaders {
		runtime.Gosched()
	}
}

// answer has the steps of a call, in order.
func (x *exchange) answer(w http.ResponseWriter) envelope.Reply {
	defer x.leave()
	refusal := x.readEnvelope(w)
	if refusal == nil {
		x.envelope.ReadAddressing()
		refusal = x.authenticate()
	}
	if refusal == nil {
		// A wrong operation still counts against the caller's limits, and spends its nonce.
		wrong := x.do((*exchange).dispatch, (*exchange).authorize)
		refusal = cmp.Or(x.do((*exchange).admit, (*exchange).spendNonce), wrong)
	}
	if refusal != nil {
		return envelope.Reply{Fault: refusal}
	}
	refusal = x.check()
	switch key, known := x.server.replayKey(x.target); {
	case key != "" && known:
		return x.runOnce(key, refusal)
	case !known && x.mayHaveHadKey():
		x.log(slog.LevelError, "request failed", slog.String("error", x.target.Script.Path+" was refused, so its replay key is not known"))
		return envelope.Reply{Fault: undeterminedKey()}
	case refusal != nil:
		return envelope.Reply{Fault: refusal}
	}
	answer := x.runUnkeyed()
	if answer.Fault != nil && x.summary().Progress == calllog.SomethingUnknown {
		x.standing = calllog.NotKnown
	}
	return answer
}

// check has the steps whose refusal gives way to the stored reply of an earlier try.
func (x *exchange) check() *envelope.Fault {
	return x.do((*exchange).checkScript, (*exchange).checkHeaders, (*exchange).checkTarget, (*exchange).readArguments)
}

// do stops at the first step that refuses.
func (x *exchange) do(steps ...func(*exchange) *envelope.Fault) *envelope.Fault {
	for _, step := range steps {
		if refusal := step(x); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (x *exchange) dispatch() *envelope.Fault {
	if x.json != nil {
		x.target = x.json.target
		return x.json.refusal
	}
	var element wsdl.Name
	if node := x.envelope.Operation; node != nil {
		element = wsdl.Name{Space: node.Space, Local: node.Name}
	}
	var err error
	x.target, err = x.contract.find(element, x.envelope.Action, x.partNames)
	if err != nil {
		return cmp.Or(x.checkAnyHeaders(), envelope.ClientFault("%v", err))
	}
	return nil
}

func (x *exchange) partNames() (names []string) {
	for part := range x.envelope.Operation.Children() {
		names = append(names, part.Name)
	}
	return names
}

func (x *exchange) checkScript() *envelope.Fault {
	if err := x.contract.unusable(x.target); err != nil {
		return x.failure(err)
	}
	x.call.Script = x.target.Script
	x.call.Request = x.requestTable
	x.call.User = x.callerID()
	return nil
}

// operation is the name in metrics and logs.
func (x *exchange) operation() string {
	if x.target == nil {
		return unknownOperation
	}
	return x.target.Name
}

func (x *exchange) runUnkeyed() envelope.Reply {
	x.call.Log = x.server.options.Replay.Unkeyed(x.describeUnkeyed)
	answer := x.run()
	x.call.Log.End(x.exitFor(answer))
	return answer
}

func (x *exchange) run() (answer envelope.Reply) {
	x.script.exchange = x
	logic.Keep(&x.call, &x.script)
	x.Engine.Execute(&x.call, func(result lua.LValue, err error) { answer = x.conclude(result, err) })
	return answer
}

func (x *exchange) conclude(result lua.LValue, err error) envelope.Reply {
	if err == nil {
		var body []byte
		body, err = x.writeResult(result)
		if err == nil {
			return envelope.Reply{Body: body, Headers: x.script.headers}
		}
	} else if raised, ok := errors.AsType[*scriptFault](err); ok {
		if err = x.writeDetail(raised); err == nil {
			if f := &raised.fault; x.summary().Progress == calllog.SomethingUnknown && !strings.Contains(f.Reason, outcomeUnknown) {
				f.Reason += " (" + outcomeUnknown + ")" // whatever the script believes
			}
			x.reportPaymentsBehind(raised)
			return envelope.Reply{Fault: &raised.fault, Headers: x.script.headers}
		}
	}
	return envelope.Reply{Fault: x.failure(err)}
}

// reportPaymentsBehind is for a script's own fault. Unless the script says that it tells of its payments, the gateway does, and lists them.
func (x *exchange) reportPaymentsBehind(raised *scriptFault) {
	x.ownsPayments = raised.afterPayment
	payments := x.call.Log.Payments()
	counter := x.server.metrics.faultsAfterPayment.WithLabelValues(x.operation()) // from any fault on, so that an alert sees the first
	if raised.afterPayment || len(payments) == 0 {
		return
	}
	counter.Inc()
	log := x.call.Log
	log.OwePayments("the script raised a fault after this answer")
	raised.fault.Reason = strings.TrimSuffix(raised.fault.Reason, ".") + ". " + log.Summary().Account
	x.log(slog.LevelWarn, "script raised a fault after a payment", slog.String("payments", calllog.ListPayments(payments)),
		slog.String("fix", "give the money back, or add after_payment = true to soap.fault"))
}

// failure logs the whole error, and tells the caller only what it needs to decide on a retry.
func (x *exchange) failure(err error) *envelope.Fault {
	x.failed = true
	if errors.Is(err, calls.ErrStop) {
		return x.serverFault("the call was stopped", "") // the call log knows why, and gives the reply
	}
	if errors.Is(err, logic.ErrBusy) {
		return envelope.OverloadFault("the gateway is at its limit of concurrent requests; nothing was done, try again shortly")
	}
	if errors.Is(err, logic.ErrHalted) {
		return envelope.OverloadFault("the gateway cannot write its event records, so this attempt was not run; try again later")
	}
	if x.wasTurnedAway(err) {
		x.call.Trace.Add(trace.Log, err.Error(), "")
		return envelope.OverloadFault("a server behind the gateway is at its limit, so the request was not carried out; try again shortly")
	}
	reason := "internal error"
	traceback := ""
	attrs := []slog.Attr{slog.String("error", err.Error())}
	if script, ok := errors.AsType[*logic.ScriptError](err); ok {
		traceback = script.Traceback
		attrs = append(attrs, slog.String("traceback", script.Traceback))
		if script.Cause != "" {
			reason = script.Cause
		}
	} else if errors.Is(err, logic.ErrTimeout) {
		reason = "the handler timed out"
	}
	x.log(slog.LevelError, "request failed", attrs...)
	x.call.Trace.Add(trace.Log, "ERROR "+err.Error(), traceback)
	if x.lackedStore(reason) {
		return envelope.OverloadFault("the store is unavailable, so this attempt was not carried out; try again later")
	}
	return x.failureFault(reason)
}

// wasTurnedAway reports whether a call has failed for want of a place at a server, with nothing carried out.
func (x *exchange) wasTurnedAway(err error) bool {
	script, isScripts := errors.AsType[*logic.ScriptError](err)
	return isScripts && script.Cause != "" && x.call.WasTurnedAway && x.summary().Standing == calllog.NotCarriedOut
}

// serverFault ends with the account of the call's payments, which may be empty.
func (x *exchange) serverFault(reason, account string) *envelope.Fault {
	reason = fmt.Sprintf("%s (request id %s)", reason, x.call.ID)
	if account != "" {
		reason += ". " + account
	}
	return &envelope.Fault{Code: envelope.CodeServer, Reason: reason}
}

func (x *exchange) log(level slog.Level, message string, attrs ...slog.Attr) {
	attrs = append(attrs, slog.String("request_id", x.call.ID), slog.String("operation", x.operation()))
	x.server.options.Logger.LogAttrs(x.http.Context(), level, message, x.call.Spans.AppendIDs(attrs)...)
}
