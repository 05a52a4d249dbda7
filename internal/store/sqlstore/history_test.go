package sqlstore

import (
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestKeysThatPostgreSQLCannotHoldStayApart(t *testing.T) {
	long := strings.Repeat("k", store.MaxKeyBytes)
	stored := map[string]bool{}
	keys := []string{"a\x00", "a\xff", "a\uFFFD", long, long + "a", long + "b"}
	for _, key := range keys {
		text := shortText(key)
		Equal(t, text == plainText(text) && len(text) <= store.MaxKeyBytes, true)
		stored[text] = true
	}
	Equal(t, len(stored), len(keys))
}
