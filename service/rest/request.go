package rest

import (
	"errors"
	"fmt"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/front"
)

const formMediaType = "application/x-www-form-urlencoded"

func isJSON(mediaType string) bool {
	return mediaType == "application/json" || strings.HasSuffix(mediaType, "+json")
}

func badRequest(format string, args ...any) *front.Refusal {
	return &front.Refusal{Status: http.StatusBadRequest, Reason: fmt.Sprintf(format, args...)}
}

// readArguments reads the query, and a body that is JSON or a form. Any other body gives no arguments.
func (x *restCall) readArguments() *front.Refusal {
	var err error
	x.query, err = readForm(x.HTTP.URL.RawQuery)
	if err != nil {
		return badRequest("the query cannot be read: %v", err)
	}
	x.args = luaval.NewTable(0, 0)
	mediaType, parameters, _ := mime.ParseMediaType(x.HTTP.Header.Get("Content-Type"))
	if x.content == "" || !isJSON(mediaType) && mediaType != formMediaType {
		return nil
	}
	if refusal := x.Borrow(strings.Count(x.content, ",") + strings.Count(x.content, "[") + strings.Count(x.content, ":") + strings.Count(x.content, "&")); refusal != nil {
		return refusal
	}
	text, err := charset.Decode([]byte(x.content), parameters["charset"])
	if err == nil {
		x.args, err = readBody(text, mediaType)
	}
	if err != nil {
		return badRequest("the body cannot be read as %.80s: %v", mediaType, err)
	}
	return nil
}

func readBody(text, mediaType string) (lua.LValue, error) {
	if mediaType == formMediaType {
		// curl and others give JSON this type unless they are told another, and it would pass for one name with no value.
		if strings.HasPrefix(text, "{") {
			return nil, errors.New("it looks like JSON; send that with the Content-Type application/json")
		}
		form, err := readForm(text)
		return formTable(form), err
	}
	value, err := logic.ReadArguments(text)
	if err == nil && value.Type() != lua.LTTable {
		err = errors.New("it must be an object or an array")
	}
	return value, err
}

func readForm(text string) (url.Values, error) {
	if text == "" {
		return nil, nil
	}
	form, err := url.ParseQuery(text)
	if err == nil {
		return form, nil
	}
	for field := range strings.SplitSeq(text, "&") {
		if _, flaw := url.ParseQuery(field); flaw != nil {
			name, _, _ := strings.Cut(field, "=")
			return nil, fmt.Errorf("at %.80q: %w", name, flaw)
		}
	}
	return nil, err
}

// formTable gives a list for a name that is repeated.
func formTable(form url.Values) *lua.LTable {
	table := luaval.NewTable(0, len(form))
	for _, name := range slices.Sorted(maps.Keys(form)) {
		values := form[name]
		if len(values) == 1 {
			table.RawSetString(name, lua.LString(values[0]))
			continue
		}
		list := luaval.NewTable(len(values), 0)
		for i, value := range values {
			list.RawSetInt(i+1, lua.LString(value))
		}
		table.RawSetString(name, list)
	}
	return table
}

// requestTable builds the handler's argument.
func (x *restCall) requestTable() *lua.LTable {
	table := luaval.NewTable(0, 14)
	x.Origin(table)
	table.RawSetString("path", lua.LString(x.HTTP.URL.EscapedPath()))
	if mediaType := x.HTTP.Header.Get("Content-Type"); mediaType != "" {
		table.RawSetString("content_type", lua.LString(mediaType))
	}
	table.RawSetString("content", lua.LString(x.content))
	table.Metatable = x.headersOnDemand()
	table.RawSetString("query_args", formTable(x.query))
	params := luaval.NewTable(0, len(x.route.params))
	for _, name := range slices.Sorted(maps.Keys(x.route.params)) {
		params.RawSetString(name, lua.LString(x.route.params[name]))
	}
	table.RawSetString("params", params)
	if x.args != nil {
		table.RawSetString("args", x.args)
	}
	return table
}

// headersOnDemand makes the two tables of headers when a script first reads them. Few do, and they cost more than all the other fields.
func (x *restCall) headersOnDemand() *lua.LTable {
	meta := luaval.NewTable(0, 1)
	meta.RawSetString("__index", luaval.NewFunction(func(L *lua.LState) int {
		request, name := L.CheckTable(1), L.Get(2)
		switch name {
		case lua.LString("http_headers"):
			request.RawSet(name, x.headerList())
		case lua.LString("headers"):
			request.RawSet(name, x.Headers())
		}
		return luaval.Push(L, request.RawGet(name))
	}))
	return meta
}

// headerList is the headers as n2svcd gives them.
func (x *restCall) headerList() *lua.LTable {
	list := luaval.NewTable(len(x.HTTP.Header)+1, 0)
	add := func(name, value string) {
		pair := luaval.NewTable(0, 2)
		pair.RawSetString("name", lua.LString(name))
		pair.RawSetString("value", lua.LString(value))
		luaval.Append(list, pair)
	}
	add("Host", x.HTTP.Host)
	for _, name := range slices.Sorted(maps.Keys(x.HTTP.Header)) {
		if slices.Contains(front.CredentialHeaders, name) {
			continue
		}
		for _, value := range x.HTTP.Header[name] {
			add(name, value)
		}
	}
	return list
}
