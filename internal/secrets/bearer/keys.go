package bearer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
)

const (
	// refreshEvery is how long a key that the issuer has withdrawn stays good.
	refreshEvery = time.Minute
	// lookAgainAfter is the least time between two looks at the keys, however many tokens fail.
	lookAgainAfter = time.Second
	fetchTimeout   = 3 * time.Second
	maxSetBytes    = 1 << 20
)

// keySet has the last keys that could be read. keyfunc chooses among them, but does not fetch them:
// its client follows no file, drops a whole set for one bad key, and refuses the callers who come during a fetch.
type keySet struct {
	options Options
	current atomic.Pointer[keyfunc.Keyfunc]

	// turn guards the rest. It is held while a look waits for its time.
	turn             chan struct{}
	looks            atomic.Int64
	lookedAt         time.Time
	failure, skipped string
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
	keys := k.current.Load()
	if keys == nil {
		return nil, ErrNoKeys
	}
	return (*keys).Keyfunc(token)
}

// refresh reports whether the keys are now those that the issuer had when it was called. Those who wait share one look.
func (k *keySet) refresh() (areCurrent bool) {
	looksBefore := k.looks.Load()
	k.turn <- struct{}{}
	defer func() { <-k.turn }()
	rest := lookAgainAfter - time.Since(k.lookedAt)
	if k.looks.Load() > looksBefore || k.failure != "" && rest > 0 {
		return k.failure == ""
	}
	time.Sleep(rest)
	k.looks.Add(1)
	_, err := k.read()
	k.lookedAt = time.Now()
	if err == nil {
		k.failure = ""
	} else if err.Error() != k.failure {
		k.failure = err.Error()
		k.options.Logger.Error("cannot read the keys for bearer tokens", "error", err, "has_earlier_keys", k.current.Load() != nil)
	}
	return err == nil
}

// read also takes a set with no key, since that is how an issuer withdraws its last.
func (k *keySet) read() (count int, _ error) {
	text, err := k.fetch()
	if err != nil {
		return 0, err
	}
	keys, skipped, err := parseKeys(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", cmp.Or(k.options.File, "jwks_url"), err)
	}
	if reasons := strings.Join(skipped, "; "); reasons != k.skipped {
		k.skipped = reasons
		for _, reason := range skipped {
			k.options.Logger.Warn("a key of the issuer is skipped", "reason", reason)
		}
	}
	chooser, err := chooserOf(keys)
	if err == nil {
		k.current.Store(&chooser)
	}
	return len(keys), err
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
	text, err := io.ReadAll(io.LimitReader(response.Body, maxSetBytes+1))
	if len(text) > maxSetBytes {
		return nil, errors.New("jwks_url answered with more than 1 MiB")
	}
	return text, err
}
