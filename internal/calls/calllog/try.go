package calllog

import (
	"errors"
	"slices"
	"time"
)

// Try is one run of a call's script, as the replica that runs it knows it.
type Try struct {
	Identity
	Caller *Caller
	Lease  Lease
	// Steps starts with those that the try replays. Each has its status as the script saw it.
	Steps  []Step
	Events []string
	// found has the statuses in the record that the try took over.
	found []Status
}

// Why a try cannot go on.
var (
	ErrOvertaken = errors.New("another try has the key")
	ErrOutdated  = errors.New("an answer has changed what is known since the try began")
	ErrForgotten = errors.New("the store no longer has the call's record")
)

// Take gives a try the lease of a record for which Judge said Run or Resume, and the steps that it is to replay.
// Nothing else of the record changes until the try's first write, so a late answer may still replace a settlement.
func Take(r *Record, t Try) (*Record, Try) {
	adopted := r.adoptedBy(&t)
	t.Steps = adopted.Steps
	t.Events = slices.Clone(adopted.Events)
	t.found = r.statuses()
	next := r.clone()
	next.Lease = Lease{Holder: t.Lease.Holder, Until: t.Lease.Until, IsUnused: true}
	return next, t
}

func (r *Record) statuses() (all []Status) {
	for _, s := range r.All() {
		all = append(all, s.Status)
	}
	return all
}

// adoptedBy is the record once a try has acted on what it says.
func (r *Record) adoptedBy(t *Try) *Record {
	next, kept := r.clone(), r.kept()
	for _, s := range next.All() {
		s.Status = s.Status.after(relied)
	}
	next.retire(kept)
	if kept == 0 {
		next.Events = nil
	}
	next.Identity = t.Identity
	next.Lease = t.Lease
	next.Reply = nil
	return next
}

// Release takes a try's lease from a record, and changes nothing else.
func Release(r *Record) *Record {
	next := r.clone()
	next.Lease = Lease{}
	return next
}

// retire takes the steps from a place on out of the log.
func (r *Record) retire(from int) {
	for _, s := range r.Steps[from:] {
		s.Status = s.Status.after(told)
		r.putAway(s)
	}
	r.Steps = r.Steps[:from]
}

// putAway keeps a step that leaves the log only if more may be heard of it.
func (r *Record) putAway(s Step) {
	s.Reads = nil
	if s.wasInDoubt() {
		r.Past = append(r.Past, s)
	} else {
		r.Left = append(r.Left, s)
	}
}

// Advance brings a record up to date with the try that holds its lease. A first try passes nil, and so gets the lease.
func Advance(r *Record, t *Try) (*Record, error) {
	if r == nil {
		r = &Record{State: Open, Identity: t.Identity, Lease: t.Lease}
	}
	if r.Lease.Holder != t.Lease.Holder {
		return nil, ErrOvertaken
	}
	if r.Lease.IsUnused {
		if !slices.Equal(r.statuses(), t.found) {
			return nil, ErrOutdated
		}
		r = r.adoptedBy(t)
	}
	next := r.withSteps(t.Steps)
	next.Caller = t.Caller
	next.Events = t.Events
	// Beside the try, a late answer may have changed a step, or a write may have committed without a word.
	for _, stored := range r.Steps {
		if stored.Status == Unknown {
			continue
		}
		if own := next.Step(stored.ID); own != nil {
			*own = stored
		}
	}
	return next, nil
}

// Yield gives a record the answers of a try that was overtaken, as if they had come late. It gives nil if none is news.
func Yield(r *Record, t *Try) *Record {
	next, news := r.clone(), false
	for _, own := range t.Steps {
		stored := next.Step(own.ID)
		if stored == nil || own.Status != Answered && own.Status != Declined {
			continue
		}
		before := stored.Status
		if own.Kind == Write {
			stored.Conclude(own.Status == Answered, nil) // no operator has to hear of it, and a retry needs its result
		} else {
			stored.learn(*own.Known())
		}
		news = news || stored.Status != before
	}
	if !news {
		return nil
	}
	return next
}

// maxLogBytes bounds what a call keeps only so that it can resume. Each step writes the whole record again.
const maxLogBytes = 256 << 10

// Add appends a step. Once the log is too large, it keeps only what the operator may need.
func (t *Try) Add(step Step) {
	t.Steps = append(t.Steps, step)
	size := 0
	for i := range t.Steps {
		size += t.Steps[i].size()
	}
	if size <= maxLogBytes {
		return
	}
	earlier, gap := t.Steps[:len(t.Steps)-1], Step{Kind: Gap, Status: Declined}
	if hasActed(earlier) {
		gap.Status = Answered
	}
	t.Steps = []Step{gap}
	for _, s := range earlier {
		if s.Kind == Payment || s.wasInDoubt() {
			s.Reads = nil
			t.Steps = append(t.Steps, s)
		}
	}
	step.Reads = nil
	t.Steps = append(t.Steps, step)
}

// overhead is about what the names of a step's or a read's fields take.
const overhead = 40

func (s *Step) size() int {
	size := overhead + len(s.Name) + len(s.Note) + len(s.Message) + len(s.Inconclusive) + SizeOf(s.Reads)
	if s.Answer != nil {
		size += len(s.Answer.Message)
	}
	return size
}

// SizeOf is about how many bytes reads add to a log.
func SizeOf(reads []Read) (size int) {
	for _, read := range reads {
		size += overhead + len(read.Name) + len(read.Value)
	}
	return size
}

// Fits reports whether reads of this size leave a log a chance to stay within its limit.
func Fits(size int) bool { return size <= maxLogBytes }

// listFrom brings the listing of the record's steps forward.
func (r *Record) listFrom(now time.Time) {
	for _, s := range r.All() {
		if s.Due.After(now) {
			s.Due = now
		}
	}
}

// Mark names the place in a log after these steps. It changes if the last is taken anew, or if one that was in doubt becomes known.
func Mark(steps []Step) string {
	if len(steps) == 0 {
		return ""
	}
	mark := steps[len(steps)-1].ID
	if HasDoubt(steps) {
		mark += "?"
	}
	return mark
}
