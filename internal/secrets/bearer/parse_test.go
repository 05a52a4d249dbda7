package bearer

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// keyFile is an issuer that publishes its keys in a file.
type keyFile struct {
	*Verifier
	t    *testing.T
	path string
	log  Output
}

func newKeyFile(t *testing.T, keys string) *keyFile {
	f := &keyFile{t: t, path: filepath.Join(t.TempDir(), "keys.json")}
	f.publish(keys)
	var err error
	f.Verifier, err = New(Options{File: f.path, Issuer: "i", Audience: "a", UserClaim: "sub", Logger: f.log.Logger()})
	Must(t, err)
	return f
}

func (f *keyFile) publish(keys string) {
	Must(f.t, os.WriteFile(f.path, []byte(`{"keys": [`+keys+`]}`), 0o600))
}

// judge gives the user or the error.
func (f *keyFile) judge(key *rsa.PrivateKey, header map[string]any) string {
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, Claims{"iss": "i", "aud": "a", "sub": "shop", "exp": time.Now().Add(time.Hour).Unix()})
	token.Header["kid"] = "k"
	maps.Copy(token.Header, header)
	signed, err := token.SignedString(key)
	Must(f.t, err)
	user, _, err := f.Verify(signed)
	if err != nil {
		return err.Error()
	}
	return user
}

func newKey(t *testing.T) *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Must(t, err)
	return key
}

func published(modulus, more string) string {
	return fmt.Sprintf(`{"kty": "RSA", "kid": "k", "alg": "RS256", "use": "sig", "e": "AQAB", "n": %q%s}`, modulus, more)
}

func modulusOf(key *rsa.PrivateKey) string {
	return base64.RawURLEncoding.EncodeToString(key.N.Bytes())
}

func TestKeysAsIssuersPublishThem(t *testing.T) {
	key := newKey(t)
	for _, text := range []string{
		published(modulusOf(key), `, "x5t": "`+strings.Repeat("A1", 20)+`", "x5t#S256": "`+strings.Repeat("f0", 32)+`"`),
		published(modulusOf(key), `, "x5c": ["bm8gY2VydGlmaWNhdGUgdGhhdCBHbyByZWFkcw=="]`),
		published(modulusOf(key), `, "x5c": "a string", "x5u": "http://127.0.0.1:1/never"`),
		published(base64.URLEncoding.EncodeToString(append([]byte{0}, key.N.Bytes()...)), ""),
	} {
		Equal(t, newKeyFile(t, text).judge(key, nil), "shop")
	}

	f := newKeyFile(t, `{"kty": "RSA", "kid": "secret", "use": "enc"}, {"kid": 7}, {"kty": "oct", "kid": "shared", "k": "AA"}, `+published(modulusOf(key), ""))
	Equal(t, f.judge(key, nil), "shop")
	Contains(t, f.log.String(), `key 1, with the kid \"secret\": its use is \"enc\"`, "key 2,", `key 3, with the kid \"shared\"`)
	Contains(t, f.judge(key, map[string]any{"crit": []string{"exp"}}), "crit header")
}

func TestATokenIsCalledWrongOnlyByCurrentKeys(t *testing.T) {
	old, fresh := newKey(t), newKey(t)
	synctest.Test(t, func(t *testing.T) {
		f := newKeyFile(t, published(modulusOf(old), ""))
		Contains(t, f.judge(fresh, nil), "was not signed with a key of the issuer")
		f.publish(published(modulusOf(fresh), ""))
		Equal(t, f.judge(fresh, nil), "shop")

		f.publish("half written")
		Equal(t, f.judge(old, nil), ErrNoKeys.Error())
		Equal(t, f.judge(fresh, map[string]any{"kid": "next"}), ErrNoKeys.Error())
		Equal(t, f.judge(fresh, nil), "shop")

		f.publish("")
		time.Sleep(refreshEvery)
		f.keys.refresh()
		Contains(t, f.judge(fresh, nil), "was not signed with a key of the issuer")
	})
}
