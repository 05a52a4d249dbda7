package calllog

import "slices"

// Standing is what a log proves of its key as a whole. Its names are what JSON callers read.
type Standing string

// The standings. Unproven is also that of a call that has done something.
const (
	Unproven      Standing = ""
	NotCarriedOut Standing = "not_carried_out"
	NotKnown      Standing = "unknown"
)

// StandingOf goes by the requests that can change something outside. Stored values and balance checks do not count.
func StandingOf(steps []Step) Standing {
	switch {
	case ProgressOf(steps) == SomethingUnknown:
		return NotKnown
	case some(steps, (*Step).hasChangedSomething), len(Started(steps)) > 0:
		return Unproven
	}
	return NotCarriedOut
}

func (s *Step) hasChangedSomething() bool {
	// A reservation's release is repeatable too, and has a name.
	isEnquiry := s.Kind == Repeatable && s.Name == ""
	return s.isRequest() && !isEnquiry && s.HasActed() && s.Known().CarriedOut
}

// Standing is that of a call that is not running. A finished call has dropped most of its steps, so its reply speaks for those.
func (r *Record) Standing() Standing {
	standing := StandingOf(slices.Concat(r.Past, r.Steps))
	if standing == NotCarriedOut && r.State != Open && !r.Reply.DidNothing {
		return Unproven
	}
	return standing
}
