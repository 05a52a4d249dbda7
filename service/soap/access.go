package soap

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap/internal/access"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// checkAuthorization comes before the body is read.
func (x *exchange) checkAuthorization() {
	users := x.server.users
	if token, isGiven := x.bearerToken(); isGiven {
		x.basic = users.Bearer(x.server.options.Tokens, token)
	} else if x.Authenticate == "" && users.Count() > 0 {
		x.basic = users.Basic(x.http)
	}
}

// bearerToken leaves a token to the endpoint's module if the server has no issuer.
func (x *exchange) bearerToken() (token string, isGiven bool) {
	if x.server.options.Tokens == nil {
		return "", false
	}
	return access.BearerToken(x.http)
}

// authenticate goes by the first of these that applies: a bearer token, the endpoint's module, a UsernameToken, HTTP Basic.
func (x *exchange) authenticate() *envelope.Fault {
	token, refusal := x.envelope.ReadSecurity()
	_, isBearer := x.bearerToken()
	switch caller := x.basic; {
	case refusal != nil:
		return refusal
	case isBearer:
		return x.accept(caller)
	case x.Authenticate != "":
		return x.accept(x.askModule())
	case caller.Account == nil && caller.Refusal == nil:
		return nil // there are no users
	case token != nil:
		return x.accept(x.server.users.Token(x.http.Context(), token))
	}
	return x.accept(x.basic)
}

func (x *exchange) accept(caller access.Caller) *envelope.Fault {
	x.user = caller.Account
	x.nonce = caller.Nonce
	x.claims = caller.Claims
	if caller.Wrong {
		// The name is left out: a mistyped one is often a password.
		x.log(slog.LevelWarn, "authentication failed", slog.String("remote_ip", x.server.proxies.Client(x.http).String()))
		x.server.users.BrakeFor(nil).Apply(x.http.Context())
	}
	return caller.Refusal
}

// callerID names the partner whose replay keys, payments and reservations the call uses.
func (x *exchange) callerID() string {
	switch {
	case x.user != nil:
		return x.user.Scope()
	case x.server.options.AnonymousID != nil:
		return *x.server.options.AnonymousID
	}
	return ""
}

func (x *exchange) askModule() (caller access.Caller) {
	request := x.requestTable().(*lua.LTable)
	if credentials := x.http.Header.Get("Authorization"); credentials != "" {
		request.RawGetString("http_headers").(*lua.LTable).RawSetString("authorization", lua.LString(credentials))
	}
	call := logic.Call{
		ID: x.call.ID, Catalog: x.call.Catalog, Script: x.call.Catalog.Library(x.Authenticate), Trace: x.call.Trace, Spans: x.call.Spans,
		Args: request, Request: func() lua.LValue { return lua.LNil }, Authenticates: true,
	}
	if call.Script == nil {
		return x.moduleFailed(fmt.Errorf("there is no module %s on lua_lib_path", x.Authenticate))
	}
	x.Engine.Execute(&call, func(result lua.LValue, err error) { caller = x.readVerdict(result, err) })
	return caller
}

// maxNameBytes keeps a caller's text from swelling records and labels.
const maxNameBytes = 256

func (x *exchange) readVerdict(result lua.LValue, err error) access.Caller {
	if raised, ok := errors.AsType[*scriptFault](err); ok {
		if err = x.writeDetail(raised); err == nil {
			return access.Caller{Refusal: &raised.fault, Wrong: true}
		}
	}
	name, isName := result.(lua.LString)
	switch {
	case err != nil:
		return x.moduleFailed(err)
	case lua.LVIsFalse(result), isName && (name == "" || len(name) > maxNameBytes || !utf8.ValidString(string(name))):
		return access.Failed()
	case !isName:
		return x.moduleFailed(fmt.Errorf("%s returned a %s; it must return a user's name or nil", x.Authenticate, result.Type()))
	}
	if account := x.server.users.Vouched(strings.Clone(string(name)), x.IDPrefix); account != nil {
		return access.Caller{Account: account}
	}
	return access.Failed()
}

// moduleFailed does not say that nothing was sent: without a user, nobody knows what an earlier try did.
func (x *exchange) moduleFailed(err error) access.Caller {
	if refusal := x.failure(err); refusal.Outcome() == "overload" {
		return access.Caller{Refusal: refusal}
	}
	return access.Caller{Refusal: envelope.OverloadFault("the caller cannot be authenticated just now, so this attempt was not run; try again later")}
}

// admit holds the caller to its limits.
func (x *exchange) admit() *envelope.Fault {
	if x.user == nil {
		return nil
	}
	if refusal := x.user.Admit(x.share, x.Authenticate != "" || x.server.users.Count() > 1); refusal != nil {
		x.server.users.BrakeFor(x.user).Apply(x.http.Context())
		return refusal
	}
	x.admitted = true
	x.server.metrics.userInFlight.WithLabelValues(x.userLabel()).Inc()
	return nil
}

func (x *exchange) leave() {
	if x.admitted {
		x.user.Leave(x.share)
		x.server.metrics.userInFlight.WithLabelValues(x.userLabel()).Dec()
	}
}

func (x *exchange) userLabel() string {
	if x.user.Listed {
		return x.user.Name
	}
	return x.server.metrics.unlisted.Admit(x.user.Name)
}

// spendNonce accepts a nonce again only for the very request that it came with, and only if that has a replay key.
func (x *exchange) spendNonce() *envelope.Fault {
	if x.nonce == nil {
		return nil
	}
	use := rand.Text()
	if x.target != nil {
		if key, _ := x.server.replayKey(x.target); key != "" {
			use = binding.SentFingerprint(fmt.Sprintf("%q%q%q", x.sentTo(), x.target.Name, x.rawKey(key)), x.envelope.Body)
		}
	}
	var fresh bool
	err := x.call.Spans.Write("nonce", func() (err error) {
		fresh, err = x.server.options.Replay.SpendNonce(x.user.Name, x.nonce, use, access.NonceLife)
		return err
	})
	switch {
	case err != nil:
		x.log(slog.LevelError, "replay store failed", slog.String("error", err.Error()))
		return envelope.OverloadFault("the store of nonces is unavailable, so this attempt was not run; try again later")
	case !fresh:
		return envelope.SecurityFault("FailedAuthentication", "the Nonce has been used before")
	}
	return nil
}

func (x *exchange) authorize() *envelope.Fault {
	if x.user == nil || x.user.Operations == nil || slices.ContainsFunc(x.user.Operations, x.target.IsNamed) {
		return nil
	}
	return envelope.ClientFault("user %s may not call %s", x.user.Name, x.target.Name)
}
