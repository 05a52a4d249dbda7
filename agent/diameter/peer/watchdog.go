package peer

import (
	"math/rand/v2"
	"time"
)

// State is a link's state in the watchdog of RFC 3539, appendix A.
type State string

// Only a link that is Okay is given requests.
const (
	Initial State = "INITIAL"
	Okay    State = "OKAY"
	Suspect State = "SUSPECT"
	Down    State = "DOWN"
	Reopen  State = "REOPEN"
)

const (
	// reopenAnswers is how many DWAs a peer owes after a failure before it is trusted again.
	reopenAnswers = 3
	// maxJitter is the RFC's. It shrinks with Twinit, so that short timers stay positive.
	maxJitter = 2 * time.Second
)

// action is what the watchdog asks of its link.
type action int

const (
	noAction action = iota
	sendDWR
	failOver
	failBack
	closeLink
)

// watchdog is the state machine for one connection. It does no I/O and reads no clock.
type watchdog struct {
	twInit  time.Duration
	state   State
	pending bool
	numDWA  int
	expiry  time.Time
}

func (w *watchdog) set(now time.Time) {
	jitter := min(maxJitter, w.twInit/3)
	w.expiry = now.Add(w.twInit - jitter + rand.N(2*jitter+1))
}

// connected starts the machine. A connection that replaces a failed one has to prove itself.
func (w *watchdog) connected(now time.Time, afterFailure bool) action {
	w.set(now)
	if afterFailure {
		w.state = Reopen
		w.pending = true
		return sendDWR
	}
	w.state = Okay
	return failBack
}

func (w *watchdog) received(now time.Time, isDWA bool) action {
	if isDWA {
		w.pending = false
	}
	switch {
	case w.state == Okay:
		w.set(now)
	case w.state == Suspect:
		w.set(now)
		w.state = Okay
		return failBack
	case w.state == Reopen && isDWA:
		w.set(now)
		w.numDWA++
		if w.numDWA == reopenAnswers {
			w.state = Okay
			return failBack
		}
		// The RFC waits Tw between these. That would idle a recovered OCS for a minute, so ask again at once.
		w.pending = true
		return sendDWR
	}
	return noAction
}

func (w *watchdog) expired(now time.Time) action {
	w.set(now)
	switch {
	case w.state == Okay && !w.pending:
		w.pending = true
		return sendDWR
	case w.state == Okay:
		w.state = Suspect
		return failOver
	case w.state == Reopen && w.numDWA >= 0:
		w.numDWA = -1
		return noAction
	}
	w.state = Down
	return closeLink
}
