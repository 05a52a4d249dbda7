package front

import (
	"errors"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
)

// WrongPassword does not say which of the two is wrong.
const WrongPassword = "the user name or password is wrong"

// Caller is who a request's credentials show its sender to be.
type Caller struct {
	Account *Account
	// Claims are those of a bearer token.
	Claims bearer.Claims

	Refusal *Refusal
	// Wrong says that a password was tried and refused.
	Wrong bool
}

// basic checks HTTP Basic, which needs only the headers.
func (u *Users) basic(r *http.Request, ways string) Caller {
	name, password, given := r.BasicAuth()
	if !given {
		return Caller{Refusal: refuse(http.StatusUnauthorized, "send credentials by %s", ways)}
	}
	if a := u.Verify(r.Context(), name, password); a != nil {
		return Caller{Account: a}
	}
	return Caller{Refusal: refuse(http.StatusUnauthorized, WrongPassword), Wrong: true}
}

// bearerToken gives the token of a request's Authorization header.
func bearerToken(r *http.Request) (token string, isGiven bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// bearer checks a token, which must name a listed user.
func (u *Users) bearer(verifier *bearer.Verifier, token string) Caller {
	name, claims, err := verifier.Verify(token)
	account := u.roster.Load().byName[name]
	switch {
	case errors.Is(err, bearer.ErrNoKeys):
		return Caller{Refusal: Unavailable("bearer tokens cannot be checked just now, so this attempt was not run; try again later")}
	case err == nil && account != nil:
		return Caller{Account: account, Claims: claims}
	case err == nil:
		err = errors.New("the bearer token names no user of this service")
	}
	return Caller{Refusal: refuse(http.StatusUnauthorized, "%v", err), Wrong: true}
}

// VerifyDigest returns nil unless a caller has given the digest of the user's password.
func (u *Users) VerifyDigest(name, given string, digestOf func(password string) string) *Account {
	a, password := u.roster.Load().byName[name], ""
	if a != nil && a.password.IsHash() {
		u.log.Warn("a PasswordDigest cannot be checked against a password hash; give the user a password or password_file", "user", name)
	} else if a != nil {
		password = a.password.Text()
	}
	if !u.checker.Same(digestOf(password), given) || password == "" {
		return nil
	}
	return a
}
