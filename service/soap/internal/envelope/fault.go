package envelope

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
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
	Code    string
	Subcode Subcode
	Reason  string
	Detail  string // XML
	Action  string // for WS-Addressing, if the WSDL declares one
	// RetryAfter is in seconds. It goes out with 429 and 503, as 1 at least.
	RetryAfter int

	status       int    // if not the version's usual one
	headerDetail string // XML about a header, which SOAP 1.1 keeps out of the detail
	headers      string // XML for the response's Header
}

// Subcode refines a fault's code. SOAP 1.1 writes one without a namespace after the code, and one with a namespace in its place.
type Subcode struct {
	Space string
	Path  string // names, joined by dots

	prefix string // set for the codes of a header's specification
}

func (s Subcode) qualify(name string) (declaration, qname string) {
	if s.Space == "" {
		return "", name
	}
	prefix := cmp.Or(s.prefix, "code")
	return fmt.Sprintf(` xmlns:%s="%s"`, prefix, xmltree.Escape(s.Space)), prefix + ":" + name
}

// ClientFault blames the request.
func ClientFault(format string, args ...any) *Fault {
	return &Fault{Code: CodeClient, Reason: fmt.Sprintf(format, args...)}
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
	case f.status == http.StatusUnauthorized || f.Subcode.prefix == securityPrefix:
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
	declaration := ""
	code := strings.TrimSuffix("soap:"+f.Code+"."+f.Subcode.Path, ".")
	if s := f.Subcode; s.prefix != "" {
		declaration, code = s.qualify(s.Path[strings.LastIndexByte(s.Path, '.')+1:])
	} else if s.Space != "" {
		declaration, code = s.qualify(s.Path)
	}
	out = fmt.Appendf(out, "<faultcode%s>%s</faultcode>", declaration, code)
	out = fmt.Appendf(out, "<faultstring>%s</faultstring>", xmltree.Escape(f.Reason))
	// SOAP 1.1, section 4.4: a fault about the Body has a detail, and one about a header has none.
	if f.Subcode.prefix == "" && (f.Code == CodeClient || f.Code == CodeServer) {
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
	names := strings.FieldsFunc(f.Subcode.Path, func(r rune) bool { return r == '.' })
	for _, name := range names {
		declaration, qname := f.Subcode.qualify(name)
		out = fmt.Appendf(out, "<soap:Subcode><soap:Value%s>%s</soap:Value>", declaration, qname)
	}
	out = append(out, strings.Repeat("</soap:Subcode>", len(names))...)
	out = fmt.Appendf(out, `</soap:Code><soap:Reason><soap:Text xml:lang="en">%s</soap:Text></soap:Reason>`, xmltree.Escape(f.Reason))
	if detail := f.Detail + f.headerDetail; detail != "" {
		out = fmt.Appendf(out, "<soap:Detail>%s</soap:Detail>", detail)
	}
	return append(out, "</soap:Fault>"...)
}
