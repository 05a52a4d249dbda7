package calls

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// nonceVersion starts a nonce's record. The rest says what the nonce was used for.
const nonceVersion = "1:"

// SpendNonce reports false if the user has spent this nonce on another use.
func (g *Guard) SpendNonce(user string, nonce []byte, use string, life time.Duration) (fresh bool, _ error) {
	if g == nil {
		return false, ErrUnavailable
	}
	key := store.Key{Space: store.Nonce, Hash: sha256.Sum256(fmt.Appendf(nil, "%d:%s%s", len(user), user, nonce))}
	fresh, _, err := g.options.Calls.Store.Swap(store.Change{Key: key, New: []byte(nonceVersion + use), TTL: life})
	return fresh, err
}
