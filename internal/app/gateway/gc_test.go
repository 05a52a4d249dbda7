package gateway

import (
	"context"
	"runtime/debug"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestCollectorIsPacedOnlyWhileTheHeapIsSmallAndGOGCIsUnset(t *testing.T) {
	for live, want := range map[uint64]int{0: 800, 4 << 20: 800, 16 << 20: 200, 32 << 20: 100, 1 << 30: 100} {
		Equal(t, collectorPercent(live), want)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	defer debug.SetGCPercent(debug.SetGCPercent(77))
	t.Setenv("GOGC", "77")
	PaceCollector(ended)
	Equal(t, debug.SetGCPercent(77), 77)
	t.Setenv("GOGC", "")
	PaceCollector(ended)
	Equal(t, debug.SetGCPercent(77) > 100, true)
}
