package calllog

import (
	"slices"
	"time"
)

// Decision is what a request gets.
type Decision int

// The decisions.
const (
	// Run lets the script run as for a first request.
	Run Decision = iota
	// Resume lets it run, and replay the log.
	Resume
	// Repeat gives the record's reply.
	Repeat
	// Wait is for a call that is running.
	Wait
	// InDoubt is for a call that was cut off with an unknown outcome.
	InDoubt
	// Stuck is for a call whose outcomes are known, but which cannot resume.
	Stuck
	// OtherArguments is for a request that is no retry of the key's call.
	OtherArguments
	// NoCall and Incomparable are for a request that cannot run: the key is free, or its record is too old to tell.
	NoCall
	Incomparable
)

// Ability is how far a request can go.
type Ability int

// A request that cannot run, as after an edit of the contract, may still be the retry of one that did.
const (
	CanRun Ability = iota
	// NeedsRecord is for a retry that may have outlived its key. No record is then no proof that it never ran.
	NeedsRecord
	CannotRun
)

// Judge decides on a request. The record is nil if the key has none.
func Judge(r *Record, asker Identity, can Ability, now time.Time) Decision {
	if r == nil && can == CanRun {
		return Run
	}
	if r == nil {
		return NoCall
	}
	prospect := r.Prospect(now)
	switch {
	case prospect == Run && can == CannotRun:
		return NoCall
	case prospect == Run:
		return Run
	case !asker.Matches(r.Identity) && can == CannotRun && r.Sent == "":
		return Incomparable
	case !asker.Matches(r.Identity):
		return OtherArguments
	case prospect == InDoubt && r.Reply != nil:
		return Repeat
	case prospect == Resume && can == CannotRun:
		return Stuck
	}
	return prospect
}

// Prospect is what a true retry would get. It is InDoubt even if a fault is stored for that.
func (r *Record) Prospect(now time.Time) Decision {
	switch {
	case r.State != Open:
		return Repeat
	case r.IsRunning(now):
		return Wait
	case some(r.Steps, (*Step).isInDoubt):
		return InDoubt
	case some(r.Steps, (*Step).isConflict), some(r.Past, (*Step).isConflict):
		return Stuck
	case r.kept() == 0:
		return Run
	case some(r.Steps, func(s *Step) bool { return s.Kind == Gap }):
		return Stuck
	}
	return Resume
}

// kept is how many steps a retry replays. The rest did nothing, and are taken anew.
func (r *Record) kept() int {
	// A call whose only requests were in doubt and came to nothing starts over, with its writes.
	if !hasActed(r.Steps) && some(r.Steps, (*Step).wasInDoubt) {
		return 0
	}
	count := len(r.Steps)
	for count > 0 && r.Steps[count-1].isUnfinished() {
		count--
	}
	return count
}

// hasActed reports whether a call has done something that a second run must not do again.
func hasActed(steps []Step) bool {
	return some(steps, func(s *Step) bool { return s.isRequest() && s.HasActed() }) || len(Started(steps)) > 0
}

// Started names the timers and deliveries that a call has stored, or may have, and has not removed again.
func Started(steps []Step) (names []string) {
	for i := range steps {
		switch s := &steps[i]; {
		case s.Starts != "" && s.Status != Declined:
			names = append(names, s.Starts)
		case s.Stops != "" && s.Status == Answered:
			names = slices.DeleteFunc(names, func(name string) bool { return name == s.Stops })
		}
	}
	return names
}

// HasUnfinished reports whether any step came to nothing.
func HasUnfinished(steps []Step) bool { return some(steps, (*Step).isUnfinished) }

// HasDoubt reports whether any step blocks its call until it is known.
func HasDoubt(steps []Step) bool { return some(steps, (*Step).isInDoubt) }
