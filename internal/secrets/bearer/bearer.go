// Package bearer checks JSON Web Tokens against an issuer's public keys.
package bearer

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	// leeway allows for an issuer's clock that differs from ours.
	leeway = time.Minute
	// maxTokenBytes keeps a stranger from making us decode megabytes.
	maxTokenBytes = 16 << 10
)

// algorithms have public keys only. With a shared secret, anyone who read the key set could sign.
var algorithms = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"}

// ErrNoKeys says that no token can be judged, since the keys have never been read.
var ErrNoKeys = errors.New("the issuer's keys have not been read yet")

// Options configure a Verifier. One of URL and File is set.
type Options struct {
	URL, File        string
	Issuer, Audience string
	UserClaim        string
	Logger           *slog.Logger
}

// Claims are a token's, with each number as a json.Number.
type Claims = jwt.MapClaims

// Verifier checks the tokens of one issuer.
type Verifier struct {
	options Options
	parser  *jwt.Parser
	keys    keySet
}

// New reads a file at once, and leaves a URL to Run.
func New(options Options) (*Verifier, error) {
	v := &Verifier{options: options}
	v.keys.options = options
	v.parser = jwt.NewParser(
		jwt.WithValidMethods(algorithms), jwt.WithIssuer(options.Issuer), jwt.WithAudience(options.Audience),
		jwt.WithExpirationRequired(), jwt.WithLeeway(leeway), jwt.WithJSONNumber(),
	)
	if options.File == "" {
		return v, nil
	}
	return v, v.keys.read()
}

// Verify gives the user that a token names. Its error is fit for the caller.
func (v *Verifier) Verify(token string) (user string, _ Claims, _ error) {
	if len(token) > maxTokenBytes {
		return "", nil, errors.New("the bearer token is too long")
	}
	claims := Claims{}
	if _, err := v.parser.ParseWithClaims(token, claims, v.keys.find); err != nil {
		return "", nil, explain(err)
	}
	user, _ = claims[v.options.UserClaim].(string)
	if user == "" {
		return "", nil, fmt.Errorf("the bearer token has no %s", v.options.UserClaim)
	}
	return user, claims, nil
}

// explain tells of the claims only if the signature was good, since the library checks that first.
func explain(err error) error {
	switch {
	case errors.Is(err, ErrNoKeys):
		return ErrNoKeys
	case errors.Is(err, jwt.ErrTokenExpired):
		return errors.New("the bearer token has expired")
	case errors.Is(err, jwt.ErrTokenNotValidYet):
		return errors.New("the bearer token is not valid yet")
	case errors.Is(err, jwt.ErrTokenInvalidIssuer):
		return errors.New("the bearer token is from another issuer")
	case errors.Is(err, jwt.ErrTokenInvalidAudience):
		return errors.New("the bearer token is for another audience")
	case errors.Is(err, jwt.ErrTokenRequiredClaimMissing):
		return errors.New("the bearer token needs iss, aud and exp")
	}
	return errors.New("the bearer token is malformed, or was not signed with a key of the issuer")
}
