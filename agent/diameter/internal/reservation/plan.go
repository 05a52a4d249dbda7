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
)

func (v Verb) ends() bool { return v == Release || v == Close || v == Expire }

// Values of Termination-Cause (RFC 6733, section 8.15).
const (
	logout             = 1
	serviceNotProvided = 2
	administrative     = 4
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

	SentAt time.Time `json:"sent_at"`
	// Outcome is its id among the unknown outcomes.
	Outcome string `json:"outcome"`
	// Lease is when its sender will have finished. It is zero once the outcome is unknown.
	Lease time.Time `json:"lease,omitzero"`
}

// Request builds a step's request, with what the call has of its own.
func (r *Reservation) Request(s *Step, own credit.Order) *credit.Interrogation {
	own.Reference = string(s.Reference)
	i := &credit.Interrogation{Order: r.Terms.order(&own), Type: credit.UpdateRequest, Number: s.Number, Cause: s.Cause}
	amount, used := r.Terms.Quantity(s.Amount), r.Terms.Quantity("0")
	if s.Verb == Charge {
		amount, used = amount.Negated(), amount
	}
	// Reading it again gives money the decimals of its currency, however it was summed.
	i.Used = new(r.Terms.Quantity(used.Decimal()))
	switch asked := r.Terms.Quantity(r.Terms.Quantity(s.Before).Plus(amount).Decimal()); {
	case s.Cause != 0:
		i.Type = credit.TerminationRequest
	case !asked.IsZero():
		i.Asked = &asked
	}
	if s.Verb == Reserve {
		i.Type, i.Used = credit.InitialRequest, nil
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
	InDoubt    Refusal = "in_doubt"
	Exceeds    Refusal = "exceeds_reservation"
	TooLarge   Refusal = "invalid"
	FinalUnits Refusal = "final_units"
)

// Message is fit to show a caller.
func (r Refusal) Message() string {
	return map[Refusal]string{
		NotFound: "the reservation is not known",
		Closed:   "the reservation has ended",
		InDoubt:  "an earlier request of the reservation has an unknown outcome, so this one was not sent",
		Exceeds:  "the amount is more than the reservation holds",
		TooLarge: "the amount has too many digits",
	}[r]
}

// maxEndings is how many last requests of one session may be in doubt.
const maxEndings = 3

func (r *Reservation) mayEnd() bool {
	return r.State != closed && len(slices.DeleteFunc(slices.Clone(r.Steps), func(s Step) bool { return !s.Verb.ends() })) < maxEndings
}

// IsOver reports whether nothing more can be charged.
func (r *Reservation) IsOver(now time.Time) bool {
	return r.State == closing || r.State == closed || !now.Before(r.Expires)
}

// IsBusy reports whether a request is out. Nothing else may be planned then.
func (r *Reservation) IsBusy(now time.Time) bool {
	return slices.ContainsFunc(r.Steps, func(s Step) bool { return now.Before(s.Lease) })
}

// Plan gives the step for what a script asks.
func (r *Reservation) Plan(verb Verb, amount credit.Quantity, now time.Time) (*Step, error) {
	s := &Step{Verb: verb, Number: r.Number, Before: r.Held, Amount: amount.Decimal()}
	held := r.Terms.Quantity(r.Held)
	left := held.Plus(amount)
	if verb == Charge {
		left = held.Minus(amount)
	}
	switch {
	case verb == Reserve:
	case verb == Release && r.mayEnd():
		s.Cause = cmp.Or(r.Cause, logout)
	case verb == Release && r.State != closed:
		return nil, InDoubt
	case r.IsOver(now):
		return nil, Closed
	case len(r.Steps) > 0:
		return nil, InDoubt
	case left.Sign() < 0:
		return nil, Exceeds
	case !left.Fits():
		return nil, TooLarge
	case r.Final != "" && left.Compare(held) > 0:
		return nil, FinalUnits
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
		s.Verb, s.Before = Renew, cmp.Or(r.RenewAs, r.Held)
	case !r.IsOver(now) || !r.mayEnd():
		return nil
	case r.State == closing:
		s.Verb, s.Cause = Close, r.Cause
	default:
		s.Verb, s.Cause = Expire, sessionTimeout
	}
	return s
}

// settlementPoll is how often a reservation that is in doubt, and that nobody uses, looks for its settlement.
const settlementPoll = 15 * time.Second

// due is when the gateway must look at the record again, or zero.
func (r *Reservation) due(now time.Time) time.Time {
	var times []time.Time
	for _, s := range r.Steps {
		if !s.Lease.IsZero() {
			return s.Lease
		}
		times = append(times, now.Add(settlementPoll))
	}
	switch {
	case !r.mayEnd():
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
