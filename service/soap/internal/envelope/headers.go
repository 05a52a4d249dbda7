package envelope

import (
	"fmt"
	"iter"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// Headers yields the header blocks that are addressed to this node.
func (e *Request) Headers() iter.Seq[*xmltree.Node] {
	return func(yield func(*xmltree.Node) bool) {
		for block := range e.header.Children() {
			role, _ := block.Lookup(e.Version.Namespace, e.Version.roleAttribute)
			if slices.Contains(e.Version.ourRoles, xmltree.TrimSpace(role)) && !yield(block) {
				return
			}
		}
	}
}

// IsMandatory reports whether a block has mustUnderstand set.
func (e *Request) IsMandatory(block *xmltree.Node) bool {
	flag, _ := block.Lookup(e.Version.Namespace, "mustUnderstand")
	return IsTrue(flag)
}

// NotUnderstood is the fault for a mandatory block that nothing processes.
func (e *Request) NotUnderstood(block *xmltree.Node) *Fault {
	refusal := &Fault{Code: codeMustUnderstand, Reason: fmt.Sprintf("header %.80s in namespace %.120q is not understood", block.Name, block.Space)}
	if e.Version == SOAP12 && block.Space != "" && block.Space != xmltree.XMLNamespace {
		refusal.headers = fmt.Sprintf(`<soap:NotUnderstood xmlns:h="%s" qname="h:%s"/>`, xmltree.Escape(block.Space), block.Name)
	}
	return refusal
}

// ResponseHeaders gives the blocks that answer the request's. The fault may be nil, and the output's action empty.
func (e *Request) ResponseHeaders(failure *Fault, outputAction string) string {
	headers := e.addressingHeaders(failure, outputAction) + e.securityHeader()
	if failure != nil {
		return failure.headers + headers
	}
	return headers
}

// IsTrue reads an xsd:boolean.
func IsTrue(value string) bool {
	value = xmltree.TrimSpace(value)
	return value == "1" || value == "true"
}
