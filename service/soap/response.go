package soap

import (
	"net/http"
	"strconv"
)

func (x *exchange) respond(w http.ResponseWriter, answer reply) {
	status, headers := http.StatusOK, ""
	if answer.fault != nil {
		status, headers = answer.fault.httpStatus(x.version), answer.fault.headers
	} else if x.target.Operation.Output == nil {
		x.finish(answer, nil)
		w.WriteHeader(http.StatusAccepted)
		return
	}
	headers += x.addressingHeaders(answer.fault) + x.securityHeader()
	buffer := x.server.buffers.get()
	defer x.server.buffers.put(buffer)
	buffer.Write(appendEnvelope(buffer.AvailableBuffer(), x.version, headers, answer))
	x.finish(answer, buffer.Bytes())

	header := w.Header()
	switch status {
	case http.StatusServiceUnavailable:
		header.Set("Retry-After", "1")
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", `Basic realm="Tollbridge", charset="UTF-8"`)
	}
	header["Content-Type"] = []string{x.version.contentType}
	header["Content-Length"] = []string{strconv.Itoa(buffer.Len())}
	w.WriteHeader(status)
	_, _ = w.Write(buffer.Bytes()) // nothing can be done for a client that has gone
}

func appendEnvelope(out []byte, v *version, headers string, answer reply) []byte {
	out = append(out, `<?xml version="1.0" encoding="utf-8"?>`+"\n"+`<soap:Envelope xmlns:soap="`...)
	out = append(append(out, v.namespace...), `">`...)
	if headers != "" {
		out = append(out, "<soap:Header>"+headers+"</soap:Header>"...)
	}
	out = append(out, "<soap:Body>"...)
	if answer.fault != nil {
		out = answer.fault.appendTo(out, v)
	}
	return append(append(out, answer.body...), "</soap:Body></soap:Envelope>\n"...)
}
