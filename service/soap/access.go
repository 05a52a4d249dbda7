package soap

import (
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

const (
	securityNamespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
	utilityNamespace  = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
	// clockSkew is how far a client's clock may be behind ours, as in WCF.
	clockSkew = 5 * time.Minute
)

// isSecurity also knows the drafts' namespaces, which older clients still send.
func isSecurity(block *xmltree.Node) bool {
	return block.Name == "Security" && strings.Contains(block.Space, "secext")
}

func securityFault(code, reason string) *fault {
	return &fault{Code: codeClient, Reason: reason, securityCode: code}
}

// authenticate takes a UsernameToken if there is one, and else HTTP Basic.
func (x *exchange) authenticate() *fault {
	token, refusal := x.readSecurity()
	if refusal != nil || x.server.users == nil {
		return refusal
	}
	name, password, given := x.http.BasicAuth()
	refusal = clientFault("the user name or password is wrong").withStatus(http.StatusUnauthorized)
	if token != nil {
		username, secret := token.Child("Username"), token.Child("Password")
		if username == nil || secret == nil {
			return securityFault("FailedAuthentication", "the UsernameToken needs a Username and a Password")
		}
		if kind := secret.Attr("Type"); kind != "" && !strings.HasSuffix(kind, "PasswordText") {
			return securityFault("UnsupportedSecurityToken", "the Password's Type must be PasswordText")
		}
		name, password, refusal = xmltree.TrimSpace(username.Text), secret.Text, securityFault("FailedAuthentication", refusal.Reason)
	} else if !given {
		return missingCredentials()
	}
	if x.user = x.server.users.verify(x.http.Context(), name, password); x.user != nil {
		return nil
	}
	// The name is left out: a mistyped one is often a password.
	x.log(slog.LevelWarn, "authentication failed", slog.String("remote_ip", x.server.clientAddress(x.http).String()))
	return refusal
}

func missingCredentials() *fault {
	return clientFault("send credentials by HTTP Basic or as a WS-Security UsernameToken").withStatus(http.StatusUnauthorized)
}

func (x *exchange) readSecurity() (token *xmltree.Node, _ *fault) {
	for block := range x.ourHeaders() {
		if !isSecurity(block) {
			continue
		}
		for part := range block.Children() {
			switch {
			case part.Name == "UsernameToken" && token == nil:
				token = part
			case part.Name == "Timestamp":
				x.timestamped = true
				if hasExpired(part.Child("Expires")) {
					return nil, securityFault("MessageExpired", "the Timestamp has expired")
				}
			case x.isMandatory(block):
				return nil, x.notUnderstood(part) // a signature, say, which nothing here would check
			}
		}
	}
	return token, nil
}

func hasExpired(expires *xmltree.Node) bool {
	if expires == nil {
		return false
	}
	deadline, err := time.Parse(time.RFC3339, xmltree.TrimSpace(expires.Text))
	return err == nil && time.Since(deadline) > clockSkew
}

// securityHeader answers a Timestamp with one, without which .NET rejects the response.
func (x *exchange) securityHeader() string {
	if !x.timestamped {
		return ""
	}
	const layout = "2006-01-02T15:04:05.000Z"
	now := time.Now().UTC()
	return fmt.Sprintf(`<wsse:Security xmlns:wsse="%s" xmlns:wsu="%s"><wsu:Timestamp wsu:Id="_0">`+
		`<wsu:Created>%s</wsu:Created><wsu:Expires>%s</wsu:Expires></wsu:Timestamp></wsse:Security>`,
		securityNamespace, utilityNamespace, now.Format(layout), now.Add(clockSkew).Format(layout))
}

func (x *exchange) authorize() *fault {
	if x.user == nil || x.user.Operations == nil || slices.ContainsFunc(x.user.Operations, x.target.IsNamed) {
		return nil
	}
	return clientFault("user %s may not call %s", x.user.Name, x.target.Name)
}
