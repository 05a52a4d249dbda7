package soap

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/wsdl"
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

// ourHeaders yields the header blocks that are addressed to this node.
func (x *exchange) ourHeaders() iter.Seq[*xmltree.Node] {
	return func(yield func(*xmltree.Node) bool) {
		for block := range x.envelope.header.Children() {
			role, _ := block.Lookup(x.version.namespace, x.version.roleAttribute)
			if slices.Contains(x.version.ourRoles, xmltree.TrimSpace(role)) && !yield(block) {
				return
			}
		}
	}
}

func isAddressing(block *xmltree.Node) bool {
	return (block.Space == addressing2005 || block.Space == addressing2004) &&
		slices.Contains([]string{"Action", "To", "From", "MessageID", "RelatesTo", "ReplyTo", "FaultTo"}, block.Name)
}

func (x *exchange) readAddressing() (refusal *fault) {
	for block := range x.ourHeaders() {
		if !isAddressing(block) {
			continue
		}
		x.addressing.namespace = block.Space
		switch text := xmltree.TrimSpace(block.Text); block.Name {
		case "Action":
			x.action, x.addressing.action = text, text
		case "MessageID":
			x.addressing.messageID = text
		case "ReplyTo", "FaultTo":
			address := block.Child("Address")
			if address != nil && !strings.HasSuffix(xmltree.TrimSpace(address.Text), "/anonymous") && xmltree.TrimSpace(address.Text) != addressing2005+"/none" {
				refusal = clientFault("%s must be the anonymous address: replies go only over the request's own connection", block.Name)
			}
		}
	}
	return refusal
}

// addressingHeaders gives the response's blocks.
func (x *exchange) addressingHeaders(failure *fault) string {
	a := &x.addressing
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
		action = cmp.Or(x.target.Operation.Output.Action, action)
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

func (x *exchange) declaredHeader(block *xmltree.Node) *wsdl.Element {
	for _, header := range x.target.Operation.Headers {
		if header.Name.Local == block.Name {
			return header
		}
	}
	return nil
}

func (x *exchange) isMandatory(block *xmltree.Node) bool {
	flag, _ := block.Lookup(x.version.namespace, "mustUnderstand")
	return isTrue(flag)
}

// checkHeaders refuses a declared header that breaks the schema, and a mandatory one that nothing here processes.
func (x *exchange) checkHeaders() *fault {
	for block := range x.ourHeaders() {
		switch declared := x.declaredHeader(block); {
		case isSecurity(block), isAddressing(block):
		case declared != nil:
			if _, err := readElement(block, declared); err != nil {
				return clientFault("header %v", within(block.Name, err))
			}
		case x.isMandatory(block):
			return x.notUnderstood(block)
		}
	}
	return nil
}

func (x *exchange) notUnderstood(block *xmltree.Node) *fault {
	refusal := &fault{Code: codeMustUnderstand, Reason: fmt.Sprintf("header %.80s in namespace %.120q is not understood", block.Name, block.Space)}
	if x.version == soap12 && block.Space != "" && block.Space != xmltree.XMLNamespace {
		refusal.headers = fmt.Sprintf(`<soap:NotUnderstood xmlns:h="%s" qname="h:%s"/>`, xmltree.Escape(block.Space), block.Name)
	}
	return refusal
}

// soapHeaders gives a script every block but the credentials.
func (x *exchange) soapHeaders() *lua.LTable {
	table := compat.NewTable(0, 1)
	var repeats repeats
	for block := range x.ourHeaders() {
		if declared := x.declaredHeader(block); declared != nil && !isSecurity(block) {
			value, _ := readElement(block, declared) // checkHeaders has passed it
			repeats.add(table, block.Name, value)
		} else if !isSecurity(block) {
			repeats.add(table, block.Name, readValue(block))
		}
	}
	return table
}
