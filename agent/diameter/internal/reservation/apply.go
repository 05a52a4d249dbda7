package reservation

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
)

const (
	// The gateway waits between retryPause and longestPause before it tries a step of its own again.
	retryPause   = 3 * time.Second
	longestPause = time.Minute
	// giveUpAfter ends the tries to reach a server, and maxRefusals those to make one release a session. That takes about an hour.
	giveUpAfter = 7 * 24 * time.Hour
	maxRefusals = 60
	// answerLead lets the answer to a peer's request go out before the step that it asks for.
	answerLead = time.Second
)

// Ending is what has become known of a step.
type Ending int

// The endings.
const (
	// Unknown has no result.
	Unknown Ending = iota
	// NotSent certainly reached no server.
	NotSent
	// Answered has the server's answer.
	Answered
	// Confirmed and Dropped were in doubt, and are now taken to be carried out, or not.
	Confirmed
	Dropped
)

// Result is an ending, with the answer if there is one.
type Result struct {
	Ending   Ending
	Standing credit.Standing
}

// Begin notes a step that is about to be sent.
func (r *Reservation) Begin(s *Step, now time.Time) {
	r.Steps = append(r.Steps, *s)
	r.Number = s.Number + 1
	if s.Verb.ends() {
		r.end(closing, s.Cause) // so that the gateway goes on if this try fails
	} else if s.Verb != Renew {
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

// Conclude takes in the result of a step. It does nothing for one that has ended already.
func (r *Reservation) Conclude(like *Step, result Result, now time.Time) {
	own := r.Step(like)
	if own == nil {
		return
	}
	if result.Ending == Unknown && !own.IsRepeatable() {
		own.Lease = time.Time{} // it stays among the steps, and so stops every charge
		return
	}
	s := *own
	r.Steps = slices.DeleteFunc(r.Steps, func(other Step) bool { return other.Number == s.Number })
	switch result.Ending {
	case NotSent:
		r.undo(&s, now)
	case Unknown, Dropped:
		r.drop(&s, now)
	case Confirmed:
		r.confirm(&s, now)
	case Answered:
		r.apply(&s, result.Standing, now)
	}
}

// undo uses the step's number again, so that the server sees no gap.
func (r *Reservation) undo(s *Step, now time.Time) {
	if r.Number == s.Number+1 {
		r.Number--
	}
	if s.Verb == Reserve {
		r.end(closed, 0)
	}
	r.postpone(now)
}

// drop spends the step's number, which a server may have seen. That server is then told what the record says.
func (r *Reservation) drop(s *Step, now time.Time) {
	switch {
	case s.Verb == Reserve:
		r.end(closing, serviceNotProvided)
	case s.Verb == Extend:
		r.RenewAt = now.UTC()
	case s.Verb.ends():
		r.end(closing, s.Cause)
		r.postpone(now)
	case s.Verb == Renew:
		r.postpone(now)
	}
}

// postpone is for a step of the gateway's own that has to be tried again.
func (r *Reservation) postpone(now time.Time) {
	r.Failures++
	overdue := now.Sub(r.Expires)
	r.NotBefore = now.Add(min(time.Duration(r.Failures)*retryPause, longestPause)).UTC()
	if overdue > giveUpAfter && r.State != closed {
		r.giveUp("no server has answered the release for seven days")
	}
}

// giveUp ends the gateway's own tries. The record keeps its Cause, which tells it from one whose session is gone.
func (r *Reservation) giveUp(reason string) {
	r.NotBefore = time.Time{} // the alarm is due at once
	r.Alarm = &Alarm{Verb: Release, Held: "0", Reason: reason + "; the funds may still be held"}
	r.end(closed, cmp.Or(r.Cause, sessionTimeout))
}

func (r *Reservation) end(next state, cause uint32) {
	if r.State != closed {
		r.State = next
		r.Cause = cause
		r.Held = "0"
	}
}

// confirm has only the operator's word. That does not say what is held, so an update will ask.
func (r *Reservation) confirm(s *Step, now time.Time) {
	request := r.Request(s, credit.Order{})
	r.apply(s, credit.Standing{Result: credit.Result{Status: credit.Granted}, Held: request.Asked, Deducted: request.Charges()}, now)
	r.RenewAt = now.UTC()
	if s.Cause != 0 {
		r.end(closing, s.Cause) // a server may have taken the usage, and still kept the session
	}
}

func (r *Reservation) apply(s *Step, answer credit.Standing, now time.Time) {
	if answer.Deducted {
		r.Charged = r.Terms.Quantity(r.Charged).Plus(r.Terms.Quantity(s.Amount)).Decimal()
	}
	switch {
	case answer.Session == credit.Gone:
		r.State = closed
		r.Cause = 0
		r.Held = "0"
	case s.Cause != 0:
		r.refusedToEnd(s, answer.Code, now)
	case r.State == closing || r.State == closed:
	case answer.Session == credit.Failed:
		r.end(closing, serviceNotProvided)
	case answer.Session == credit.Misgranted:
		r.end(closing, badAnswer)
	default:
		r.hold(s, answer, now)
	}
}

func (r *Reservation) refusedToEnd(s *Step, code uint32, now time.Time) {
	r.end(closing, s.Cause)
	r.postpone(now)
	r.Refusals++
	if r.Refusals >= maxRefusals && r.State != closed {
		r.giveUp(fmt.Sprintf("the server has refused the release %d times, the last with %d", r.Refusals, code))
	}
}

// hold takes in the grant of a session that goes on.
func (r *Reservation) hold(s *Step, answer credit.Standing, now time.Time) {
	if r.Terms.ServerQuota && r.State == opening && answer.Held != nil {
		r.Terms.Unit = answer.Held.Unit
		r.Terms.Currency = answer.Held.Currency.Code
	}
	held := r.Terms.Quantity("0")
	if answer.Held != nil {
		held = *answer.Held
	}
	r.State = open
	r.Held = held.Decimal()
	r.Final = answer.FinalAction
	r.RenewAt = time.Time{}
	r.RenewAs = ""
	r.RenewFor = credit.NoReason
	r.NotBefore = time.Time{}
	r.Failures = 0
	if answer.Validity > 0 {
		r.RenewAt = s.SentAt.Add(answer.Validity / 10 * 9)
		r.RenewFor = credit.ValidityTime // section 5.3 allows an update well in advance
	}
	switch status, _ := r.Judge(s, answer); {
	case s.Verb == Reserve && status == credit.Refused:
		r.end(closing, serviceNotProvided)
	case s.Verb == Extend && status == credit.Refused && r.Terms.Quantity(s.Amount).Sign() > 0:
		// Asking for more gave back what was held, so ask for that again.
		if held.Compare(r.Terms.Quantity(s.Before)) != 0 {
			r.RenewAt = now.UTC()
			r.RenewAs = s.Before
			r.RenewFor = credit.NoReason
		}
	case answer.Status == credit.Refused, held.IsZero() && r.Request(s, credit.Order{}).AsksForUnits():
		r.end(closing, serviceNotProvided)
	}
}

// Judge says how much of a step's amount its answer grants.
func (r *Reservation) Judge(s *Step, answer credit.Standing) (credit.Status, credit.Quantity) {
	amount := r.Terms.Quantity(s.Amount)
	switch {
	case answer.Deducted, s.Verb.ends() && answer.Session == credit.Gone:
		return credit.Granted, amount
	case answer.Status == credit.Refused, answer.Session == credit.Misgranted:
	case s.Verb == Reserve && r.Terms.ServerQuota:
		if answer.Held != nil && !answer.Held.IsZero() {
			return credit.Granted, *answer.Held
		}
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
	r.RenewAt = now.UTC()
	r.RenewFor = credit.ForcedReauthorisation
	r.NotBefore = now.Add(answerLead).UTC()
}

// Abort notes an Abort-Session-Request.
func (r *Reservation) Abort(now time.Time) {
	r.end(closing, administrative)
	r.NotBefore = now.Add(answerLead).UTC()
}

// ReleaseAgain is for a first request that may have reached its server after the release did. It reports whether that is news.
func (r *Reservation) ReleaseAgain() bool {
	if r.State != closed || r.Number < 2 || r.Charged != "0" {
		return false
	}
	r.State = closing
	r.Cause = serviceNotProvided
	return true
}

// HasLostItsServer reports whether an open reservation's server now has a higher Origin-State-Id.
// The server has then forgotten the session (RFC 6733, section 8.16).
func (r *Reservation) HasLostItsServer(stateID uint32) bool {
	return r.State == open && r.Server != nil && r.Server.StateID != 0 && stateID > r.Server.StateID
}

// LoseServer ends such a reservation. What the server did with its hold, only the operator can find out.
func (r *Reservation) LoseServer() {
	reason := fmt.Sprintf("%s restarted while it held %s for this reservation, after charges of %s; check what it did with the hold",
		r.Server.Host, r.Terms.Quantity(r.Held), r.Terms.Quantity(r.Charged))
	r.Alarm = &Alarm{Verb: Restart, Held: r.Held, Reason: reason}
	r.end(closing, linkBroken)
}

// isReleased reports whether the server certainly holds nothing.
func (r *Reservation) isReleased() bool { return r.State == closed && r.Cause == 0 }

// IsClosed reports whether the gateway sends nothing more by itself.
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
		charged = new(r.standingCharges())
	}
	return held, charged
}

// standingCharges leaves out those that were reversed.
func (r *Reservation) standingCharges() credit.Quantity {
	charged := r.Terms.Quantity(r.Charged)
	for _, amount := range r.Reversed {
		charged = charged.Minus(r.Terms.Quantity(amount))
	}
	if charged.Sign() < 0 {
		return charged.Zero() // a late answer has shown that a reversed charge was never made
	}
	return charged
}

// Reverse notes that the operator has undone a charge.
func (r *Reservation) Reverse(number uint32, amount string) {
	if r.Reversed == nil {
		r.Reversed = map[uint32]string{}
	}
	r.Reversed[number] = amount
}

// Orphan is for a reservation that is owed a request, and whose DiameterApp is not configured. Another replica may still have that.
func (r *Reservation) Orphan(now time.Time) {
	r.postpone(now)
	if r.IsOrphan || r.Alarm != nil {
		return
	}
	r.IsOrphan = true
	r.NotBefore = time.Time{} // the alarm is due at once
	r.Alarm = &Alarm{Verb: Release, Held: r.Held, Reason: fmt.Sprintf(
		"the DiameterApp %s is not configured, so the gateway cannot end this reservation; bring that name back, or release its funds yourself", r.App)}
}
