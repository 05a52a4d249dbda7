package soap

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// authenticate goes by the first of these that applies: a bearer token, the endpoint's module, a UsernameToken, HTTP Basic.
func (x *soapCall) authenticate() *envelope.Fault {
	token, refusal := x.envelope.ReadSecurity()
	switch {
	case refusal != nil:
		return refusal
	case x.IsBearer:
	case x.Authenticate != "":
		return x.askModule()
	case token != nil && x.Presented.Account != nil, token != nil && x.Presented.Refusal != nil:
		return x.checkToken(token)
	}
	return faultOf(x.Accept(x.Presented))
}

// accept takes the account that the envelope or a module has shown, or nil for wrong credentials.
func (x *soapCall) accept(account *front.Account) *envelope.Fault {
	x.Accept(front.Caller{Account: account, Wrong: account == nil})
	if account == nil {
		return envelope.SecurityFault("FailedAuthentication", front.WrongPassword)
	}
	return nil
}

func (x *soapCall) askModule() (refusal *envelope.Fault) {
	request := x.requestTable().(*lua.LTable)
	if credentials := x.HTTP.Header.Get("Authorization"); credentials != "" {
		request.RawGetString("http_headers").(*lua.LTable).RawSetString("authorization", lua.LString(credentials))
	}
	call := logic.Call{
		ID: x.Call.ID, Catalog: x.Call.Catalog, Script: x.Call.Catalog.Library(x.Authenticate), Trace: x.Call.Trace, Spans: x.Call.Spans,
		Args: request, Request: func() lua.LValue { return lua.LNil }, Authenticates: true,
	}
	if call.Script == nil {
		return x.moduleFailed(fmt.Errorf("there is no module %s on lua_lib_path", x.Authenticate))
	}
	var account *front.Account
	x.Engine.Execute(&call, func(result lua.LValue, err error) { account, refusal = x.readVerdict(result, err) })
	if x.HasFailed() {
		return refusal
	}
	return cmp.Or(refusal, x.accept(account))
}

// maxNameBytes keeps a caller's text from swelling records and labels.
const maxNameBytes = 256

// readVerdict gives neither for a caller whom the module does not know.
func (x *soapCall) readVerdict(result lua.LValue, err error) (*front.Account, *envelope.Fault) {
	if raised, ok := errors.AsType[*scriptFault](err); ok {
		if err = x.writeDetail(raised); err == nil {
			return nil, &raised.fault
		}
	}
	name, isName := result.(lua.LString)
	switch {
	case err != nil:
		return nil, x.moduleFailed(err)
	case lua.LVIsFalse(result), isName && (name == "" || len(name) > maxNameBytes || !utf8.ValidString(string(name))):
		return nil, nil
	case !isName:
		return nil, x.moduleFailed(fmt.Errorf("%s returned a %s; it must return a user's name or nil", x.Authenticate, result.Type()))
	}
	return x.server.Accounts.Vouched(strings.Clone(string(name)), x.IDPrefix), nil
}

// moduleFailed does not say that nothing was sent: without a user, nobody knows what an earlier try did.
func (x *soapCall) moduleFailed(err error) *envelope.Fault {
	if refusal := x.Failure(err); refusal.Status == http.StatusServiceUnavailable {
		return faultOf(refusal)
	}
	return faultOf(front.Unavailable("the caller cannot be authenticated just now, so this attempt was not run; try again later"))
}

func (x *soapCall) authorize() *envelope.Fault {
	if x.User == nil || x.User.Operations == nil || slices.ContainsFunc(x.User.Operations, x.target.IsNamed) {
		return nil
	}
	return envelope.ClientFault("user %s may not call %s", x.User.Name, x.target.Name)
}
