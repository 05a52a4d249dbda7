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

// ErrNoKeys says that a token cannot be judged, since it may be signed with a key that cannot be read just now.
var ErrNoKeys = errors.New("the issuer's keys cannot be read")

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
	v.keys.turn = make(chan struct{}, 1)
	v.parser = jwt.NewParser(
		jwt.WithValidMethods(algorithms), jwt.WithIssuer(options.Issuer), jwt.WithAudience(options.Audience),
		jwt.WithExpirationRequired(), jwt.WithLeeway(leeway), jwt.WithJSONNumber(),
	)
	if options.File == "" {
		return v, nil
	}
	count, err := v.keys.read()
	if err == nil && count == 0 {
		err = fmt.Errorf(`%s: "keys" has no RSA, EC or Ed25519 key for signatures`, options.File)
	}
	return v, err
}

// Verify gives the user that a token names. Its error is fit for the caller.
func (v *Verifier) Verify(token string) (user string, _ Claims, _ error) {
	if len(token) > maxTokenBytes {
		return "", nil, errors.New("the bearer token is too long")
	}
	claims, err := v.parse(token)
	if errors.Is(err, errNoKeyFits) {
		// The issuer may have a new key, even under an old id.
		if !v.keys.refresh() {
			return "", nil, ErrNoKeys
		}
		claims, err = v.parse(token)
	}
	if err != nil {
		return "", nil, explain(err)
	}
	user, _ = claims[v.options.UserClaim].(string)
	if user == "" {
		return "", nil, fmt.Errorf("the bearer token has no %s", v.options.UserClaim)
	}
	return user, claims, nil
}

var (
	errNoKeyFits = errors.New("no key fits the signature")
	errCritical  = errors.New("the bearer token has a crit header, and no extension is supported")
)

func (v *Verifier) parse(text string) (Claims, error) {
	claims := Claims{}
	hasAskedForKey := false
	token, err := v.parser.ParseWithClaims(text, claims, func(token *jwt.Token) (any, error) {
		hasAskedForKey = true
		return v.keys.find(token)
	})
	if !hasAskedForKey {
		return nil, err
	}
	if _, isCritical := token.Header["crit"]; isCritical {
		return nil, errCritical // RFC 7515, section 4.1.11
	}
	if errors.Is(err, jwt.ErrTokenUnverifiable) || errors.Is(err, jwt.ErrTokenSignatureInvalid) {
		return nil, errNoKeyFits
	}
	return claims, err
}

// explain tells of the claims only if the signature was good, since the library checks that first.
func explain(err error) error {
	switch {
	case errors.Is(err, errCritical):
		return errCritical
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
