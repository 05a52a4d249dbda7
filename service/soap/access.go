package soap

import (
	"log/slog"
	"slices"

	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

func (x *exchange) authenticate() *envelope.Fault {
	token, refusal := x.envelope.ReadSecurity()
	if refusal != nil || x.server.users == nil {
		return refusal
	}
	var wrong bool
	if x.user, refusal, wrong = x.server.users.Authenticate(x.http, token); wrong {
		// The name is left out: a mistyped one is often a password.
		x.log(slog.LevelWarn, "authentication failed", slog.String("remote_ip", x.server.proxies.Client(x.http).String()))
	}
	return refusal
}

func (x *exchange) authorize() *envelope.Fault {
	if x.user == nil || x.user.Operations == nil || slices.ContainsFunc(x.user.Operations, x.target.IsNamed) {
		return nil
	}
	return envelope.ClientFault("user %s may not call %s", x.user.Name, x.target.Name)
}
