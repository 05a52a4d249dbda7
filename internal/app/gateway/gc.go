package gateway

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"time"
)

const (
	// The headroom is how much may be allocated between collections while the heap is small. With Go's default
	// a heap of a few megabytes is collected fifty times a second under load. It is a part of the memory limit, within these bounds.
	leastHeadroom    = 32 << 20
	mostHeadroom     = 64 << 20
	headroomsInLimit = 8
	// minimumHeap is the size that Go's own minimum scales from.
	minimumHeap = 4 << 20
	// Each collection scans the stacks and Lua states of all waiting calls. So from crowd goroutines on, collections are as rare as the memory limit allows:
	// the heap may grow to crowdedShare of it, within these percentages.
	crowd                     = 1000
	crowdedShare              = 0.6
	leastCrowded, mostCrowded = 45, 200
	paceEvery                 = 100 * time.Millisecond
)

// SampleAllocationsLess is for the start of the process. At Go's default rate, the heap's profile takes 2% of a busy gateway.
func SampleAllocationsLess() {
	if !strings.Contains(os.Getenv("GODEBUG"), "memprofilerate") {
		runtime.MemProfileRate = 4 << 20
	}
}

// PaceCollector makes collections less frequent while there is room, until ctx ends.
// GOGC turns that off. Without GOMEMLIMIT, the container's limit takes its place.
func PaceCollector(ctx context.Context) {
	if limit := containerLimit(); limit > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit)
	}
	if os.Getenv("GOGC") != "" {
		return
	}
	limit := uint64(memoryLimit())
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}}
	ticker := time.NewTicker(paceEvery)
	defer ticker.Stop()
	for current := 100; ; {
		metrics.Read(live)
		percent := collectorPercent(live[0].Value.Uint64()+live[1].Value.Uint64(), limit, runtime.NumGoroutine())
		if percent != current {
			current = percent
			debug.SetGCPercent(percent)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// collectorPercent moves in steps, because each change stops the world for a moment.
func collectorPercent(liveBytes, limit uint64, goroutines int) int {
	growth := uint64(100)
	headroom := min(max(limit/headroomsInLimit, leastHeadroom), mostHeadroom)
	if goroutines >= crowd {
		room := max(0, crowdedShare*float64(limit)-float64(liveBytes))
		growth = min(max(100*uint64(room)/max(liveBytes, 1)/15*15, leastCrowded), mostCrowded)
		headroom = leastHeadroom
	}
	forHeadroom := 100 * headroom / max(liveBytes, minimumHeap)
	step := uint64(5)
	if forHeadroom >= 100 {
		step = 25
	}
	return int(max(growth, forHeadroom/step*step))
}
