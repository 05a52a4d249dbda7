package soap

import (
	"net/http"
	"strconv"

	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

func (x *exchange) respond(w http.ResponseWriter, answer envelope.Reply) {
	status, action := http.StatusOK, ""
	if answer.Fault != nil {
		status = answer.Fault.HTTPStatus(x.envelope.Version)
	} else if op := x.target.Operation; op != nil && op.Output != nil {
		action = op.ReplyAction(x.envelope.AddressedAction())
	} else if len(answer.Body) == 0 { // a one-way operation
		x.finish(answer, nil)
		w.WriteHeader(http.StatusAccepted)
		return
	}
	headers := x.envelope.ResponseHeaders(answer.Fault, action)
	buffer := x.server.buffers.get()
	defer x.server.buffers.put(buffer)
	buffer.Write(envelope.Append(buffer.AvailableBuffer(), x.envelope.Version, headers, answer))
	x.finish(answer, buffer.Bytes())

	header := w.Header()
	switch status {
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		header.Set("Retry-After", strconv.Itoa(max(1, answer.Fault.RetryAfter)))
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Basic realm="Tollbridge", charset="UTF-8"`)
	}
	if x.unread {
		header.Set("Connection", "close")
		_ = http.NewResponseController(w).EnableFullDuplex() // or net/http would wait for more of the body first
	}
	header["Content-Type"] = []string{x.envelope.Version.ContentType}
	header["Content-Length"] = []string{strconv.Itoa(buffer.Len())}
	w.WriteHeader(status)
	_, _ = w.Write(buffer.Bytes()) // nothing can be done for a client that has gone
}
