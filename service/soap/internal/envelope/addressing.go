package envelope

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// The two versions of WS-Addressing.
const (
	addressing2005 = "http://www.w3.org/2005/08/addressing"
	addressing2004 = "http://schemas.xmlsoap.org/ws/2004/08/addressing"
)

// addressing is what a request's WS-Addressing headers say. namespace is empty if it has none.
type addressing struct {
	namespace, action, messageID string
}

// IsAddressing reports whether a block is one of WS-Addressing that this package processes.
func IsAddressing(block *xmltree.Node) bool {
	return (block.Space == addressing2005 || block.Space == addressing2004) &&
		slices.Contains([]string{"Action", "To", "From", "MessageID", "RelatesTo", "ReplyTo", "FaultTo"}, block.Name)
}

// ReadAddressing takes the action from WS-Addressing, and notes what the response must echo.
func (e *Request) ReadAddressing() (refusal *Fault) {
	for block := range e.Headers() {
		if !IsAddressing(block) {
			continue
		}
		e.addressing.namespace = block.Space
		switch text := xmltree.TrimSpace(block.Text); block.Name {
		case "Action":
			e.Action, e.addressing.action = text, text
		case "MessageID":
			e.addressing.messageID = text
		case "ReplyTo", "FaultTo":
			address := block.Child("Address")
			if address != nil && !strings.HasSuffix(xmltree.TrimSpace(address.Text), "/anonymous") && xmltree.TrimSpace(address.Text) != addressing2005+"/none" {
				refusal = ClientFault("%s must be the anonymous address: replies go only over the request's own connection", block.Name)
			}
		}
	}
	return refusal
}

// addressingHeaders gives the response's blocks.
func (e *Request) addressingHeaders(failure *Fault, outputAction string) string {
	a := &e.addressing
	if a.namespace == "" {
		return ""
	}
	action := a.action + "Response"
	switch {
	case failure != nil && a.namespace == addressing2005:
		action = cmp.Or(failure.Action, a.namespace+"/soap/fault")
	case failure != nil:
		action = cmp.Or(failure.Action, a.namespace+"/fault")
	default:
		action = cmp.Or(outputAction, action)
	}
	const block = `<wsa:%s xmlns:wsa="%s">%s</wsa:%[1]s>`
	headers := fmt.Sprintf(block, "Action", a.namespace, xmltree.Escape(action))
	if a.messageID != "" {
		headers += fmt.Sprintf(block, "RelatesTo", a.namespace, xmltree.Escape(a.messageID))
	}
	if a.namespace == addressing2004 {
		headers += fmt.Sprintf(block, "To", a.namespace, a.namespace+"/role/anonymous")
	}
	return headers
}
