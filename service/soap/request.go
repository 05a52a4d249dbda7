package soap

import (
	"encoding/json"
	"maps"
	"math"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// requestTable builds the handler's second argument.
func (x *exchange) requestTable() lua.LValue {
	r, table := x.http, compat.NewTable(0, 12)
	set := func(name, value string) { table.RawSetString(name, lua.LString(value)) }
	set("id", x.call.ID)
	if element := x.envelope.Operation; element != nil {
		set("message_name", element.Name)
		set("message_namespace", element.Space)
	}
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	set("remote_ip", x.server.proxies.Client(r).String())
	table.RawSetString("remote_port", lua.LNumber(remote.Port()))
	if x.user != nil {
		set("user", x.user.Name)
	}
	if x.claims != nil {
		table.RawSetString("claims", claimValue(map[string]any(x.claims)))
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
	table := compat.NewTable(0, len(r.Header)+1)
	table.RawSetString("host", lua.LString(r.Host))
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		if name != "Authorization" && name != "Proxy-Authorization" {
			table.RawSetString(strings.ToLower(name), lua.LString(strings.Join(r.Header[name], ", ")))
		}
	}
	return table
}

// claimValue gives a number as a string if Lua could not hold it exactly.
func claimValue(claim any) lua.LValue {
	table := compat.NewTable(0, 0)
	switch value := claim.(type) {
	case string:
		return lua.LString(value)
	case bool:
		return lua.LBool(value)
	case json.Number:
		if n, err := value.Float64(); err == nil && math.Abs(n) < 1<<53 {
			return lua.LNumber(n)
		}
		return lua.LString(value)
	case []any:
		for _, item := range value {
			compat.Append(table, claimValue(item))
		}
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			table.RawSetString(name, claimValue(value[name]))
		}
	default:
		return logic.Marker
	}
	return table
}
