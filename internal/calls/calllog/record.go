package calllog

import (
	"slices"
	"time"
)

// State is how far a call has come. The names are part of the stored format.
type State string

// The states.
const (
	// Open has no final reply. It is running, was cut off, or waits for an outcome.
	Open State = "open"
	// Done has a reply of the script's own.
	Done State = "done"
	// Failed has the fault for a script that failed after a request had acted.
	Failed State = "failed"
	// Undone has the fault for a payment that the operator reversed.
	Undone State = "reversed"
	// Over is a call without a key that has left nothing on the list. It is not stored.
	Over State = "over"
)

// Record is all that is stored under a replay key. No function here changes one that it is given.
type Record struct {
	Version int   `json:"version"`
	State   State `json:"state"`
	Identity
	Caller *Caller `json:"call,omitzero"`
	Lease  Lease   `json:"lease,omitzero"`
	// Steps is the log, which a resume replays.
	Steps []Step `json:"steps,omitempty"`
	// Past has the steps that were in doubt and have left the log. An answer or a settlement may still come for them.
	Past []Step `json:"past,omitempty"`
	// Events names each event record that was written.
	Events []string `json:"events,omitempty"`
	// Reply of an Open call is the fault that its retries get while a step is in doubt.
	Reply *Reply `json:"reply,omitzero"`
	// See makes the record an alias: it is the hash of the key that has the call.
	See []byte `json:"see,omitempty"`

	// Left has the steps that the last change took out of the record. It is not stored, and serves the history.
	Left []Step `json:"-"`
}

// Identity tells a retry from another request with the same key.
type Identity struct {
	// Fingerprint comes from the arguments as the contract reads them. Exact covers what its fixed form leaves out.
	Fingerprint string `json:"fingerprint"`
	Exact       string `json:"exact,omitempty"`
	// Sent comes from the XML alone, and so stays the same when the contract is edited.
	Sent string `json:"sent,omitempty"`
	// Port is set if other operations have the same name.
	Port      string `json:"port,omitempty"`
	RequestID string `json:"request_id"`
}

// Matches reports whether this is a retry of the first request.
func (i Identity) Matches(first Identity) bool {
	// Either side may lack Exact and Port.
	agree := func(stored, own string) bool { return stored == "" || own == "" || stored == own }
	sameValues := i.Fingerprint != "" && first.Fingerprint == i.Fingerprint && agree(first.Exact, i.Exact)
	sameXML := i.Sent != "" && first.Sent == i.Sent
	return agree(first.Port, i.Port) && (sameValues || sameXML)
}

// Caller tells an operator whose call it is.
type Caller struct {
	User       string            `json:"user,omitempty"`
	Operation  string            `json:"operation"`
	Key        string            `json:"key"`
	Arguments  map[string]string `json:"arguments,omitempty"`
	TTLSeconds float64           `json:"ttl_seconds"`
}

// Lease is one try's right to add steps. It lasts until another try or a settlement takes it, which they may from Until on.
type Lease struct {
	Holder string    `json:"holder"`
	Until  time.Time `json:"until"`
	// IsUnused is set from a takeover until the try's first write. The record is still the earlier try's.
	IsUnused bool `json:"unused,omitzero"`
}

// Reply is what a service stores to answer a retry: a result, or a fault.
type Reply struct {
	Body string `json:"body,omitempty"`
	// Code is empty for a result.
	Code   string `json:"fault_code,omitempty"`
	Reason string `json:"fault_reason,omitempty"`
	// DidNothing is set on a fault whose log had the standing NotCarriedOut.
	DidNothing bool `json:"did_nothing,omitzero"`
	// Parts has whatever else the service needs, under names of its own.
	Parts map[string]string `json:",embed"`
}

// Alias makes the record that leads to another key. The caller has that key as its rows spell it.
func Alias(hash []byte, caller *Caller) *Record {
	return &Record{State: Done, Reply: &Reply{}, See: hash, Caller: caller}
}

func (r *Record) clone() *Record { return r.withSteps(r.Steps) }

// withSteps is a clone that has a copy of these steps as its log.
func (r *Record) withSteps(steps []Step) *Record {
	next := *r
	next.Steps = slices.Clone(steps)
	next.Past = slices.Clone(r.Past)
	next.Left = nil
	return &next
}

// All lists the steps of the past and of the log.
func (r *Record) All() []*Step {
	all := make([]*Step, 0, len(r.Past)+len(r.Steps))
	for _, steps := range [][]Step{r.Past, r.Steps} {
		for i := range steps {
			all = append(all, &steps[i])
		}
	}
	return all
}

// Step gives nil if the record, which may be nil, has none with this id.
func (r *Record) Step(id string) *Step {
	if r == nil || id == "" {
		return nil
	}
	for _, s := range r.All() {
		if s.ID == id {
			return s
		}
	}
	return nil
}

func some(steps []Step, holds func(*Step) bool) bool {
	for i := range steps {
		if holds(&steps[i]) {
			return true
		}
	}
	return false
}

// IsSpent reports whether the record has nothing left that a retry or the operator could need, so that it is to be deleted.
func (r *Record) IsSpent() bool {
	isFree := r.State == Open && r.Lease.Holder == "" && r.kept() == 0
	return r.State == Over || isFree && !slices.ContainsFunc(r.All(), (*Step).wasInDoubt)
}

// IsRunning reports whether a try may still add steps.
func (r *Record) IsRunning(now time.Time) bool {
	return r.Lease.Holder != "" && now.Before(r.Lease.Until)
}

// Listed gives the steps that are on the operator's list.
func (r *Record) Listed(now time.Time) []*Step {
	return slices.DeleteFunc(r.All(), func(s *Step) bool { return !s.IsOpen() || s.Due.After(now) })
}

// Outcomes gives the steps that are on the list, were, or will be if the running try is cut off.
func (r *Record) Outcomes() []*Step {
	return slices.DeleteFunc(r.All(), func(s *Step) bool { return !s.isOfInterest() })
}

// Due is when the record comes onto the list, or zero if it has nothing open.
func (r *Record) Due() (first time.Time) {
	for _, s := range r.All() {
		if s.IsOpen() && (first.IsZero() || s.Due.Before(first)) {
			first = s.Due
		}
	}
	return first
}

// InDoubt lists the Session-Ids whose outcome is unknown.
func (r *Record) InDoubt() (sessions []string) {
	for _, s := range r.All() {
		if s.isInDoubt() {
			sessions = append(sessions, s.SessionID)
		}
	}
	return sessions
}

// collectWithin is how long a key waits for its caller to collect a settlement or a late answer.
const collectWithin = 30 * 24 * time.Hour

// Life is how long the record must be kept from now, if nothing on the list keeps it for good.
func (r *Record) Life(now time.Time) time.Duration {
	life := collectWithin
	if r.Caller != nil {
		life = time.Duration(r.Caller.TTLSeconds * float64(time.Second))
	}
	isUncollected := func(s *Step) bool { return s.wasInDoubt() && !s.isInDoubt() }
	if r.State == Undone || some(r.Steps, isUncollected) {
		life = max(life, collectWithin)
	}
	// However short the TTL is set, a key must not come free while its call runs.
	return max(life, r.Lease.Until.Sub(now), time.Millisecond)
}
