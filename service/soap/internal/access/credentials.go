package access

import (
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// Authenticate takes the UsernameToken if there is one, and else HTTP Basic. wrong is set if a password was tried and refused.
func (u *Users) Authenticate(r *http.Request, token *xmltree.Node) (_ *User, _ *envelope.Fault, wrong bool) {
	name, password, given := r.BasicAuth()
	refusal := envelope.ClientFault("the user name or password is wrong").WithStatus(http.StatusUnauthorized)
	if token != nil {
		username, secret := token.Child("Username"), token.Child("Password")
		if username == nil || secret == nil {
			return nil, envelope.SecurityFault("FailedAuthentication", "the UsernameToken needs a Username and a Password"), false
		}
		if kind := secret.Attr("Type"); kind != "" && !strings.HasSuffix(kind, "PasswordText") {
			return nil, envelope.SecurityFault("UnsupportedSecurityToken", "the Password's Type must be PasswordText"), false
		}
		name, password, refusal = xmltree.TrimSpace(username.Text), secret.Text, envelope.SecurityFault("FailedAuthentication", refusal.Reason)
	} else if !given {
		return nil, MissingCredentials(), false
	}
	if user := u.verify(r.Context(), name, password); user != nil {
		return user, nil, false
	}
	return nil, refusal, true
}

// MissingCredentials is the fault that challenges a caller.
func MissingCredentials() *envelope.Fault {
	return envelope.ClientFault("send credentials by HTTP Basic or as a WS-Security UsernameToken").WithStatus(http.StatusUnauthorized)
}
