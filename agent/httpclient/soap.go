package httpclient

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// SOAPCodec writes and reads envelopes. The SOAP service has one, and an agent may not import a service.
type SOAPCodec interface {
	WriteRequest(namespace, name string, args lua.LValue) ([]byte, error)
	// ReadResponse gives one of the two tables.
	ReadResponse(content []byte, contentType string) (args, fault *lua.LTable, _ error)
}

type soapProtocol struct{ codec SOAPCodec }

func (soapProtocol) name() string { return "soap" }

func (soapProtocol) fields() []string {
	return []string{"action", "message_name", "message_namespace", "args"}
}

func (p soapProtocol) build(r *remote.Request, options *lua.LTable, _ bool) error {
	action, actionErr := optionalText(options, "action")
	name, nameErr := optionalText(options, "message_name")
	namespace, spaceErr := optionalText(options, "message_namespace")
	if err := errors.Join(actionErr, nameErr, spaceErr, remote.CheckHeader("action", action)); err != nil {
		return err
	}
	if strings.ContainsAny(action, `"\`) {
		return errors.New("action has a quote or a backslash")
	}
	var err error
	r.Content, err = p.codec.WriteRequest(namespace, name, options.RawGetString("args"))
	if err != nil {
		return err
	}
	r.Method = http.MethodPost
	r.Headers.Set("Content-Type", "text/xml; charset=utf-8")
	r.Headers.Set("SOAPAction", `"`+action+`"`)
	return nil
}

func (p soapProtocol) read(response *remote.Response) (_ *lua.LTable, carriedOut bool, _ *remote.Error) {
	result, class := luaval.NewTable(0, 1), response.Code/100
	if class == 2 && len(response.Content) == 0 { // a one-way operation
		result.RawSetString("args", luaval.NewTable(0, 0))
		return result, true, nil
	}
	args, fault, err := p.codec.ReadResponse(response.Content, response.Headers.Get("Content-Type"))
	switch {
	case fault != nil:
		result.RawSetString("fault", fault)
		return result, true, nil // only the script can know whether this fault means that nothing was done
	case class == 4:
		return nil, false, &remote.Error{Kind: remote.Unavailable, Detail: fmt.Sprint("the server refused the request with HTTP status ", response.Code)}
	case class != 2:
		return nil, false, &remote.Error{Kind: remote.Malformed, Detail: fmt.Sprintf("HTTP status %d came without a SOAP fault", response.Code)}
	case err != nil:
		return nil, false, &remote.Error{Kind: remote.Malformed, Detail: err.Error()}
	}
	result.RawSetString("args", args)
	return result, true, nil
}
