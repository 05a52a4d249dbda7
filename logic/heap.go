package logic

import (
	"context"
	runtimemetrics "runtime/metrics"
	"time"
)

const (
	// heapInterval is short because a script can allocate a gigabyte a second.
	heapInterval = 20 * time.Millisecond
	// leastAllowance is what a script may hold however full the heap is. Ordinary ones hold a hundredth of it.
	leastAllowance = 4 << 20
	// usualCall is what an ordinary call takes while it waits, with its share of garbage.
	usualCall = 64 << 10
)

// watchHeap tells the running scripts how much each may hold, once a quarter of the limit is in use: a third of what is left
// below two thirds of the limit. The last third is for garbage, and for what many scripts allocate before they notice this.
func (e *Engine) watchHeap(ctx context.Context) {
	samples := []runtimemetrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}}
	for limit := e.options.MemoryLimit; ctx.Err() == nil; {
		e.pool.awaitWork(ctx)
		time.Sleep(heapInterval)
		// The first is from the last collection. The second is current, but about half of it is garbage.
		runtimemetrics.Read(samples)
		used := int64(max(samples[0].Value.Uint64(), samples[1].Value.Uint64()*2/3))
		// Thousands of ordinary calls are no reason to make each of them count what it holds.
		if used > limit/4+min(limit/4, int64(e.pool.size())*usualCall) {
			e.pressure.Raise(max(leastAllowance, (limit*2/3-used)/3))
		}
	}
}
