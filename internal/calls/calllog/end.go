package calllog

import (
	"slices"
	"time"
)

// Exit is how a script's run ended.
type Exit int

// The exits.
const (
	// Returned gave a result, and Raised a fault of the script's own.
	Returned Exit = iota
	Raised
	// Crashed is an error or a timeout. Hindered is the same, straight after something could not be read.
	Crashed
	Hindered
	// Stopped was ended by the gateway, or ended before it had used up the log.
	Stopped
)

// Ending is the last event of a try.
type Ending struct {
	Exit  Exit
	Reply Reply
	// Owed names steps that the operator must see even though the reply tells of them, each with its reason.
	Owed map[string]string
	// CannotResume says that a stopped script did not get through its log.
	CannotResume bool
	// HasNoKey says that no retry can come.
	HasNoKey bool
}

// Fate is what an ending makes of a call.
type Fate int

// The fates.
const (
	// Finished keeps the reply for every retry.
	Finished Fate = iota
	// Broken keeps the gateway's fault for every retry, and lists the call's payments.
	Broken
	// Suspended keeps the log, so that a retry resumes once no step is in doubt.
	Suspended
	// Freed lets a retry run as a first request.
	Freed
)

// FateOf decides on a try's ending.
func FateOf(steps []Step, exit Exit) Fate {
	var last Step
	if len(steps) > 0 {
		last = steps[len(steps)-1]
	}
	switch {
	case exit == Returned:
		return Finished // even if the script caught an unknown outcome to give its result
	case exit == Stopped, some(steps, (*Step).isInDoubt):
		return Suspended
	case exit != Raised && last.Kind == Write && last.isUnfinished():
		return Suspended // a store that fails must not make the writes before this one repeat
	case !hasActed(steps):
		return Freed
	case exit == Raised:
		return Finished
	case exit == Hindered, last.isUnfinished():
		return Suspended
	}
	return Broken
}

// End is the one way to end a try that has the lease.
func End(r *Record, t *Try, ending Ending, now time.Time) (*Record, error) {
	next, err := Advance(r, t)
	if err != nil {
		return nil, err
	}
	next.Lease = Lease{}
	next.listFrom(now)
	ending.Reply.DidNothing = ending.Reply.Code != "" && StandingOf(t.Steps) == NotCarriedOut
	switch FateOf(t.Steps, ending.Exit) {
	case Finished:
		next.finish(t, ending)
	case Broken:
		next.State = Failed
		next.Reply = &ending.Reply
		next.relistFailed()
	case Suspended:
		if ending.Exit != Stopped && some(t.Steps, (*Step).isInDoubt) {
			next.Reply = &ending.Reply
		}
		if ending.CannotResume {
			next.relistStuck()
		}
	case Freed:
		next.retire(0)
		next.Events = nil
	}
	if ending.HasNoKey && !slices.ContainsFunc(next.All(), (*Step).isOfInterest) {
		next.State = Over
	}
	return next, nil
}

// finish keeps, beside the reply, only the steps that the reply does not account for or that may get another answer.
// The operator may yet reverse one of those. That replaces the reply, so such a call keeps its other payments too.
func (r *Record) finish(t *Try, ending Ending) {
	for i := range r.Steps {
		s := &r.Steps[i]
		if !t.Steps[i].isInDoubt() {
			s.Status = s.Status.after(told)
		}
		if reason := ending.Owed[s.ID]; reason != "" {
			s.Status = s.Status.after(relisted)
			s.Reason = reason
		}
	}
	isTroubled := slices.ContainsFunc(r.All(), (*Step).wasInDoubt)
	for _, s := range r.Steps {
		if isTroubled && s.MovedMoney() {
			s.Status = s.Status.after(kept)
		}
		r.putAway(s)
	}
	r.Steps = nil
	r.Events = nil
	r.State = Done
	r.Reply = &ending.Reply
}

// relistFailed is for a script that failed. The operator must see what it has done, even if that was settled before.
func (r *Record) relistFailed() {
	for i := range r.Steps {
		if s := &r.Steps[i]; s.hasLastingEffect() {
			s.Status = s.Status.after(relisted)
			s.Reason = "the call failed after this answer"
		}
	}
}

const cannotResume = "a retry could not resume the call, so its caller has no result for this"

// relistStuck is for a call that cannot resume. The operator may have settled its steps so that it would, and must see each once more.
func (r *Record) relistStuck() (hasChanged bool) {
	for i := range r.Steps {
		if s := &r.Steps[i]; s.hasLastingEffect() && s.Status != Conflict && s.Reason != cannotResume {
			s.Status = s.Status.after(relisted)
			s.Reason = cannotResume
			hasChanged = true
		}
	}
	return hasChanged
}

// ListStuck is for a request of which Judge has said Stuck. It gives nil if the operator has been told, or a conflict is all that is in the way.
func ListStuck(r *Record, now time.Time) *Record {
	next := r.clone()
	if r.State != Open || r.IsRunning(now) || slices.ContainsFunc(r.All(), (*Step).isConflict) || !next.relistStuck() {
		return nil
	}
	return next
}
