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

// client reads a reply back for a handler test.
type client struct {
	reader *binding.Reader
	target *Target
}

func parseContent(content string) (*xmltree.Node, error) {
	source := `<soap:Body xmlns:soap="` + envelope.SOAP11.Namespace + `">` + content + "</soap:Body>"
	return xmltree.Parse(source, binding.ResponseLimits)
}

func (c client) readResponse(content []byte) (*lua.LTable, error) {
	body, err := parseContent(string(content))
	switch output := c.target.Operation.Output; {
	case err != nil:
		return nil, err
	case output == nil:
		return luaval.NewTable(0, 0), nil
	case !c.target.typedOutput:
		return c.reader.Fields(body.First), nil
	case output.Loose:
		return c.reader.Arguments(body, output.Element)
	default:
		return c.reader.Arguments(body.First, output.Element)
	}
}

func (c client) readFault(f *envelope.Fault) (*lua.LTable, error) {
	table, code := luaval.NewTable(0, 3), f.Code
	if f.Subcode.Space == "" {
		code = strings.TrimSuffix(code+"."+f.Subcode.Path, ".")
	} else {
		table.RawSetString("subcode", lua.LString(wsdl.Name{Space: f.Subcode.Space, Local: f.Subcode.Path}.Expanded()))
	}
	table.RawSetString("code", lua.LString(code))
	table.RawSetString("reason", lua.LString(f.Reason))
	if f.Detail == "" {
		return table, nil
	}
	var declared []*wsdl.Element
	for _, fault := range c.target.Operation.Faults {
		declared = append(declared, fault.Element)
	}
	detail := luaval.NewTable(0, 1)
	table.RawSetString("detail", detail)
	return table, c.readBlocks(detail, f.Detail, declared)
}

func (c client) readHeaders(into *lua.LTable, blocks string) error {
	if blocks == "" {
		return nil
	}
	return c.readBlocks(into, blocks, c.target.Operation.ResponseHeaders)
}

// readBlocks follows the schema for the elements that are declared.
func (c client) readBlocks(into *lua.LTable, blocks string, declared []*wsdl.Element) error {
	content, err := parseContent(blocks)
	repeated := binding.Repeats{Reader: c.reader}
	for child := range content.Children() {
		value := c.reader.Value(child)
		if at := slices.IndexFunc(declared, func(d *wsdl.Element) bool { return d.Name.Local == child.Name }); at >= 0 {
			value, err = c.reader.Element(child, declared[at])
			if err != nil {
				return err
			}
		}
		repeated.Add(into, child.Name, value)
	}
	return err
}
