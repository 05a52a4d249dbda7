package soap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

func (x *exchange) readAddressing() *envelope.Fault { return x.envelope.ReadAddressing() }

func (x *exchange) declaredHeader(block *xmltree.Node) *wsdl.Element {
	for _, header := range x.target.Operation.Headers {
		if header.Name.Local == block.Name {
			return header
		}
	}
	return nil
}

// checkHeaders refuses a declared header that breaks the schema, and a mandatory one that nothing here processes.
func (x *exchange) checkHeaders() *envelope.Fault {
	for block := range x.envelope.Headers() {
		switch declared := x.declaredHeader(block); {
		case envelope.IsSecurity(block), envelope.IsAddressing(block):
		case declared != nil:
			if _, err := binding.ReadElement(block, declared); err != nil {
				return envelope.ClientFault("header %v", binding.Within(block.Name, err))
			}
		case x.envelope.IsMandatory(block):
			return x.envelope.NotUnderstood(block)
		}
	}
	return nil
}

// soapHeaders gives a script every block but the credentials.
func (x *exchange) soapHeaders() *lua.LTable {
	table := compat.NewTable(0, 1)
	var repeated binding.Repeats
	for block := range x.envelope.Headers() {
		if declared := x.declaredHeader(block); declared != nil && !envelope.IsSecurity(block) {
			value, _ := binding.ReadElement(block, declared) // checkHeaders has passed it
			repeated.Add(table, block.Name, value)
		} else if !envelope.IsSecurity(block) {
			repeated.Add(table, block.Name, binding.ReadValue(block))
		}
	}
	return table
}
