package httpclient

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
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

// textOf takes a number only if it is sure to have all its digits.
func textOf(value lua.LValue) (string, error) {
	switch v := value.(type) {
	case lua.LString, lua.LBool:
		return v.String(), nil
	case lua.LNumber:
		if math.Abs(float64(v)) < 1<<53 {
			return strconv.FormatFloat(float64(v)+0, 'f', -1, 64), nil
		}
		return "", errors.New("the number is too large to be exact; give it as a string")
	}
	return "", fmt.Errorf("expected a string, got a %s", value.Type())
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

// textsOf takes one value, or a list.
func textsOf(value lua.LValue) (texts []string, _ error) {
	list, isTable := value.(*lua.LTable)
	if !isTable {
		text, err := textOf(value)
		return []string{text}, err
	}
	if _, isList := luaval.ListLength(list); !isList {
		return nil, errors.New("expected a list with no gaps")
	}
	for _, item := range luaval.Pairs(list) {
		text, err := textOf(item)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, nil
}

func readPath(value lua.LValue) (string, error) {
	if value == lua.LNil || value == lua.LString("") {
		return "", nil
	}
	if text, isText := value.(lua.LString); isText {
		return remote.JoinPath(strings.Split(strings.TrimPrefix(string(text), "/"), "/"))
	}
	segments, err := textsOf(value)
	if err != nil {
		return "", err
	}
	// An empty id would name the whole collection.
	if slices.Contains(segments, "") {
		return "", errors.New("a segment is empty")
	}
	return remote.JoinPath(segments)
}

// readPairs takes { name = value }, where a value may be a list, and n2svcd's { { name =, value = } }.
func readPairs(value lua.LValue, add func(name, value string) error) error {
	table, isTable := value.(*lua.LTable)
	if !isTable {
		return fmt.Errorf("expected a table, got a %s", value.Type())
	}
	for key, item := range luaval.Pairs(table) {
		if pair, isPair := item.(*lua.LTable); isPair && key.Type() == lua.LTNumber {
			key = pair.RawGetString("name")
			item = pair.RawGetString("value")
		}
		if key.Type() != lua.LTString {
			return errors.New("expected { name = value }")
		}
		texts, err := textsOf(item)
		if err != nil {
			return fmt.Errorf("%.80s: %w", key, err)
		}
		for _, text := range texts {
			if err := add(key.String(), text); err != nil {
				return err
			}
		}
	}
	return nil
}

func readQuery(value lua.LValue) (string, error) {
	if value == lua.LNil {
		return "", nil
	}
	if text, isText := value.(lua.LString); isText {
		return string(text), remote.CheckQuery(string(text))
	}
	query := url.Values{}
	err := readPairs(value, func(name, text string) error {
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
	return headers, readPairs(value, func(name, text string) error {
		if client.Sets(name) {
			return fmt.Errorf("the configuration of %s sets %s", client.Name(), name)
		}
		headers.Add(name, text)
		return remote.CheckHeader(name, text)
	})
}
