package soap

import (
	"fmt"
	"net/http"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// Fault codes, as SOAP 1.1 spells them.
const (
	codeClient          = "Client"
	codeServer          = "Server"
	codeVersionMismatch = "VersionMismatch"
	codeMustUnderstand  = "MustUnderstand"
)

// fault is a SOAP fault of either version.
type fault struct {
	Code   string
	Reason string
	Detail string // XML
	Action string // for WS-Addressing, if the WSDL declares one

	status       int    // if not the version's usual one
	securityCode string // a code of WS-Security, which refines Client
	headers      string // XML for the response's Header
}

func clientFault(format string, args ...any) *fault {
	return &fault{Code: codeClient, Reason: fmt.Sprintf(format, args...)}
}

func overloadFault(reason string) *fault {
	return &fault{Code: codeServer, Reason: reason, status: http.StatusServiceUnavailable}
}

func (f *fault) withStatus(status int) *fault {
	f.status = status
	return f
}

// outcome is the metric label for a call that ended in f, which may be nil.
func (f *fault) outcome() string {
	switch {
	case f == nil:
		return "ok"
	case f.status == http.StatusServiceUnavailable:
		return "overload"
	case f.status == http.StatusUnauthorized || f.securityCode != "":
		return "unauthenticated"
	case f.Code == codeServer:
		return "server_fault"
	}
	return "client_fault"
}

func (f *fault) httpStatus(v *version) int {
	switch {
	case f.status != 0:
		return f.status
	case v == soap12 && f.Code == codeClient:
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

func (f *fault) appendTo(out []byte, v *version) []byte {
	if v == soap12 {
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
	if f.securityCode == "" && (f.Code == codeClient || f.Code == codeServer) {
		out = fmt.Appendf(out, "<detail>%s</detail>", f.Detail)
	}
	return append(out, "</soap:Fault>"...)
}

func (f *fault) append12(out []byte) []byte {
	code := f.Code
	switch code {
	case codeClient:
		code = "Sender"
	case codeServer:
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
