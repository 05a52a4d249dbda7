package soap

import (
	"net/http"
	"net/netip"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// requestTable builds the handler's second argument.
func (x *soapCall) requestTable() lua.LValue {
	r, table := x.HTTP, luaval.NewTable(0, 12)
	set := func(name, value string) { table.RawSetString(name, lua.LString(value)) }
	set("id", x.Call.ID)
	if element := x.envelope.Operation; element != nil {
		set("message_name", element.Name)
		set("message_namespace", element.Space)
	}
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	set("remote_ip", x.server.Proxies.Client(r).String())
	table.RawSetString("remote_port", lua.LNumber(remote.Port()))
	if x.User != nil {
		set("user", x.User.Name)
	}
	if x.Claims != nil {
		table.RawSetString("claims", luaval.FromJSON(map[string]any(x.Claims), logic.Marker))
	}
	set("method", r.Method)
	set("uri", r.URL.RequestURI())
	set("path", r.URL.Path)
	set("query", r.URL.RawQuery)
	table.RawSetString("http_headers", httpHeaders(r))
	table.RawSetString("soap_headers", x.soapHeaders())
	return table
}

func httpHeaders(r *http.Request) *lua.LTable {
	table := luaval.NewTable(0, len(r.Header)+1)
	table.RawSetString("host", lua.LString(r.Host))
	luaval.AddHeaders(table, r.Header, "Authorization", "Proxy-Authorization")
	return table
}
