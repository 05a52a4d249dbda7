package luatest

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap"
)

// web stands in for every HTTP server during one call.
type web struct {
	answers  []*lua.LTable
	requests *lua.LTable
	// used counts the requests that needed an answer. A delivery needs none, unless the test lists some.
	used    int
	mistake error
}

func (w *web) expect(answers lua.LValue) (err error) {
	*w = web{requests: luaval.NewTable(0, 0)}
	w.answers, err = listOfTables(answers, "http_answers", "{ { code = 200 } }")
	return err
}

func (w *web) verdict() error {
	if w.mistake == nil && w.used != len(w.answers) {
		return fmt.Errorf("HTTP requests made: %d; http_answers in the test: %d", w.used, len(w.answers))
	}
	return w.mistake
}

func (r *Runner) answerHTTP(app string, request *remote.Request) (*remote.Response, *remote.Error) {
	if t := r.activeTrial(); t != nil {
		return t.answerHTTP(app, request)
	}
	return r.web.answer(app, request)
}

func isDelivery(request *remote.Request) bool { return request.Headers.Get("Webhook-Id") != "" }

func (w *web) answer(app string, request *remote.Request) (*remote.Response, *remote.Error) {
	luaval.Append(w.requests, describeHTTP(app, request))
	if isDelivery(request) && len(w.answers) == 0 {
		return &remote.Response{Code: http.StatusOK}, nil
	}
	w.used++
	if w.used > len(w.answers) {
		return nil, &remote.Error{Kind: remote.Unavailable, Detail: "the test has no answer for this request"}
	}
	response, err := scriptedResponse(w.answers[w.used-1])
	if failure, isScripted := errors.AsType[*remote.Error](err); isScripted {
		return nil, failure
	}
	if err != nil {
		w.mistake = fmt.Errorf("http_answers[%d]: %w", w.used, err)
		return nil, &remote.Error{Kind: remote.Unavailable, Detail: w.mistake.Error()}
	}
	return response, nil
}

func describeHTTP(app string, r *remote.Request) *lua.LTable {
	table := luaval.NewTable(0, 7)
	table.RawSetString("app", lua.LString(app))
	table.RawSetString("method", lua.LString(r.Method))
	table.RawSetString("path", lua.LString(r.Path))
	table.RawSetString("query", lua.LString(r.Query))
	table.RawSetString("content", lua.LString(r.Content))
	table.RawSetString("http_headers", luaval.Headers(r.Headers))
	if r.Headers.Get("SOAPAction") == "" {
		return table
	}
	if args, _, err := (soap.ClientCodec{}).ReadResponse(r.Content, ""); err == nil && args != nil {
		table.RawSetString("args", args)
	}
	return table
}

// scriptedResponse returns a *remote.Error for an answer that asks for one.
func scriptedResponse(answer *lua.LTable) (*remote.Response, error) {
	if err := checkKeys(answer, "code", "content", "content_type", "http_headers", "args", "fault", "error"); err != nil {
		return nil, err
	}
	if given := answer.RawGetString("error"); given != lua.LNil {
		kind := remote.Kind(given.String())
		if !slices.Contains([]remote.Kind{remote.Unavailable, remote.Timeout, remote.Lost, remote.Malformed}, kind) {
			return nil, errUnknownKind
		}
		return nil, &remote.Error{Kind: kind, Detail: "as the test asked"}
	}
	code, _ := luaval.ToNumber(answer.RawGetString("code"))
	response := &remote.Response{Code: cmp.Or(int(code), http.StatusOK), Headers: http.Header{}}
	if headers, isTable := answer.RawGetString("http_headers").(*lua.LTable); isTable {
		for name, value := range luaval.Pairs(headers) {
			response.Headers.Set(name.String(), value.String())
		}
	}
	if mediaType := answer.RawGetString("content_type"); mediaType != lua.LNil {
		response.Headers.Set("Content-Type", mediaType.String())
	}
	var err error
	response.Content, err = scriptedContent(answer)
	return response, err
}

func scriptedContent(answer *lua.LTable) ([]byte, error) {
	if args := answer.RawGetString("args"); args != lua.LNil {
		return soap.ClientCodec{}.WriteRequest("", "Response", args)
	}
	if fault, isTable := answer.RawGetString("fault").(*lua.LTable); isTable {
		const soap11 = "http://schemas.xmlsoap.org/soap/envelope/"
		fields := luaval.NewTable(0, 3)
		fields.RawSetString("faultcode", fault.RawGetString("code"))
		fields.RawSetString("faultstring", fault.RawGetString("reason"))
		fields.RawSetString("detail", fault.RawGetString("detail"))
		return soap.ClientCodec{}.WriteRequest(soap11, "Fault", fields)
	}
	content := answer.RawGetString("content")
	if content.Type() == lua.LTTable {
		return nil, errors.New("content must be a string; use json.encode")
	}
	text, _ := luaval.ToString(content)
	return []byte(text), nil
}
