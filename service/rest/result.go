package rest

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/httptext"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/front"
)

// reply is a response, or a fault of the gateway's that has not been worded yet.
type reply struct {
	status          int
	headers         http.Header
	mediaType, body string
	// reason says, for logs and for the console, why the status is 400 or more.
	reason         string
	isAfterPayment bool
	refusal        *front.Refusal
	retryAfter     int
}

func refused(refusal *front.Refusal) *reply {
	return &reply{status: refusal.Status, headers: http.Header{}, reason: refusal.Reason, refusal: refusal, retryAfter: refusal.RetryAfter}
}

var resultFields = []string{"code", "http_headers", "json", "content", "content_type", "after_payment"}

const (
	plainText      = "text/plain; charset=utf-8"
	maxHeaderBytes = 64 << 10
)

// readResult is for Execute's callback. It refuses an unknown field, since a misspelt code would turn a refusal into 200.
func readResult(call *logic.Call, result lua.LValue) (*reply, error) {
	r := &reply{status: http.StatusOK, headers: http.Header{}, mediaType: plainText}
	switch value := result.(type) {
	case *lua.LNilType:
		return r, nil
	case lua.LString:
		r.body = string(value)
		return r, nil
	case *lua.LTable:
		if err := r.read(call, value); err != nil {
			return nil, fmt.Errorf("the result cannot be written: %w", err)
		}
		return r, nil
	}
	return nil, fmt.Errorf("the handler returned a %s; return a table such as { code = 201, json = { ... } }", result.Type())
}

func (r *reply) read(call *logic.Call, result *lua.LTable) error {
	for name := range luaval.Pairs(result) {
		if !slices.Contains(resultFields, name.String()) {
			return fmt.Errorf("it has no field %.80q%s; the fields are %s",
				name.String(), suggest.Hint(name.String(), slices.Values(resultFields)), strings.Join(resultFields, ", "))
		}
	}
	r.isAfterPayment = result.RawGetString("after_payment") == lua.LTrue
	err := cmp.Or(r.readCode(result.RawGetString("code")), r.readBody(call, result), r.readHeaders(result.RawGetString("http_headers")))
	if given := result.RawGetString("content_type"); given != lua.LNil && err == nil {
		err = r.addHeader("Content-Type", given.String())
	}
	if err == nil && r.body != "" && (r.status == http.StatusNoContent || r.status == http.StatusNotModified) {
		return fmt.Errorf("a response with the code %d has no body", r.status)
	}
	return err
}

func (r *reply) readCode(code lua.LValue) error {
	if code == lua.LNil {
		return nil
	}
	number, _ := luaval.ToNumber(code)
	r.status = int(number)
	if float64(r.status) != number || r.status < 200 || r.status > 599 {
		return fmt.Errorf("code is %.20s, and must be a status from 200 to 599", code.String())
	}
	return nil
}

func (r *reply) readBody(call *logic.Call, result *lua.LTable) (err error) {
	value, content := result.RawGetString("json"), result.RawGetString("content")
	switch {
	case value != lua.LNil && content != lua.LNil:
		return errors.New("give json or content, not both")
	case value != lua.LNil:
		r.mediaType = "application/json"
		if r.body, err = call.EncodeJSON(value); err != nil {
			return fmt.Errorf("json: %s", strings.TrimPrefix(err.Error(), "."))
		}
	case content.Type() == lua.LTString:
		r.body = content.String()
	case content != lua.LNil:
		return fmt.Errorf("content is a %s; give a string, or use json", content.Type())
	}
	return nil
}

func (r *reply) readHeaders(headers lua.LValue) error {
	if headers == lua.LNil {
		return nil
	}
	size := 0
	err := luaval.EachNamed(headers, func(name, value string) error {
		if size += len(name) + len(value); size > maxHeaderBytes {
			return errors.New("they are larger than 64 KiB")
		}
		return r.addHeader(name, value)
	})
	if err != nil {
		return fmt.Errorf("http_headers: %w", err)
	}
	return nil
}

func (r *reply) addHeader(name, value string) error {
	if err := httptext.CheckHeader(name, value, "X-Request-Id", noticeHeader, outcomeHeader); err != nil {
		return err
	}
	switch {
	case !utf8.ValidString(value):
		return fmt.Errorf("%s is not UTF-8", name)
	case strings.EqualFold(name, "Content-Type"):
		r.mediaType = value
	default:
		r.headers.Add(name, value)
	}
	return nil
}
