package httpclient

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

func (a *Agent) readOptions(x *scriptRequest, options *lua.LTable, isDelivery bool) error {
	for key := range luaval.Pairs(options) {
		if err := a.CheckField(key.String()); err != nil {
			return err
		}
	}
	route, err := optionalText(options, "route")
	if err == nil {
		err = a.CheckRoute(route)
	}
	if err != nil {
		return err
	}
	x.client = a.Routes[route]
	r := &x.request
	r.Path, err = readPath(options.RawGetString("path"))
	if err != nil {
		return fmt.Errorf("path: %w", err)
	}
	r.Query, err = readQuery(options.RawGetString("query"))
	if err != nil {
		return fmt.Errorf("query: %w", err)
	}
	r.Headers, err = readHeaders(options.RawGetString("http_headers"), x.client)
	if err != nil {
		return fmt.Errorf("http_headers: %w", err)
	}
	if err := x.protocol.build(r, options, isDelivery); err != nil {
		return err
	}
	if len(r.Content) > remote.MaxContentBytes {
		return errors.New("the content is larger than 1 MiB")
	}
	return nil
}

func optionalText(options *lua.LTable, name string) (string, error) {
	switch value := options.RawGetString(name).(type) {
	case *lua.LNilType:
		return "", nil
	case lua.LString:
		return string(value), nil
	default:
		return "", fmt.Errorf("%s: expected a string, got a %s", name, value.Type())
	}
}

func readPath(value lua.LValue) (string, error) {
	if value == lua.LNil || value == lua.LString("") {
		return "", nil
	}
	if text, isText := value.(lua.LString); isText {
		return remote.JoinPath(strings.Split(strings.TrimPrefix(string(text), "/"), "/"))
	}
	segments, err := luaval.Texts(value)
	if err != nil {
		return "", err
	}
	// An empty id would name the whole collection.
	if slices.Contains(segments, "") {
		return "", errors.New("a segment is empty")
	}
	return remote.JoinPath(segments)
}

func readQuery(value lua.LValue) (string, error) {
	if value == lua.LNil {
		return "", nil
	}
	if text, isText := value.(lua.LString); isText {
		return string(text), remote.CheckQuery(string(text))
	}
	query := url.Values{}
	err := luaval.EachNamed(value, func(name, text string) error {
		query.Add(name, text)
		return nil
	})
	return query.Encode(), err
}

func readHeaders(value lua.LValue, client *remote.Client) (http.Header, error) {
	headers := http.Header{}
	if value == lua.LNil {
		return headers, nil
	}
	return headers, luaval.EachNamed(value, func(name, text string) error {
		if client.Sets(name) {
			return fmt.Errorf("the configuration of %s sets %s", client.Name(), name)
		}
		headers.Add(name, text)
		return remote.CheckHeader(name, text)
	})
}
