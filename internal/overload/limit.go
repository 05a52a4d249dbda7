package overload

import (
	"math"
	"time"
)

const (
	// firstPlaces is what an unknown server gets. One that does 13 requests a second answers them within the default timeout.
	firstPlaces = 64
	// ownPlaces are added to what fits. They keep a server measured, and even out the shares of replicas.
	ownPlaces = 4
	// queueShare is the part of the timeout that a request may spend in a queue.
	// The server can then lose four fifths of its speed, and still answer what it has.
	queueShare = 1.0 / 8
	// mostGrowth bounds what one batch can prove. A server that is quick with one request may not be so with a thousand.
	mostGrowth = 8
	// fallPerAnswer lowers the limit slowly. A sudden cut would let nobody in until the queue had gone, not even a release.
	fallPerAnswer = 0.3
	// timeoutsPerDrain is the time between two drains, in timeouts.
	timeoutsPerDrain = 4
)

// limit finds the number of places from a server's answers. Times are in seconds.
type limit struct {
	timeout float64
	// places moves towards goal.
	places, goal float64
	base         float64

	filling *batch
	// judged is the number of the newest batch that has counted, and latest its load.
	judged int
	latest load
	// steadyBatch is how large a batch must be, so that chance does not pass for a queue.
	steadyBatch int

	// level is the load since which the limit has been falling, and the latency has not.
	level load
	// lowest is the least latency of a drain, and 0 outside one. lastDrain is when the last was due.
	lowest     float64
	drainEvery time.Duration
	lastDrain  time.Time
}

func newLimit(timeout time.Duration) limit {
	l := limit{timeout: timeout.Seconds(), places: firstPlaces, goal: firstPlaces, filling: newBatch(1, smallestBatch), drainEvery: timeoutsPerDrain * timeout}
	l.rebase(l.timeout)
	return l
}

// rebase sets the server's own time. One near the timeout is never good enough for that.
func (l *limit) rebase(latency float64) { l.base = min(latency, 0.8*l.timeout) }

// target gives a slow server more room, so that its limit grows in few rounds. It stays well inside the timeout.
func (l *limit) target() float64 {
	return min(l.base+max(queueShare*l.timeout, l.base/2), (l.base+l.timeout)/2)
}

// queue is 0 at the base, and 1 at the target.
func (l *limit) queue(m load) float64 { return (m.latency - l.base) / (l.target() - l.base) }

// placesFor gives the places with which a server under this load would answer in the given time.
func (m load) placesFor(latency float64) float64 {
	return ownPlaces + m.rate()*m.lead + min(m.rate()*latency, mostGrowth*m.ahead)
}

// depart gives the batch of a request that leaves now.
func (l *limit) depart(ahead int) *batch {
	if l.filling.toLeave == 0 {
		l.filling = newBatch(l.filling.number+1, max(smallestBatch, ahead/8, l.steadyBatch))
	}
	l.filling.toLeave--
	return l.filling
}

// arrive is for each request that has departed, after its batch has got its sample, if it gave one.
func (l *limit) arrive(b *batch, held int, now time.Time) {
	b.toEnd--
	if b.toEnd == 0 && b.samples > 0 && b.number > l.judged {
		l.judged = b.number
		l.judge(b)
	}
	l.startDrain(held, now)
	l.places = max(l.goal, min(l.places, float64(held)+1)-fallPerAnswer)
}

func (l *limit) judge(b *batch) {
	m := b.mean()
	l.latest = m
	l.steadyBatch = max(b.sizeFor(queueShare*l.timeout/3), l.steadyBatch*3/4)
	surely := m.latency + b.luck()
	l.base = min(l.base, surely)
	l.lowest = min(l.lowest, surely)
	if b.isTimingOut() {
		l.base = min(l.base, l.timeout/4)
	}
	isLevel := l.staysLevel(m, b.luck()) && !b.isTimingOut()
	switch {
	case l.lowest > 0 && isLevel:
		l.rebase(l.lowest)
		l.resume()
	case l.lowest > 0 && m.latency < 1.5*l.lowest:
	case isLevel:
		// The server is slow, or other replicas fill it. Only a drain can tell, so until then the target is little more than this.
		l.rebase(min(surely/1.3, 1.15*surely-queueShare*l.timeout))
		l.resume()
	default:
		l.lowest = 0
		l.goal = l.goalFor(m)
	}
	// A queue that nears the timeout cannot wait for a slow fall.
	if danger := max(l.target(), 0.6*l.timeout); m.latency > danger {
		l.places = min(l.places, m.placesFor(danger))
	}
}

// staysLevel tells a slow server from a full one, which gets quicker when it is given less.
func (l *limit) staysLevel(m load, luck float64) bool {
	isFalling := l.lowest > 0 || l.queue(m) > 1
	hasChanged := math.Abs(m.latency-l.level.latency) > max(0.1*l.level.latency, luck)
	if !isFalling || hasChanged || m.ahead > l.level.ahead {
		l.level = m
		return false
	}
	return m.ahead < 0.75*l.level.ahead || m.ahead <= ownPlaces
}

// resume gives back the places that were taken for nothing.
func (l *limit) resume() {
	l.goal = l.level.placesFor(l.target())
	l.level = load{}
	l.lowest = 0
	l.judged = l.filling.number // the batches that are out would show the fall, and not the server
}

func (l *limit) goalFor(m load) float64 {
	fitting := m.placesFor(l.target())
	switch queue := l.queue(m); {
	case queue < 1.0/8:
		return max(fitting, l.places) // with no queue, few requests say nothing against many
	case queue < 1:
		return max(fitting, min(l.places, firstPlaces))
	}
	return fitting
}

// startDrain does so only where requests are held back for a queue.
func (l *limit) startDrain(held int, now time.Time) {
	due := now.Truncate(l.drainEvery)
	isDue := !due.Equal(l.lastDrain) && !l.lastDrain.IsZero()
	l.lastDrain = due
	if isDue && l.queue(l.latest) > 1.0/8 && float64(held) > l.places-1 {
		l.lowest = l.timeout
		l.goal = ownPlaces
	}
}
