package reservation

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
)

// Verb says why a request is made.
type Verb string

// A script asks for the first four. The gateway does the others by itself.
const (
	Reserve Verb = "reserve"
	Extend  Verb = "extend"
	Charge  Verb = "charge"
	Release Verb = "release"
	Renew   Verb = "renew"
	Close   Verb = "close"
	Expire  Verb = "expire"
	// Restart is no request. It names the alarm for a server that has restarted.
	Restart Verb = "restart"
)

func (v Verb) ends() bool { return v == Release || v == Close || v == Expire }

// Values of Termination-Cause (RFC 6733, section 8.15).
const (
	logout             = 1
	serviceNotProvided = 2
	badAnswer          = 3
	administrative     = 4
	linkBroken         = 5
	sessionTimeout     = 8
)

// Step is one request of a session.
type Step struct {
	Verb   Verb   `json:"verb"`
	Number uint32 `json:"number"`
	// Before is what was held. Amount is what the step adds to that, or takes from it if it is a charge.
	Before      string `json:"before"`
	Amount      string `json:"amount"`
	Reference   []byte `json:"reference,omitempty"`
	KeepPartial bool   `json:"keep_partial,omitempty"`
	// Cause is set if it is the session's last request.
	Cause uint32 `json:"cause,omitempty"`
	// Reason is why the gateway sends an update of its own.
	Reason credit.Reason `json:"reason,omitempty"`

	SentAt time.Time `json:"sent_at"`
	// Outcome is the id of its step in a call log. A repeatable step needs none.
	Outcome string `json:"outcome"`
	// Lease is when its sender will have finished. It is zero once the outcome is unknown.
	Lease time.Time `json:"lease,omitzero"`
}

// Status is what is known of a step that has not ended.
type Status int

// The stored form has a lease for the first, and none for the second.
const (
	Out Status = iota
	InDoubt
)

// Status gives it.
func (s *Step) Status() Status {
	if s.Lease.IsZero() {
		return InDoubt
	}
	return Out
}

// IsRepeatable reports whether the gateway simply sends the step again if its outcome is unknown.
func (s *Step) IsRepeatable() bool { return s.Verb == Renew || s.Verb.ends() }

// MayBeWithdrawn reports whether the gateway may stop waiting for a late answer or a settlement, and undo the step.
func (s *Step) MayBeWithdrawn(now time.Time) bool {
	return s.IsRepeatable() || s.Verb != Charge && now.Sub(s.SentAt) >= settlementPoll
}

// Request builds a step's request, with what the call has of its own.
func (r *Reservation) Request(s *Step, own credit.Order) *credit.Interrogation {
	own.Reference = string(s.Reference)
	i := &credit.Interrogation{Order: r.Terms.order(&own), Type: credit.UpdateRequest, Number: s.Number, Cause: s.Cause, Reason: s.Reason}
	amount, used := r.Terms.Quantity(s.Amount), r.Terms.Quantity("0")
	if s.Verb == Charge {
		amount, used = amount.Negated(), amount
	}
	// Reading it again gives money the decimals of its currency, however it was summed.
	i.Used = new(r.Terms.Quantity(used.Decimal()))
	switch asked := r.Terms.Quantity(r.Terms.Quantity(s.Before).Plus(amount).Decimal()); {
	case s.Cause != 0:
		i.Type = credit.TerminationRequest
		i.Reason = credit.FinalReport
	case r.Terms.ServerQuota:
		i.Quota = new(asked.Zero())
	case !asked.IsZero():
		i.Asked = &asked
	}
	if s.Verb == Reserve {
		i.Type = credit.InitialRequest
		i.Used = nil
	}
	return i
}

// Refusal is why a step is not sent. Its text is a result's reason.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// The refusals.
const (
	NotFound   Refusal = "unknown_reservation"
	Closed     Refusal = "reservation_closed"
	Blocked    Refusal = "in_doubt"
	Exceeds    Refusal = "exceeds_reservation"
	TooLarge   Refusal = "invalid"
	FinalUnits Refusal = "final_units"
)

// Message is fit to show a caller.
func (r Refusal) Message() string {
	return map[Refusal]string{
		NotFound: "the reservation is not known",
		Closed:   "the reservation has ended",
		Blocked:  "an earlier request of the reservation has an unknown outcome, so this one was not sent",
		Exceeds:  "the amount is more than the reservation holds",
		TooLarge: "the amount has too many digits",
	}[r]
}

// IsOver reports whether nothing more can be charged.
func (r *Reservation) IsOver(now time.Time) bool {
	return r.State == closing || r.State == closed || !now.Before(r.Expires)
}

// IsBusy reports whether a request is out. Nothing else may be planned then.
func (r *Reservation) IsBusy(now time.Time) bool {
	return slices.ContainsFunc(r.Steps, func(s Step) bool { return now.Before(s.Lease) })
}

// Finality says whether a charge also ends its reservation.
type Finality int

// FinalIfAll does so if the charge takes all that is held.
const (
	NotFinal Finality = iota
	Final
	FinalIfAll
)

// Plan gives the step for what a script asks.
func (r *Reservation) Plan(verb Verb, amount credit.Quantity, final Finality, now time.Time) (*Step, error) {
	s := &Step{Verb: verb, Number: r.Number, Before: r.Held, Amount: amount.Decimal()}
	held := r.Terms.Quantity(r.Held)
	left := held.Plus(amount)
	if verb == Charge {
		left = held.Minus(amount)
	}
	switch {
	case verb == Reserve:
	case verb == Release && !r.isReleased():
		s.Cause = cmp.Or(r.Cause, logout)
	case r.IsOver(now):
		return nil, Closed
	case len(r.Steps) > 0:
		return nil, Blocked
	case left.Sign() < 0:
		return nil, Exceeds
	case !left.Fits():
		return nil, TooLarge
	case r.Final != "" && left.Compare(held) > 0:
		return nil, FinalUnits
	case final == Final, final == FinalIfAll && left.IsZero():
		s.Cause = logout
	case r.Final != "" && verb == Charge && left.IsZero():
		s.Cause = logout // section 5.6.1; the gateway has no traffic to redirect or restrict
	}
	return s, nil
}

// NeedsRenewal reports whether an update is owed before the next charge.
func (r *Reservation) NeedsRenewal(now time.Time) bool {
	return !r.IsOver(now) && len(r.Steps) == 0 && !r.RenewAt.IsZero() && !now.Before(r.RenewAt)
}

// Owed gives the step that the gateway has to make by itself, or nil.
func (r *Reservation) Owed(now time.Time) *Step {
	s := &Step{Number: r.Number, Before: r.Held, Amount: "0"}
	switch {
	case r.NeedsRenewal(now):
		s.Verb = Renew
		s.Before = cmp.Or(r.RenewAs, r.Held)
		s.Reason = r.RenewFor
	case !r.IsOver(now) || r.State == closed:
		return nil
	case r.State == closing:
		s.Verb = Close
		s.Cause = r.Cause
	default:
		s.Verb = Expire
		s.Cause = sessionTimeout
	}
	return s
}

// settlementPoll is how often a reservation that is in doubt, and that nobody uses, looks for its settlement.
const settlementPoll = 15 * time.Second

// due is when the gateway must look at the record again, or zero.
func (r *Reservation) due(now time.Time) time.Time {
	var times []time.Time
	for _, s := range r.Steps {
		if s.Status() == Out {
			return s.Lease
		}
		times = append(times, now.Add(settlementPoll))
	}
	switch {
	case r.Alarm != nil:
		times = append(times, now)
	case r.State == closed:
	case r.State == closing:
		times = append(times, now)
	case len(r.Steps) == 0 && !r.RenewAt.IsZero():
		times = append(times, r.RenewAt, r.Expires)
	default:
		times = append(times, r.Expires)
	}
	if len(times) == 0 {
		return time.Time{}
	}
	due := slices.MaxFunc([]time.Time{slices.MinFunc(times, time.Time.Compare), r.NotBefore}, time.Time.Compare)
	return due.Add(time.Millisecond) // the store rounds down
}

// Takes reports whether a step holds more than before, or charges.
func (r *Reservation) Takes(s *Step) bool {
	return s.Verb == Reserve || (s.Verb == Extend || s.Verb == Charge) && r.Terms.Quantity(s.Amount).Sign() > 0
}

// Claimed is what may still be charged if each step that has not ended is carried out.
func (r *Reservation) Claimed() credit.Quantity {
	claimed := r.Terms.Quantity(r.Held)
	for _, s := range r.Steps {
		if amount := r.Terms.Quantity(s.Amount); s.Verb == Charge {
			claimed = claimed.Minus(amount) // the history has it
		} else if amount.Sign() > 0 {
			claimed = claimed.Plus(amount)
		}
	}
	return r.Terms.Quantity(claimed.Decimal())
}
