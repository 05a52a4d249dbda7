package soap

import (
	"net/http"
	"strconv"

	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

func (x *exchange) respond(w http.ResponseWriter, answer envelope.Reply) {
	if answer.Fault == nil && len(answer.Body) == 0 && !x.target.hasOutput() {
		x.finish(answer, nil)
		w.WriteHeader(http.StatusAccepted)
		return
	}
	appendReply := x.appendSOAP
	if x.json != nil {
		appendReply = x.appendJSON
	}
	buffer := x.server.buffers.get()
	defer x.server.buffers.put(buffer)
	body, status, mediaType := appendReply(buffer.AvailableBuffer(), answer)
	buffer.Write(body)
	if x.json != nil && x.call.Trace != nil {
		body, _, _ = x.appendSOAP(nil, answer) // a trace can hide secrets only in XML
	}
	x.finish(answer, body)

	header := w.Header()
	switch status {
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		header.Set("Retry-After", strconv.Itoa(max(1, answer.Fault.RetryAfter)))
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Basic realm="Tollbridge", charset="UTF-8"`)
		if x.server.options.Tokens != nil {
			header.Add("WWW-Authenticate", `Bearer realm="Tollbridge"`)
		}
	}
	if x.unread {
		header.Set("Connection", "close")
		_ = http.NewResponseController(w).EnableFullDuplex() // or net/http would wait for more of the body first
	}
	header["Content-Type"] = []string{mediaType}
	header["Content-Length"] = []string{strconv.Itoa(buffer.Len())}
	w.WriteHeader(status)
	_, _ = w.Write(buffer.Bytes()) // nothing can be done for a client that has gone
}

// hasOutput is false for a one-way operation.
func (t *Target) hasOutput() bool { return t.Operation != nil && t.Operation.Output != nil }

// appendSOAP appends a reply, and gives its status and media type.
func (x *exchange) appendSOAP(out []byte, answer envelope.Reply) (_ []byte, status int, mediaType string) {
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
