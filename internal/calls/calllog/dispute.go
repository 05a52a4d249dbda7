package calllog

import (
	"fmt"
	"slices"
	"strings"
)

// Effect is what a settlement does to its step.
type Effect int

// The effects.
const (
	Settles Effect = iota
	// Repeats says just what has been settled already, and so changes nothing.
	Repeats
	// Disputes contradicts an earlier settlement. The step is then listed as a conflict, until someone resolves that.
	Disputes
)

// ErrDisputed is for a settlement that contradicts another. It has been stored as an objection.
var ErrDisputed = fmt.Errorf("%w: two settlements disagree, so it is held as a conflict. "+
	"Look again in the charging system, and then settle it with resolve (--resolve)", ErrRefused)

// isDisputed reports whether only operators have spoken for the step, and they disagree.
func (s *Step) isDisputed() bool {
	return s.Answer == nil && len(s.Earlier) > 0 && (s.Status == Unknown || s.Status == Conflict)
}

// EffectOf says what Settle would do.
func EffectOf(r *Record, id string, settlement Settlement) (Effect, error) {
	s := r.Step(id)
	switch {
	case s == nil:
		return 0, ErrNotFound
	case s.isDisputed() && !settlement.Resolves:
		return 0, ErrDisputed
	case s.IsOpen() || s.Settlement == nil || s.Status == Withdrawn:
	case s.Settlement.Verdict == settlement.Verdict && s.Settlement.Reversed == settlement.Reversed && s.Settlement.Resume == settlement.Resume:
		return Repeats, nil
	case s.Answer == nil && s.Settlement.Verdict != settlement.Verdict && s.Status.takes(disputed):
		return Disputes, nil
	}
	return Settles, r.checkSettlement(s, settlement)
}

// dispute takes back a settlement that nothing has relied on, so that the outcome is unknown again.
// One that a retry may have acted on cannot be taken back, so the objection stands until someone resolves the conflict.
func (r *Record) dispute(id string, objection Settlement) *Record {
	next := r.clone()
	s := next.Step(id)
	if r.IsRunning(objection.Time) {
		s.Status = s.Status.after(relied)
	} else {
		next.Lease = Lease{}
	}
	s.Status = s.Status.after(disputed)
	s.Reason = "two settlements disagree"
	objection.Reversed, objection.Resume = false, false
	s.replaceSettlement(&objection)
	if s.Status == Unknown {
		s.replaceSettlement(nil)
	}
	return next
}

func (s *Step) replaceSettlement(next *Settlement) {
	if s.Settlement != nil {
		s.Earlier = append(slices.Clone(s.Earlier), *s.Settlement)
	}
	s.Settlement = next
}

// Words spells a verdict for an operator.
func (v Verdict) Words() string {
	switch {
	case v.Granted != "":
		return "carried out for " + v.Granted
	case v.CarriedOut:
		return "carried out"
	}
	return "not carried out"
}

// Overruled tells of the settlements that no longer stand, oldest first, or gives "".
func (s *Step) Overruled() string {
	if s.Settlement == nil && s.Earlier == nil {
		return ""
	}
	all := slices.Clone(s.Earlier)
	if s.Settlement != nil {
		all = append(all, *s.Settlement)
	}
	known := s.Known()
	var told []string
	for _, settlement := range all {
		if known == nil || known.Verdict != settlement.Verdict {
			told = append(told, fmt.Sprintf("%s settled it as %s", settlement.By, settlement.Words()))
		}
	}
	if len(told) > 0 && s.Answer != nil {
		told = append(told, "the server's answer said "+s.Answer.Words())
	}
	return strings.Join(told, "; then ")
}
