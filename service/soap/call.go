package soap

import (
	"bytes"
	"cmp"
	"errors"
	"log/slog"
	"net/http"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// soapCall is one SOAP call from its first byte to its last.
type soapCall struct {
	*endpoint
	*front.Request
	envelope envelope.Request
	json     *jsonCall // nil for SOAP
	nonce    []byte

	contract *Contract
	target   *Target // nil until an operation is selected
	script   scriptState
	// reply is that of the script's last run.
	reply envelope.Reply
	// ownsPayments says that the script's fault is meant to leave money moved.
	ownsPayments bool
}

func (e *endpoint) newExchange(r *front.Request) *soapCall {
	return &soapCall{endpoint: e, Request: r, envelope: envelope.Request{Version: envelope.SOAP11}, contract: e.contract(r.Call.Catalog)}
}

func (e *endpoint) serveCall(w http.ResponseWriter, r *http.Request) {
	x := e.newExchange(e.server.Begin(e.Engine, w, r))
	defer x.End()
	x.respond(x.answer())
}

// faultOf gives nil for nil.
func faultOf(refusal *front.Refusal) *envelope.Fault {
	if refusal == nil {
		return nil
	}
	fault := &envelope.Fault{Code: envelope.CodeClient, Subcode: envelope.Subcode{Path: refusal.Code}, Reason: refusal.Reason, RetryAfter: refusal.RetryAfter}
	if refusal.Status >= http.StatusInternalServerError || refusal.Status == http.StatusTooManyRequests {
		fault.Code = envelope.CodeServer
	}
	if refusal.Status == http.StatusBadRequest {
		return fault // whose status depends on the version
	}
	return fault.WithStatus(refusal.Status)
}

// answer has the steps of a call, in order.
func (x *soapCall) answer() envelope.Reply {
	defer x.Leave()
	refusal := x.readEnvelope()
	if refusal == nil {
		x.envelope.ReadAddressing()
		refusal = x.authenticate()
	}
	if refusal == nil {
		// A wrong operation still counts against the caller's limits, and spends its nonce.
		wrong := x.do((*soapCall).dispatch, (*soapCall).authorize)
		refusal = cmp.Or(x.do((*soapCall).admit, (*soapCall).spendNonce), wrong)
	}
	if refusal != nil {
		return envelope.Reply{Fault: refusal}
	}
	if x.json != nil && x.json.isCheck {
		return x.checkRequests()
	}
	refusal = x.check()
	switch key, known := x.server.replayKey(x.target); {
	case key != "" && known && refusal == nil && x.lacksOptionalKey(key):
		x.RunWithoutKey(x.describe, x.run)
		return x.reply
	case key != "" && known:
		return x.runOnce(key, refusal)
	case !known && x.MayHaveHadKey(x.target.Script):
		x.Log(slog.LevelError, "request failed", slog.String("error", x.target.Script.Path+" was refused, so its replay key is not known"))
		return envelope.Reply{Fault: faultOf(front.UndeterminedKey())}
	case refusal != nil:
		return envelope.Reply{Fault: refusal}
	}
	return x.runUnkeyed()
}

func (x *soapCall) readEnvelope() (fault *envelope.Fault) {
	x.envelope.ReadLabels(x.HTTP.Header)
	if isLabelledJSON(x.HTTP) {
		x.json = &jsonCall{}
	}
	refusal := x.ReadBody(x.Authenticate != "", func(body []byte) { fault = x.parse(body) })
	return cmp.Or(faultOf(refusal), fault)
}

func (x *soapCall) parse(body []byte) *envelope.Fault {
	x.noteFormat(body)
	if x.json != nil {
		return x.readJSON(body)
	}
	if refusal := x.Borrow(bytes.Count(body, []byte{'<'}) + bytes.Count(body, []byte{'='})); refusal != nil {
		return faultOf(refusal)
	}
	return x.parseEnvelope(body)
}

func (x *soapCall) parseEnvelope(raw []byte) *envelope.Fault {
	if refusal := x.envelope.Parse(raw); refusal != nil {
		return refusal
	}
	x.showRequest()
	return x.envelope.Open()
}

func (x *soapCall) admit() *envelope.Fault { return faultOf(x.Admit(x.Authenticate != "")) }

// check has the steps whose refusal gives way to the stored reply of an earlier try.
func (x *soapCall) check() *envelope.Fault {
	return x.do((*soapCall).checkScript, (*soapCall).checkHeaders, (*soapCall).checkTarget, (*soapCall).readArguments)
}

// do stops at the first step that refuses.
func (x *soapCall) do(steps ...func(*soapCall) *envelope.Fault) *envelope.Fault {
	for _, step := range steps {
		if refusal := step(x); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (x *soapCall) dispatch() *envelope.Fault {
	refusal := x.selectTarget()
	if x.target != nil {
		x.Operation = x.target.Name
	}
	return refusal
}

func (x *soapCall) selectTarget() *envelope.Fault {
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

func (x *soapCall) partNames() (names []string) {
	for part := range x.envelope.Operation.Children() {
		names = append(names, part.Name)
	}
	return names
}

func (x *soapCall) checkScript() *envelope.Fault {
	if err := x.contract.unusable(x.target); err != nil {
		return faultOf(x.Failure(err))
	}
	x.Call.Script = x.target.Script
	x.Call.Request = x.requestTable
	x.Call.User = x.CallerID()
	return nil
}

func (x *soapCall) runUnkeyed() envelope.Reply {
	x.RunUnkeyed(x.describe, x.run)
	return x.reply
}

// run is a front.Script.
func (x *soapCall) run(isAgain bool) calllog.Reply {
	if isAgain {
		x.script = scriptState{}
		x.readArguments() // they were found to be good, but the earlier run may have changed them
	}
	x.script.call = x
	logic.Keep(&x.Call, &x.script)
	x.Engine.Execute(&x.Call, func(result lua.LValue, err error) { x.reply = x.conclude(result, err) })
	return toStored(x.reply)
}

func (x *soapCall) conclude(result lua.LValue, err error) envelope.Reply {
	if err == nil {
		var body []byte
		body, err = x.writeResult(result)
		if err == nil {
			return envelope.Reply{Body: body, Headers: x.script.headers}
		}
	} else if raised, ok := errors.AsType[*scriptFault](err); ok {
		if err = x.writeDetail(raised); err == nil {
			x.ownsPayments = raised.afterPayment
			raised.fault.Reason = x.Truthful(raised.fault.Reason, raised.afterPayment)
			return envelope.Reply{Fault: &raised.fault, Headers: x.script.headers}
		}
	}
	return envelope.Reply{Fault: faultOf(x.Failure(err))}
}
