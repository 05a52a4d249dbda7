package bearer

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"

	"github.com/tollbridge/tollbridge/internal/text/charset"
)

const (
	// refreshEvery is how long a key that the issuer has withdrawn stays good.
	refreshEvery = time.Minute
	// lookAgainAfter is the least time between two looks for an unknown key, however many tokens name one.
	lookAgainAfter = 5 * time.Second
	fetchTimeout   = 3 * time.Second
	maxSetBytes    = 1 << 20
)

// keySet has the last keys that could be read. keyfunc chooses among them, but does not fetch them:
// its client follows no file, drops a whole set for one bad key, and refuses the callers who come during a fetch.
type keySet struct {
	options Options
	current atomic.Pointer[keyfunc.Keyfunc]

	looking  sync.Mutex
	lookedAt time.Time
	failure  string
}

// Run follows the keys until ctx ends.
func (v *Verifier) Run(ctx context.Context) {
	ticker := time.NewTicker(refreshEvery)
	defer ticker.Stop()
	for {
		v.keys.refresh()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// find is a jwt.Keyfunc.
func (k *keySet) find(token *jwt.Token) (any, error) {
	key, err := k.lookUp(token)
	if err != nil {
		k.refresh()
		return k.lookUp(token)
	}
	return key, nil
}

func (k *keySet) lookUp(token *jwt.Token) (any, error) {
	keys := k.current.Load()
	if keys == nil {
		return nil, ErrNoKeys
	}
	return (*keys).Keyfunc(token)
}

// refresh waits for a look that is under way, so that all the first callers with a new key get in.
func (k *keySet) refresh() {
	k.looking.Lock()
	defer k.looking.Unlock()
	if time.Since(k.lookedAt) < lookAgainAfter {
		return
	}
	err := k.read()
	k.lookedAt = time.Now()
	if err == nil {
		k.failure = ""
	} else if err.Error() != k.failure {
		k.failure = err.Error()
		k.options.Logger.Error("cannot read the keys for bearer tokens", "error", err, "has_earlier_keys", k.current.Load() != nil)
	}
}

func (k *keySet) read() error {
	text, err := k.fetch()
	if err != nil {
		return err
	}
	keys, err := parseKeys(text)
	if err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(k.options.File, "jwks_url"), err)
	}
	k.current.Store(&keys)
	return nil
}

var client = &http.Client{
	Timeout: fetchTimeout,
	// A redirect could lead from HTTPS to plain HTTP.
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

func (k *keySet) fetch() ([]byte, error) {
	if k.options.File != "" {
		return os.ReadFile(k.options.File)
	}
	response, err := client.Get(k.options.URL)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("jwks_url answered %s", response.Status)
	}
	return io.ReadAll(io.LimitReader(response.Body, maxSetBytes))
}

// parseKeys passes over keys of other kinds and uses, as RFC 7517, section 5 asks.
func parseKeys(text []byte) (keyfunc.Keyfunc, error) {
	var set jwkset.JWKSMarshal
	if err := json.Unmarshal(charset.WithoutMark(text), &set); err != nil {
		return nil, fmt.Errorf("this is not a JSON Web Key Set: %w", err)
	}
	var keys []jwkset.JWK
	for _, about := range set.Keys {
		key, err := jwkset.NewJWKFromMarshal(about, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{})
		if err != nil || about.USE != "" && about.USE != jwkset.UseSig {
			continue
		}
		switch key.Key().(type) {
		case *rsa.PublicKey, *ecdsa.PublicKey, ed25519.PublicKey:
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, errors.New(`"keys" has no RSA, EC or Ed25519 key for signatures`)
	}
	storage := jwkset.NewMemoryStorage()
	if err := storage.KeyReplaceAll(context.Background(), keys); err != nil {
		return nil, err
	}
	return keyfunc.New(keyfunc.Options{Storage: storage})
}
