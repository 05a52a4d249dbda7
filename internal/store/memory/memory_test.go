package memory

import (
	"fmt"
	"maps"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestASweepInStridesRemovesOnlyWhatHasExpired(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, lasting := New(1<<30, nil), map[store.Key]string{}
		for i := range 5 * sweepStride {
			change := store.Change{Key: storetest.NewKey(), New: fmt.Appendf(nil, "%500d", i), TTL: time.Second}
			if i%7 == 0 {
				change.TTL = time.Hour
				lasting[change.Key] = string(change.New)
			}
			_, _, err := m.Swap(t.Context(), change)
			Must(t, err)
		}
		time.Sleep(time.Minute)
		_, err := m.Sweep(t.Context())
		Must(t, err)
		left := map[store.Key]string{}
		for key, e := range m.entries {
			left[key] = string(e.value)
		}
		Equal(t, maps.Equal(left, lasting), true)
		Equal(t, m.bytes, len(lasting)*(entryOverhead+500))
	})
}

func TestContract(t *testing.T) {
	storetest.KeepsTheContract(t, func(*testing.T) store.Backend { return New(1<<24, nil) })
}
