package bearer

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// issuer answers in place of the network. It has one key, under an id that changes.
type issuer struct {
	key     *rsa.PrivateKey
	id      atomic.Pointer[string] // nil while it is down
	fetches atomic.Int64
}

func (i *issuer) RoundTrip(*http.Request) (*http.Response, error) {
	i.fetches.Add(1)
	id := i.id.Load()
	if id == nil {
		return nil, io.ErrUnexpectedEOF
	}
	keys := fmt.Sprintf(`{"keys": [{"kty": "RSA", "kid": %q, "e": "AQAB", "n": %q}]}`, *id, base64.RawURLEncoding.EncodeToString(i.key.N.Bytes()))
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(keys))}, nil
}

func TestKeysFollowTheIssuer(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Must(t, err)
	source := &issuer{key: key}
	client.Transport = source
	synctest.Test(t, func(t *testing.T) {
		source.id.Store(new("first"))
		v, err := New(Options{URL: "https://id.example.net", Issuer: "i", Audience: "a", UserClaim: "sub", Logger: slog.New(slog.DiscardHandler)})
		Must(t, err)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go v.Run(ctx)
		accepts := func(id string) bool {
			token := jwt.NewWithClaims(jwt.SigningMethodRS256, Claims{"iss": "i", "aud": "a", "sub": "shop", "exp": time.Now().Add(time.Hour).Unix()})
			token.Header["kid"] = id
			signed, err := token.SignedString(key)
			Must(t, err)
			user, _, _ := v.Verify(signed)
			return user == "shop"
		}
		Equal(t, accepts("first"), true)

		synctest.Wait()
		before := source.fetches.Load()
		var flood sync.WaitGroup
		for i := range 200 {
			flood.Go(func() { Equal(t, accepts(fmt.Sprint("made up ", i)), false) })
			time.Sleep(20 * time.Millisecond)
		}
		flood.Wait()
		Equal(t, source.fetches.Load()-before <= 5, true) // in four seconds

		source.id.Store(new("second"))
		Equal(t, accepts("second"), true)

		source.id.Store(nil)
		time.Sleep(24 * time.Hour)
		Equal(t, accepts("second"), true)

		source.id.Store(new("third"))
		time.Sleep(refreshEvery + time.Second)
		Equal(t, accepts("second"), false)
	})
}
