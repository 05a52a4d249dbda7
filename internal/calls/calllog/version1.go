package calllog

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"time"
)

// This file has all that is known of version 1, the form of releases 0.1.0 and 0.2.0.
//
// Their replicas act on a record's sends by rules of their own, and drop the fields that they do not know. So only a call
// with a final reply and nothing open is written for them. They answer any other with 503, and list it as unreadable.

type version1 struct {
	Version int `json:"version"`
	// State is "claimed" before the first request, "sending" from then on, or "done".
	State string `json:"state"`
	Identity
	Deadline time.Time `json:"deadline,omitzero"`
	// InDoubt has the Session-Ids whose outcome is unknown. It is all that 0.1.0 keeps of its requests.
	InDoubt []string `json:"in_doubt,omitempty"`
	Reply   *Reply   `json:"reply,omitempty"`
	See     []byte   `json:"see,omitempty"`
	Holder  string   `json:"holder,omitempty"`
	// Acted says that a request other than those in Sends was answered.
	Acted  bool    `json:"acted,omitempty"`
	Caller *Caller `json:"call,omitempty"`
	Sends  []send  `json:"sends,omitempty"`
}

// send is a request that is out, or was in doubt.
type send struct {
	ID        string    `json:"id"`
	App       string    `json:"app,omitempty"`
	SessionID string    `json:"session_id"`
	Message   []byte    `json:"message,omitempty"`
	Note      []byte    `json:"note,omitempty"`
	SentAt    time.Time `json:"sent_at,omitzero"`
	Due       time.Time `json:"due"`
	// First says that nothing else of the call was seen outside before it.
	First      bool        `json:"first,omitempty"`
	Reason     string      `json:"reason,omitempty"`
	Answer     *Answer     `json:"answer,omitempty"`
	Settlement *Settlement `json:"settlement,omitempty"`
	// Used says that a script has acted on it, and Relied that a reservation has. Closed takes it off the list.
	Used     bool `json:"used,omitempty"`
	Relied   bool `json:"relied,omitempty"`
	Conflict bool `json:"conflict,omitempty"`
	Closed   bool `json:"closed,omitempty"`
}

func (r *Record) fitsVersion1() bool { return r.State != Open && r.Due().IsZero() }

func (r *Record) toVersion1() *version1 {
	old := &version1{Version: 1, State: "done", Identity: r.Identity, Reply: r.Reply, See: r.See}
	if r.See != nil {
		old.Caller = r.Caller
	}
	for _, s := range r.All() {
		if !s.wasInDoubt() {
			continue
		}
		old.Caller = r.Caller
		old.Acted = true
		old.Sends = append(old.Sends, send{
			ID: s.ID, App: s.App, SessionID: s.SessionID, Message: s.Message, Note: s.Note, SentAt: s.SentAt, Due: s.Due,
			Reason: s.Reason, Answer: s.Answer, Settlement: s.Settlement, Used: true, Closed: true,
		})
	}
	return old
}

// appendJSON writes the members that toVersion1 sets.
func (old *version1) appendJSON(o object) object {
	o = append(o, '{')
	o = o.Number("version", float64(old.Version))
	o = o.String("state", old.State)
	o = old.appendMembers(o)
	if old.Reply != nil {
		o = old.Reply.appendJSON(o.Name("reply"))
	}
	o = o.OptionalBytes("see", old.See)
	o = o.OptionalBool("acted", old.Acted)
	if old.Caller != nil {
		o = old.Caller.appendJSON(o.Name("call"))
	}
	if len(old.Sends) > 0 {
		o = appendRare(o, "sends", &old.Sends)
	}
	return append(o, '}')
}

// decodeVersion1 gives nil for anything else.
func decodeVersion1(stored []byte) *Record {
	old := &version1{}
	if json.Unmarshal(stored, old) != nil || old.Version != 1 || old.State == "done" && old.Reply == nil {
		return nil
	}
	if len(old.Sends) == 0 && len(old.InDoubt) > 0 {
		old.spellOutSends()
	}
	r := &Record{State: Open, Identity: old.Identity, Caller: old.Caller, Reply: old.Reply, See: old.See}
	if old.State != "done" || old.Holder != "" {
		r.Lease = Lease{Holder: cmp.Or(old.Holder, "0.1.0"), Until: old.Deadline}
	}
	current := slices.DeleteFunc(slices.Clone(old.Sends), func(s send) bool { return s.Used })
	// A result stands, even if the script caught an error to give it.
	if old.State == "done" && (old.Reply.Code == "" || len(current) == 0) {
		r.State = Done
	} else {
		r.Steps = old.gap(current)
	}
	for _, s := range old.Sends {
		if s.Used || r.State == Done {
			r.Past = append(r.Past, s.step())
		} else {
			r.Steps = append(r.Steps, s.step())
		}
	}
	return r
}

// spellOutSends is for a record of 0.1.0. If its call has ended, it does not say whether that made other requests.
func (old *version1) spellOutSends() {
	for i, session := range old.InDoubt {
		old.Sends = append(old.Sends, send{
			ID: "earlier" + strconv.Itoa(i), SessionID: session, Due: old.Deadline.Truncate(time.Millisecond), Reason: "recorded by an earlier release",
		})
	}
	old.Acted = old.State == "done"
}

// gap stands for what the call did beside its sends, which version 1 does not keep.
func (old *version1) gap(current []send) []Step {
	switch {
	case old.Acted:
		return []Step{{Kind: Gap, Status: Answered}}
	case slices.ContainsFunc(current, func(s send) bool { return !s.First }):
		return []Step{{Kind: Gap, Status: Declined}}
	}
	return nil
}

func (s *send) step() Step {
	return Step{
		ID: s.ID, Kind: Request, Status: s.status(), App: s.App, SessionID: s.SessionID, Message: s.Message, Note: s.Note,
		SentAt: s.SentAt, Due: s.Due, Reason: s.Reason, Answer: s.Answer, Settlement: s.Settlement,
	}
}

func (s *send) status() Status {
	switch {
	case s.Answer == nil && s.Settlement == nil:
		return Unknown
	case !s.Closed && s.Conflict:
		return Conflict
	case !s.Closed:
		return Late
	case s.Settlement == nil:
		return Told
	case s.Settlement.Reversed:
		return Reversed
	case s.Answer != nil:
		return Confirmed
	case s.Used || s.Relied:
		return Relied
	}
	return Settled
}

// Adopt names the caller in a record of 0.1.0, which was stored without a place on the list. It gives nil for any other.
func Adopt(r *Record, caller func() *Caller) *Record {
	if r.Caller != nil || len(r.InDoubt()) == 0 {
		return nil
	}
	next := r.clone()
	next.Caller = caller()
	return next
}
