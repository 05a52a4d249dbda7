package access

import (
	"context"
	"crypto/sha1"
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

const wrongPassword = "the user name or password is wrong"

// NonceLife is how long a nonce must be remembered: its Created may be ClockSkew ahead, and is accepted for as long after.
const NonceLife = 2*envelope.ClockSkew + time.Minute

// Caller is who a request's credentials show its sender to be.
type Caller struct {
	Account *Account
	// Nonce is that of a PasswordDigest. The caller must make sure that it is not used for another request.
	Nonce []byte
	// Claims are those of a bearer token.
	Claims bearer.Claims

	Refusal *envelope.Fault
	// Wrong says that a password was tried and refused.
	Wrong bool
}

// Basic checks HTTP Basic, which needs only the headers.
func (u *Users) Basic(r *http.Request) Caller {
	name, password, given := r.BasicAuth()
	if !given {
		return Caller{Refusal: envelope.ClientFault("send credentials by HTTP Basic or as a WS-Security UsernameToken").WithStatus(http.StatusUnauthorized)}
	}
	if a := u.verify(r.Context(), name, password); a != nil {
		return Caller{Account: a}
	}
	return Caller{Refusal: envelope.ClientFault(wrongPassword).WithStatus(http.StatusUnauthorized), Wrong: true}
}

// Failed is a caller whose credentials in the envelope were refused.
func Failed() Caller {
	return Caller{Refusal: envelope.SecurityFault("FailedAuthentication", wrongPassword), Wrong: true}
}

func malformed(code, reason string) Caller {
	return Caller{Refusal: envelope.SecurityFault(code, reason)}
}

// Token checks a UsernameToken.
func (u *Users) Token(ctx context.Context, token *xmltree.Node) Caller {
	username, secret := token.Child("Username"), token.Child("Password")
	if username == nil || secret == nil {
		return malformed("FailedAuthentication", "the UsernameToken needs a Username and a Password")
	}
	switch kind, name := secret.Attr("Type"), xmltree.TrimSpace(username.Text); {
	case strings.HasSuffix(kind, "PasswordDigest"):
		return u.digestToken(name, xmltree.TrimSpace(secret.Text), token)
	case kind != "" && !strings.HasSuffix(kind, "PasswordText"):
		return malformed("UnsupportedSecurityToken", "the Password's Type must be PasswordText or PasswordDigest")
	default:
		if a := u.verify(ctx, name, secret.Text); a != nil {
			return Caller{Account: a}
		}
	}
	return Failed()
}

// digestToken follows the UsernameToken Profile, section 3.1: Base64(SHA-1(nonce + created + password)).
func (u *Users) digestToken(name, given string, token *xmltree.Node) Caller {
	nonceNode, createdNode := token.Child("Nonce"), token.Child("Created")
	if nonceNode == nil || createdNode == nil {
		return malformed("UnsupportedSecurityToken", "a PasswordDigest needs a Nonce and Created; without them, use PasswordText")
	}
	nonce, err := base64.StdEncoding.DecodeString(xmltree.TrimSpace(nonceNode.Text))
	if err != nil || len(nonce) == 0 {
		return malformed("InvalidSecurityToken", "the Nonce must be in base64, and not empty")
	}
	createdText := xmltree.TrimSpace(createdNode.Text)
	created, ok := envelope.ParseTime(createdText)
	if !ok {
		return malformed("InvalidSecurityToken", "Created must be a time such as 2026-01-05T10:00:00Z")
	}
	if time.Since(created).Abs() > envelope.ClockSkew {
		return malformed("MessageExpired", "Created is more than five minutes from the gateway's clock")
	}
	a, password := u.roster.Load().byName[name], ""
	if a != nil && a.password.IsHash() {
		u.log.Warn("a PasswordDigest cannot be checked against a password hash; give the user a password or password_file", "user", name)
	} else if a != nil {
		password = a.password.Text()
	}
	sum := sha1.Sum(slices.Concat(nonce, []byte(createdText), []byte(password)))
	if !u.checker.Same(base64.StdEncoding.EncodeToString(sum[:]), given) || password == "" {
		return Failed()
	}
	return Caller{Account: a, Nonce: nonce}
}
