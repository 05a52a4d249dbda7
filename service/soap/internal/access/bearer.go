package access

import (
	"errors"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// BearerToken gives the token of a request's Authorization header.
func BearerToken(r *http.Request) (token string, isGiven bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// Bearer checks a token, which must name a listed user.
func (u *Users) Bearer(verifier *bearer.Verifier, token string) Caller {
	name, claims, err := verifier.Verify(token)
	account := u.roster.Load().byName[name]
	switch {
	case errors.Is(err, bearer.ErrNoKeys):
		return Caller{Refusal: envelope.OverloadFault("bearer tokens cannot be checked just now, so this attempt was not run; try again later")}
	case err == nil && account != nil:
		return Caller{Account: account, Claims: claims}
	case err == nil:
		err = errors.New("the bearer token names no user of this service")
	}
	return Caller{Refusal: envelope.ClientFault("%v", err).WithStatus(http.StatusUnauthorized), Wrong: true}
}
