package harness

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

// Issuer makes bearer tokens, and serves its key on loopback. It uses no library, so that it shares no code with the gateway.
type Issuer struct {
	URL     string
	IsDown  atomic.Bool
	Fetches atomic.Int64
	key     atomic.Pointer[ed25519.PrivateKey]
}

var encode = base64.RawURLEncoding.EncodeToString

// StartIssuer runs one that is called "issuer", and makes tokens for "gateway".
func StartIssuer(t testing.TB) *Issuer {
	i := &Issuer{}
	i.Rotate(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		i.Fetches.Add(1)
		if i.IsDown.Load() {
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprint(w, i.Keys())
	}))
	t.Cleanup(server.Close)
	i.URL = server.URL
	return i
}

// Rotate replaces the key.
func (i *Issuer) Rotate(t testing.TB) {
	_, key, err := ed25519.GenerateKey(rand.Reader)
	testkit.Must(t, err)
	i.key.Store(&key)
}

func (i *Issuer) public() string { return encode(i.key.Load().Public().(ed25519.PublicKey)) }

// Keys is the key set, with a key of an unknown kind in front.
func (i *Issuer) Keys() string {
	return fmt.Sprintf(`{"keys": [{"kty": "future"}, {"kty": "OKP", "crv": "Ed25519", "kid": %q, "x": %[1]q}]}`, i.public())
}

// Claims replace or add to those of a good token for the user "shop".
type Claims map[string]any

// Bearer is the header with a token.
func (i *Issuer) Bearer(t testing.TB, changes Claims) []string {
	claims := Claims{"iss": "issuer", "aud": "gateway", "sub": "shop", "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	payload, err := json.Marshal(claims)
	testkit.Must(t, err)
	signed := encode(fmt.Appendf(nil, `{"alg": "EdDSA", "kid": %q}`, i.public())) + "." + encode(payload)
	return []string{"Authorization", "Bearer " + signed + "." + encode(ed25519.Sign(*i.key.Load(), []byte(signed)))}
}
