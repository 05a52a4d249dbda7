package soap

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// declaredHeader gives nil for a nil target too, since a caller is authenticated before its operation is known.
func (t *Target) declaredHeader(name string) *wsdl.Element {
	if t == nil || t.Operation == nil {
		return nil
	}
	for _, header := range t.Operation.Headers {
		if header.Name.Local == name {
			return header
		}
	}
	return nil
}

// headerKey returns the text at a path that starts with a header block's name, or "" if there is no single one.
func (x *soapCall) headerKey(path string) string {
	name, rest, deeper := strings.Cut(path, ".")
	blocks := slices.DeleteFunc(slices.Collect(x.envelope.Headers()), func(block *xmltree.Node) bool { return block.Name != name })
	switch {
	case len(blocks) != 1:
		return ""
	case deeper:
		return binding.RawKey(blocks[0], rest)
	}
	return xmltree.TrimSpace(blocks[0].Text)
}

// checkHeaders refuses a declared header that breaks the schema, and a mandatory one that nothing here processes.
func (x *soapCall) checkHeaders() *envelope.Fault {
	for block := range x.envelope.Headers() {
		switch declared := x.target.declaredHeader(block.Name); {
		case envelope.IsSecurity(block), envelope.IsAddressing(block):
		case declared != nil:
			if _, err := new(x.newReader()).Element(block, declared); err != nil {
				return envelope.ClientFault("header %v", binding.Within(block.Name, err))
			}
		case x.isForeign(block):
			return x.envelope.NotUnderstood(block)
		}
	}
	return nil
}

// isForeign reports a mandatory block that neither the gateway nor the handler's understands covers.
func (x *soapCall) isForeign(block *xmltree.Node) bool {
	return x.envelope.IsMandatory(block) && !envelope.IsSecurity(block) && !envelope.IsAddressing(block) &&
		!slices.ContainsFunc(strings.Fields(x.Understands), func(name string) bool {
			return name == block.Name || wsdl.ParseName(name) == wsdl.Name{Space: block.Space, Local: block.Name}
		})
}

// checkAnyHeaders is for a request that selects no operation. SOAP puts a mandatory header before anything in the Body.
func (x *soapCall) checkAnyHeaders() *envelope.Fault {
	for block := range x.envelope.Headers() {
		if x.isForeign(block) && !x.contract.headers[block.Name] {
			return x.envelope.NotUnderstood(block)
		}
	}
	return nil
}

// soapHeaders gives a script every block but the credentials.
func (x *soapCall) soapHeaders() *lua.LTable {
	table := luaval.NewTable(0, 1)
	reader := &x.script.reader
	repeated := binding.Repeats{Reader: reader}
	for block := range x.envelope.Headers() {
		if declared := x.target.declaredHeader(block.Name); declared != nil && !envelope.IsSecurity(block) {
			value, _ := reader.Element(block, declared) // checkHeaders has passed it
			repeated.Add(table, block.Name, value)
		} else if !envelope.IsSecurity(block) {
			repeated.Add(table, block.Name, reader.Value(block))
		}
	}
	return table
}
