package overload

import (
	"math"
	"time"
)

// smallestBatch keeps a few odd answers from moving the limit. largestSteadyBatch keeps uneven ones from making it slow.
const (
	smallestBatch      = 16
	largestSteadyBatch = 96
)

// sample is one request that was answered, or has timed out.
type sample struct {
	// ahead is how many requests were out when it left, itself included.
	ahead int
	// lead is the time from its place to its leaving, and latency from there to its end.
	lead, latency time.Duration
	hasTimedOut   bool
}

// batch is some requests that left one after another. It counts when all have ended, since the quick ones end first.
type batch struct {
	number int
	// toLeave is how many may still join, and toEnd how many of its requests have not ended.
	toLeave, toEnd int

	samples, timeouts float64
	sum               load
	squares           float64
}

// load is the mean of a batch. Times are in seconds.
type load struct{ ahead, lead, latency float64 }

func newBatch(number, size int) *batch {
	return &batch{number: number, toLeave: size, toEnd: size}
}

func (b *batch) add(s sample) {
	b.samples++
	b.sum.ahead += float64(s.ahead)
	b.sum.lead += s.lead.Seconds()
	b.sum.latency += s.latency.Seconds()
	b.squares += s.latency.Seconds() * s.latency.Seconds()
	if s.hasTimedOut {
		b.timeouts++
	}
}

// isTimingOut lets a few lost requests pass.
func (b *batch) isTimingOut() bool { return b.timeouts > b.samples/4 }

func (b *batch) mean() load {
	return load{b.sum.ahead / b.samples, b.sum.lead / b.samples, b.sum.latency / b.samples}
}

// luck is how far the mean latency may be off by chance: twice its standard error.
func (b *batch) luck() float64 {
	mean := b.mean().latency
	variance := max(0, b.squares/b.samples-mean*mean)
	return 2 * math.Sqrt(variance/b.samples)
}

// sizeFor gives the size at which a batch of such answers would have no more than this luck. Timeouts say nothing of that.
func (b *batch) sizeFor(luck float64) int {
	if b.timeouts > 0 {
		return 0
	}
	return int(min(largestSteadyBatch, b.samples*math.Pow(b.luck()/luck, 2)))
}

// rate is in requests a second, by Little's law.
func (m load) rate() float64 { return m.ahead / max(m.latency, time.Microsecond.Seconds()) }
