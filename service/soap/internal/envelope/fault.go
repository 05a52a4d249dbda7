package envelope

import (
	"fmt"
	"net/http"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// Fault codes, as SOAP 1.1 spells them.
const (
	CodeClient          = "Client"
	CodeServer          = "Server"
	codeVersionMismatch = "VersionMismatch"
	codeMustUnderstand  = "MustUnderstand"
)

// Fault is a SOAP fault of either version.
type Fault struct {
	Code   string
	Reason string
	Detail string // XML
	Action string // for WS-Addressing, if the WSDL declares one
	// RetryAfter is in seconds. It goes out with 429 and 503, as 1 at least.
	RetryAfter int

	status       int    // if not the version's usual one
	securityCode string // a code of WS-Security, which refines Client
	headers      string // XML for the response's Header
}

// ClientFault blames the request.
func ClientFault(format string, args ...any) *Fault {
	return &Fault{Code: CodeClient, Reason: fmt.Sprintf(format, args...)}
}

// OverloadFault goes out with 503, and invites a retry.
func OverloadFault(reason string) *Fault {
	return &Fault{Code: CodeServer, Reason: reason, status: http.StatusServiceUnavailable}
}

// WithStatus replaces the version's usual HTTP status.
func (f *Fault) WithStatus(status int) *Fault {
	f.status = status
	return f
}

// Outcome is the metric label for a call that ended in f, which may be nil.
func (f *Fault) Outcome() string {
	switch {
	case f == nil:
		return "ok"
	case f.status == http.StatusServiceUnavailable:
		return "overload"
	case f.status == http.StatusTooManyRequests:
		return "limited"
	case f.status == http.StatusUnauthorized || f.securityCode != "":
		return "unauthenticated"
	case f.Code == CodeServer:
		return "server_fault"
	}
	return "client_fault"
}

// HTTPStatus is the status that the fault goes out with.
func (f *Fault) HTTPStatus(v *Version) int {
	switch {
	case f.status != 0:
		return f.status
	case v == SOAP12 && f.Code == CodeClient:
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

func (f *Fault) appendTo(out []byte, v *Version) []byte {
	if v == SOAP12 {
		return f.append12(out)
	}
	out = append(out, "<soap:Fault>"...)
	if f.securityCode != "" {
		out = fmt.Appendf(out, `<faultcode xmlns:wsse="%s">wsse:%s</faultcode>`, securityNamespace, f.securityCode)
	} else {
		out = fmt.Appendf(out, "<faultcode>soap:%s</faultcode>", f.Code)
	}
	out = fmt.Appendf(out, "<faultstring>%s</faultstring>", xmltree.Escape(f.Reason))
	// SOAP 1.1, section 4.4: a fault about the Body has a detail, and one about a header has none.
	if f.securityCode == "" && (f.Code == CodeClient || f.Code == CodeServer) {
		out = fmt.Appendf(out, "<detail>%s</detail>", f.Detail)
	}
	return append(out, "</soap:Fault>"...)
}

func (f *Fault) append12(out []byte) []byte {
	code := f.Code
	switch code {
	case CodeClient:
		code = "Sender"
	case CodeServer:
		code = "Receiver"
	}
	out = fmt.Appendf(out, "<soap:Fault><soap:Code><soap:Value>soap:%s</soap:Value>", code)
	if f.securityCode != "" {
		out = fmt.Appendf(out, `<soap:Subcode><soap:Value xmlns:wsse="%s">wsse:%s</soap:Value></soap:Subcode>`, securityNamespace, f.securityCode)
	}
	out = fmt.Appendf(out, `</soap:Code><soap:Reason><soap:Text xml:lang="en">%s</soap:Text></soap:Reason>`, xmltree.Escape(f.Reason))
	if f.Detail != "" {
		out = fmt.Appendf(out, "<soap:Detail>%s</soap:Detail>", f.Detail)
	}
	return append(out, "</soap:Fault>"...)
}
