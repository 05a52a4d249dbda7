package calllog

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
)

// This file reads version 1. Releases 0.1.0 and 0.2.0 wrote every record in it, and 0.3.0 those of finished calls.

type version1 struct {
	Version int `json:"version"`
	// State is "claimed" before the first request, "sending" from then on, or "done".
	State string `json:"state"`
	Identity
	Deadline time.Time `json:"deadline,omitzero"`
	// InDoubt has the Session-Ids whose outcome is unknown. It is all that 0.1.0 keeps of its requests.
	InDoubt []string `json:"in_doubt,omitempty"`
	Reply   *Reply   `json:"reply,omitzero"`
	See     []byte   `json:"see,omitempty"`
	Holder  string   `json:"holder,omitempty"`
	// Acted says that a request other than those in Sends was answered.
	Acted  bool    `json:"acted,omitzero"`
	Caller *Caller `json:"call,omitzero"`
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
	First      bool        `json:"first,omitzero"`
	Reason     string      `json:"reason,omitempty"`
	Answer     *Answer     `json:"answer,omitzero"`
	Settlement *Settlement `json:"settlement,omitzero"`
	// Used says that a script has acted on it, and Relied that a reservation has. Closed takes it off the list.
	Used     bool `json:"used,omitzero"`
	Relied   bool `json:"relied,omitzero"`
	Conflict bool `json:"conflict,omitzero"`
	Closed   bool `json:"closed,omitzero"`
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

// Recognise takes the payment from the request that a resumed script has made again. Version 1 keeps none,
// and without it the call's fault would not tell of the money, nor a refund cancel it out.
func (s *Step) Recognise(again *Step) {
	if s.Kind == Request && again.Kind == Payment {
		s.Kind = Payment
		s.Money = again.Money
	}
}
