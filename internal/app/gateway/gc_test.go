package gateway

import (
	"context"
	"runtime/debug"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestCollectorIsPacedByHeapAndCallsUnlessGOGCIsSet(t *testing.T) {
	const small, large = 128 << 20, 8 << 30
	for limit, want := range map[uint64]int{small: 400, 384 << 20: 600, assumedMemory: 800, large: 800} {
		Equal(t, collectorPercent(8<<20, limit, 64), want)
	}
	for live, want := range map[uint64]int{0: 800, 4 << 20: 800, 16 << 20: 200, 32 << 20: 100, 1 << 30: 100} {
		Equal(t, collectorPercent(live, small, 64), want)
	}
	Equal(t, collectorPercent(16<<20, large, 2000), 200)
	for limit, want := range map[uint64]int{small: 45, 384 << 20: 150, large: 200} {
		Equal(t, collectorPercent(90<<20, limit, 2000), want)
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
