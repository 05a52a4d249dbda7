package luaval

import (
	"encoding/json"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Headers has a field for each header, in small letters and in order. The values of a repeated one are joined.
func Headers(headers http.Header) *lua.LTable {
	table := NewTable(0, len(headers))
	AddHeaders(table, headers)
	return table
}

// AddHeaders is Headers for a table that exists. It leaves out the hidden ones.
func AddHeaders(table *lua.LTable, headers http.Header, hidden ...string) {
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		if !slices.Contains(hidden, name) {
			table.RawSetString(strings.ToLower(name), lua.LString(strings.Join(headers[name], ", ")))
		}
	}
}

// FromJSON converts what encoding/json has decoded. A json.Number stays a string if it is too large for Lua to hold exactly.
func FromJSON(decoded any, null lua.LValue) lua.LValue {
	switch value := decoded.(type) {
	case string:
		return lua.LString(value)
	case bool:
		return lua.LBool(value)
	case float64:
		return lua.LNumber(value)
	case json.Number:
		if n, err := value.Float64(); err == nil && math.Abs(n) < 1<<53 {
			return lua.LNumber(n)
		}
		return lua.LString(value)
	case []any:
		list := NewTable(0, 0)
		for i, item := range value {
			list.RawSetInt(i+1, FromJSON(item, null))
		}
		return list
	case map[string]any:
		record := NewTable(0, len(value))
		for _, name := range slices.Sorted(maps.Keys(value)) {
			record.RawSetString(name, FromJSON(value[name], null))
		}
		return record
	}
	return null
}
