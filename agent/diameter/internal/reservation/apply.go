package reservation

import (
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
)

const (
	// retryPause is how long the gateway waits before it tries a step of its own again.
	retryPause = 3 * time.Second
	// giveUpAfter ends those tries. By then the server's own timer has long freed the funds.
	giveUpAfter = 7 * 24 * time.Hour
	// answerLead lets the answer to a peer's request go out before the step that it asks for.
	answerLead = time.Second
)

// Begin notes a step that is about to be sent.
func (r *Reservation) Begin(s *Step, now time.Time) {
	r.Steps, r.Number = append(r.Steps, *s), s.Number+1
	if s.Verb == Reserve || s.Verb == Extend || s.Verb == Charge {
		r.Expires = now.Add(r.Terms.Lifetime).UTC()
	}
}

// Step finds one that has not ended, or gives nil. Only one that was never carried out shares its number with another.
func (r *Reservation) Step(like *Step) *Step {
	if at := slices.IndexFunc(r.Steps, func(s Step) bool { return s.Number == like.Number && s.SentAt.Equal(like.SentAt) }); at >= 0 {
		return &r.Steps[at]
	}
	return nil
}

func (r *Reservation) remove(s Step) {
	r.Steps = slices.DeleteFunc(r.Steps, func(other Step) bool { return other.Number == s.Number })
}

// Undo is for a step that certainly reached no server. Its number is used again, so that the server sees no gap.
func (r *Reservation) Undo(s Step, now time.Time) {
	if r.Number == s.Number+1 {
		r.Number--
	}
	r.Drop(s)
	r.Postpone(now)
}

// Postpone is for a step of the gateway's own that cannot be sent now.
func (r *Reservation) Postpone(now time.Time) {
	overdue := now.Sub(r.Expires)
	if r.NotBefore = now.Add(min(max(retryPause, overdue/10), time.Minute)).UTC(); overdue > giveUpAfter {
		r.end(closed, 0)
	}
}

// Drop is for a step that turned out not to have been carried out. A server may have seen its number, so that is spent.
func (r *Reservation) Drop(s Step) {
	if r.remove(s); s.Verb == Reserve {
		r.end(closed, 0)
	}
}

// Doubt is for a step whose outcome is unknown. It stays among the steps, and so stops every charge.
func (r *Reservation) Doubt(s *Step, now time.Time) {
	if s.Lease = (time.Time{}); s.Verb.ends() {
		r.end(closing, s.Cause)
		r.NotBefore = now.Add(retryPause).UTC()
	}
}

func (r *Reservation) end(next state, cause uint32) {
	if r.State != closed {
		r.State, r.Cause, r.Held = next, cause, "0"
	}
}

// Confirm is for a step that an operator found to be carried out. That does not say what is held, so an update will ask.
func (r *Reservation) Confirm(s Step, now time.Time) {
	request := r.Request(&s, credit.Order{})
	r.Apply(s, credit.Standing{Result: credit.Result{Status: credit.Granted}, Held: request.Asked, Deducted: request.Charges()}, now)
	r.RenewAt = now.UTC()
}

// Apply takes in a step's answer.
func (r *Reservation) Apply(s Step, answer credit.Standing, now time.Time) {
	if r.remove(s); answer.Deducted {
		r.Charged = r.Terms.Quantity(r.Charged).Plus(r.Terms.Quantity(s.Amount)).Decimal()
	}
	if s.Cause != 0 || answer.Gone {
		r.end(closed, 0)
	}
	if r.State == closing || r.State == closed {
		return
	}
	held := r.Terms.Quantity("0")
	if answer.Held != nil {
		held = *answer.Held
	}
	r.State, r.Held, r.Final, r.RenewAt, r.RenewAs, r.NotBefore = open, held.Decimal(), answer.FinalAction, time.Time{}, "", time.Time{}
	if answer.Validity > 0 {
		r.RenewAt = s.SentAt.Add(answer.Validity / 10 * 9) // section 5.3 allows an update well in advance
	}
	switch status, _ := r.Judge(&s, answer); {
	case s.Verb == Reserve && status == credit.Refused:
		r.end(closing, serviceNotProvided)
	case s.Verb == Extend && status == credit.Refused && r.Terms.Quantity(s.Amount).Sign() > 0:
		// Asking for more gave back what was held, so ask for that again.
		if held.Compare(r.Terms.Quantity(s.Before)) != 0 {
			r.RenewAt, r.RenewAs = now.UTC(), s.Before
		}
	case answer.Status == credit.Refused, held.IsZero() && r.Request(&s, credit.Order{}).Asked != nil:
		r.end(closing, serviceNotProvided)
	}
}

// Judge says how much of a step's amount its answer grants.
func (r *Reservation) Judge(s *Step, answer credit.Standing) (credit.Status, credit.Quantity) {
	amount := r.Terms.Quantity(s.Amount)
	switch {
	case answer.Deducted, s.Verb.ends() && answer.Gone:
		return credit.Granted, amount
	case answer.Status == credit.Refused:
	case s.Verb == Charge || amount.Sign() <= 0:
		return credit.Granted, amount
	case answer.Held != nil:
		if added := answer.Held.Minus(r.Terms.Quantity(s.Before)); added.Compare(amount) == 0 {
			return credit.Granted, amount
		} else if added.Sign() > 0 && s.KeepPartial {
			return credit.Partial, added
		}
	}
	return credit.Refused, amount.Zero()
}

// Reauthorize notes a Re-Auth-Request.
func (r *Reservation) Reauthorize(now time.Time) {
	r.RenewAt, r.NotBefore = now.UTC(), now.Add(answerLead).UTC()
}

// Abort notes an Abort-Session-Request.
func (r *Reservation) Abort(now time.Time) {
	r.end(closing, administrative)
	r.NotBefore = now.Add(answerLead).UTC()
}

// IsClosed reports whether the server is owed nothing more.
func (r *Reservation) IsClosed() bool { return r.State == closed }

// Totals gives what can still be charged, and what has been. Either is nil while a step leaves it open.
func (r *Reservation) Totals(now time.Time) (held, charged *credit.Quantity) {
	switch {
	case r.IsOver(now):
		held = new(r.Terms.Quantity("0"))
	case len(r.Steps) == 0:
		held = new(r.Terms.Quantity(r.Held))
	}
	if !slices.ContainsFunc(r.Steps, func(s Step) bool { return s.Verb == Charge }) {
		charged = new(r.Terms.Quantity(r.Charged))
	}
	return held, charged
}
