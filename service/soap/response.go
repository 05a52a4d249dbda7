package soap

import (
	"cmp"
	"net/http"

	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// usualBytes is room for most envelopes, beside their Body.
const usualBytes = 512

func (x *soapCall) respond(answer envelope.Reply) {
	body, status, mediaType := []byte(nil), http.StatusAccepted, ""
	switch room := make([]byte, 0, usualBytes+len(answer.Body)); {
	case answer.Fault == nil && len(answer.Body) == 0 && !x.target.hasOutput():
	case x.json != nil:
		body, status, mediaType = x.appendJSON(room, answer)
	default:
		body, status, mediaType = x.appendSOAP(room, answer)
	}
	if x.Call.Trace != nil {
		x.showResponse(answer, body)
	}
	fault := cmp.Or(answer.Fault, &envelope.Fault{})
	x.Finish(answer.Fault.Outcome(), fault.Reason)
	x.Respond(status, fault.RetryAfter, mediaType, body)
}

// hasOutput is false for a one-way operation.
func (t *Target) hasOutput() bool { return t.Operation != nil && t.Operation.Output != nil }

// appendSOAP appends a reply, and gives its status and media type.
func (x *soapCall) appendSOAP(out []byte, answer envelope.Reply) (_ []byte, status int, mediaType string) {
	status = http.StatusOK
	action := ""
	version := x.envelope.Version
	if answer.Fault != nil {
		status = answer.Fault.HTTPStatus(version)
	} else if x.target.hasOutput() {
		action = x.target.Operation.ReplyAction(x.envelope.AddressedAction())
	}
	return envelope.Append(out, version, x.envelope.ResponseHeaders(answer.Fault, action), answer), status, version.ContentType
}
