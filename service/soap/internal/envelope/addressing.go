package envelope

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// The two versions of WS-Addressing.
const (
	addressing2005 = "http://www.w3.org/2005/08/addressing"
	addressing2004 = "http://schemas.xmlsoap.org/ws/2004/08/addressing"
)

// maxEchoedBytes bounds the reference parameters of one endpoint, each of which repeats every namespace in scope.
const maxEchoedBytes = 64 << 10

// addressing is what a request's WS-Addressing headers say. namespace is empty if it has none.
type addressing struct {
	namespace, action, messageID string
	// replyHeaders and faultHeaders are the reference parameters that go back. Without a FaultTo, the second is nil.
	replyHeaders string
	faultHeaders *string
	refusal      *Fault
}

// IsAddressing reports whether a block is one of WS-Addressing that this package processes.
func IsAddressing(block *xmltree.Node) bool {
	return (block.Space == addressing2005 || block.Space == addressing2004) &&
		slices.Contains([]string{"Action", "To", "From", "MessageID", "RelatesTo", "ReplyTo", "FaultTo"}, block.Name)
}

// ReadAddressing takes the action from WS-Addressing, and notes what the response must echo.
func (e *Request) ReadAddressing() {
	a := &e.addressing
	for block := range e.Headers() {
		if !IsAddressing(block) {
			continue
		}
		a.namespace = block.Space
		switch text := xmltree.TrimSpace(block.Text); block.Name {
		case "Action":
			if a.action != "" && a.action != text {
				a.refuse(block, "InvalidCardinality", "there is more than one Action")
			}
			e.Action = text
			a.action = text
		case "MessageID":
			a.messageID = text
		case "ReplyTo":
			a.replyHeaders = e.readEndpoint(block)
		case "FaultTo":
			a.faultHeaders = new(e.readEndpoint(block))
		}
	}
}

// readEndpoint gives an endpoint's reference parameters as header blocks.
func (e *Request) readEndpoint(block *xmltree.Node) string {
	a := &e.addressing
	if address := block.Child("Address"); address != nil {
		if text := xmltree.TrimSpace(address.Text); !strings.HasSuffix(text, "/anonymous") && text != addressing2005+"/none" {
			a.refuse(block, "OnlyAnonymousAddressSupported", block.Name+" must be the anonymous address: replies go only over the request's own connection")
			return ""
		}
	}
	var headers strings.Builder
	for _, holder := range []*xmltree.Node{block.Child("ReferenceProperties"), block.Child("ReferenceParameters")} {
		for parameter := range holder.Children() {
			mark := ""
			if _, marked := parameter.Lookup(addressing2005, "IsReferenceParameter"); !marked && a.namespace == addressing2005 {
				mark = markOf(parameter)
			}
			headers.WriteString(holder.Excerpt(e.Source, parameter, mark))
			if headers.Len() > maxEchoedBytes {
				a.refuse(block, "InvalidEPR", "the reference parameters of "+block.Name+" are larger than 64 KiB")
				return ""
			}
		}
	}
	return headers.String()
}

// markOf uses a prefix that is free at the parameter.
func markOf(parameter *xmltree.Node) string {
	prefix := "ref"
	for _, _, taken := parameter.Resolve(prefix + ":x"); taken; _, _, taken = parameter.Resolve(prefix + ":x") {
		prefix += "_"
	}
	return fmt.Sprintf(` xmlns:%s="%s" %[1]s:IsReferenceParameter="true"`, prefix, addressing2005)
}

func (a *addressing) refuse(block *xmltree.Node, subcode, reason string) {
	if a.namespace == addressing2004 {
		a.refusal = a.fault(reason, "", "InvalidMessageInformationHeader")
	} else {
		a.refusal = a.fault(reason, a.element("ProblemHeaderQName", "wsa:"+block.Name), "InvalidAddressingHeader", subcode)
	}
}

// fault follows the SOAP binding of WS-Addressing, section 6.
func (a *addressing) fault(reason, detail string, subcodes ...string) *Fault {
	return &Fault{
		Code: CodeClient, Reason: reason, Action: a.namespace + "/fault",
		Subcode: Subcode{Space: a.namespace, Path: strings.Join(subcodes, "."), prefix: "wsa"}, headerDetail: detail,
	}
}

func (a *addressing) element(name, content string) string {
	return fmt.Sprintf(`<wsa:%s xmlns:wsa="%s">%s</wsa:%[1]s>`, name, a.namespace, content)
}

// CheckAddressing gives the fault for what is wrong with the WS-Addressing headers, or nil.
func (e *Request) CheckAddressing() *Fault {
	const missing = "a request with a MessageID needs an Action"
	switch a := &e.addressing; {
	case a.refusal != nil || a.action != "" || a.messageID == "":
		return a.refusal
	case a.namespace == addressing2004:
		return a.fault(missing, "", "MessageInformationHeaderRequired")
	default:
		return a.fault(missing, a.element("ProblemHeaderQName", "wsa:Action"), "MessageAddressingHeaderRequired")
	}
}

// AddressedAction is the action that WS-Addressing gives, or "".
func (e *Request) AddressedAction() string { return e.addressing.action }

// WrongAction is the fault for an action that does not fit the Body.
func (e *Request) WrongAction(operation string) *Fault {
	a := &e.addressing
	reason := fmt.Sprintf("the action %.200q is not that of %s, which the Body asks for", e.Action, operation)
	if a.action == "" {
		return ClientFault("%s", reason)
	}
	detail := a.element("Action", xmltree.Escape(a.action))
	if a.namespace == addressing2005 {
		detail = a.element("ProblemAction", detail)
	}
	return a.fault(reason, detail, "ActionNotSupported")
}

// addressingHeaders gives the response's blocks.
func (e *Request) addressingHeaders(failure *Fault, outputAction string) (headers string) {
	a := &e.addressing
	if a.namespace == "" {
		return ""
	}
	action, parameters := outputAction, a.replyHeaders
	switch {
	case failure != nil && a.namespace == addressing2005:
		action = cmp.Or(failure.Action, a.namespace+"/soap/fault")
	case failure != nil:
		action = cmp.Or(failure.Action, a.namespace+"/fault")
	case action == "" && a.action != "":
		action = a.action + "Response"
	}
	if action != "" {
		headers = a.element("Action", xmltree.Escape(action))
	}
	if a.messageID != "" {
		headers += a.element("RelatesTo", xmltree.Escape(a.messageID))
	}
	if a.namespace == addressing2004 {
		headers += a.element("To", a.namespace+"/role/anonymous")
	}
	if failure != nil && a.faultHeaders != nil {
		parameters = *a.faultHeaders
	}
	if failure != nil && failure.headerDetail != "" && e.Version == SOAP11 && a.namespace == addressing2005 {
		headers += a.element("FaultDetail", failure.headerDetail)
	}
	return headers + parameters
}
