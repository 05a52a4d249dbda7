package httpclient

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

type restProtocol struct{}

func (restProtocol) name() string { return "rest" }

func (restProtocol) fields() []string { return []string{"method", "content_type", "content"} }

func (restProtocol) build(r *remote.Request, options *lua.LTable, isDelivery bool) error {
	method, methodErr := optionalText(options, "method")
	content, contentErr := optionalText(options, "content")
	mediaType, typeErr := optionalText(options, "content_type")
	if err := errors.Join(methodErr, contentErr, typeErr, remote.CheckHeader("Content-Type", mediaType)); err != nil {
		return err
	}
	usual := http.MethodGet
	if content != "" || isDelivery {
		usual = http.MethodPost
	}
	var err error
	r.Method, err = remote.CheckMethod(cmp.Or(method, usual))
	if err != nil {
		return fmt.Errorf("method: %w", err)
	}
	r.Content = []byte(content)
	if content != "" || mediaType != "" {
		r.Headers.Set("Content-Type", cmp.Or(mediaType, r.Headers.Get("Content-Type"), "application/json"))
	}
	return nil
}

// read takes only a 4xx for proof that the server did nothing.
func (restProtocol) read(response *remote.Response) (_ *lua.LTable, carriedOut bool, _ *remote.Error) {
	headers := luaval.Headers(response.Headers)
	result := luaval.NewTable(0, 4)
	result.RawSetString("code", lua.LNumber(response.Code))
	result.RawSetString("content_type", headers.RawGetString("content-type"))
	result.RawSetString("content", lua.LString(response.Content))
	result.RawSetString("http_headers", headers)
	return result, response.Code/100 != 4, nil
}
