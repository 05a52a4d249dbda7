package soap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// requestTable builds the handler's second argument.
func (x *soapCall) requestTable() lua.LValue {
	table := luaval.NewTable(0, 12)
	x.Origin(table)
	if element := x.envelope.Operation; element != nil {
		table.RawSetString("message_name", lua.LString(element.Name))
		table.RawSetString("message_namespace", lua.LString(element.Space))
	}
	table.RawSetString("path", lua.LString(x.HTTP.URL.Path))
	table.RawSetString("http_headers", x.Headers())
	table.RawSetString("soap_headers", x.soapHeaders())
	return table
}
