package bearer

import (
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/MicahParks/jwkset"
	"github.com/MicahParks/keyfunc/v3"

	"github.com/tollbridge/tollbridge/internal/text/charset"
)

// publicKey has the members of a JSON Web Key that we use. Certificates and thumbprints are left out,
// since issuers write those in ways that jwkset refuses.
type publicKey struct {
	Kty             jwkset.KTY
	Crv             jwkset.CRV
	Alg             jwkset.ALG
	Use             jwkset.USE
	Kid, N, E, X, Y string
}

// parseKeys passes over keys of other kinds and uses, as RFC 7517, section 5 asks. It says why for each.
func parseKeys(text []byte) (keys []jwkset.JWK, skipped []string, _ error) {
	var set struct{ Keys []json.RawMessage }
	if err := json.Unmarshal(charset.WithoutMark(text), &set); err != nil {
		return nil, nil, fmt.Errorf("this is not a JSON Web Key Set: %w", err)
	}
	if set.Keys == nil {
		return nil, nil, errors.New(`this is not a JSON Web Key Set: it has no list of "keys"`)
	}
	for i, member := range set.Keys {
		var about publicKey
		var key jwkset.JWK
		err := json.Unmarshal(member, &about)
		if err == nil {
			key, err = about.parse()
		}
		if err != nil {
			skipped = append(skipped, fmt.Sprintf("key %d, with the kid %.80q: %v", i+1, about.Kid, err))
			continue
		}
		keys = append(keys, key)
	}
	return keys, skipped, nil
}

func (p publicKey) parse() (jwkset.JWK, error) {
	if p.Use != "" && p.Use != jwkset.UseSig {
		return jwkset.JWK{}, fmt.Errorf("its use is %.20q, and not sig", p.Use)
	}
	about := jwkset.JWKMarshal{KTY: p.Kty, CRV: p.Crv, ALG: p.Alg, KID: p.Kid, N: p.N, E: p.E, X: p.X, Y: p.Y}
	// Its validation refuses a number with a leading zero or with padding, which issuers have too.
	key, err := jwkset.NewJWKFromMarshal(about, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{SkipAll: true})
	if err != nil {
		return key, err
	}
	switch key.Key().(type) {
	case *rsa.PublicKey, *ecdsa.PublicKey, ed25519.PublicKey:
		return key, nil
	}
	return key, errors.New("it is no RSA, EC or Ed25519 key")
}

func chooserOf(keys []jwkset.JWK) (keyfunc.Keyfunc, error) {
	storage := jwkset.NewMemoryStorage()
	if err := storage.KeyReplaceAll(context.Background(), keys); err != nil {
		return nil, err
	}
	return keyfunc.New(keyfunc.Options{Storage: storage})
}
