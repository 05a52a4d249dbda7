package calllog

import (
	"time"
)

// Kind says what a step does, and so what must happen if its outcome is unknown. The names are part of the stored format.
type Kind string

// The kinds of step.
const (
	// Payment is a debit, a refund, a top-up or a reservation's charge.
	Payment Kind = "payment"
	// Hold makes or changes a reservation. It moves no money, so the gateway may withdraw it.
	Hold Kind = "hold"
	// Request is any other request that a server may have acted on.
	Request Kind = "request"
	// Repeatable is a request that does no harm twice, such as a balance check or a release.
	Repeatable Kind = "repeatable"
	// Write changes a stored value or a timer.
	Write Kind = "write"
	// Gap stands for steps that the log does not have, so no script can replay it. It is Answered if one of them was a request that was.
	Gap Kind = "gap"
)

// Step is one thing that a script did outside.
type Step struct {
	ID     string `json:"id,omitempty"`
	Kind   Kind   `json:"kind"`
	Status Status `json:"status"`
	// Reads are what the script learnt since the step before.
	Reads []Read `json:"reads,omitempty"`
	// Name tells a write, or a request of a reservation, from any other. Note is what else its agent needs to replay it.
	Name string `json:"name,omitempty"`
	Note []byte `json:"note,omitempty"`
	// Starts names the timer or the delivery that a write has stored, and Stops one that it has removed.
	Starts string `json:"starts,omitempty"`
	Stops  string `json:"stops,omitempty"`

	App       string    `json:"app,omitempty"`
	SessionID string    `json:"session_id,omitempty"`
	Message   []byte    `json:"message,omitempty"`
	Money     Money     `json:"money,omitzero"`
	SentAt    time.Time `json:"sent_at,omitzero"`
	// Due is when it may be listed: at the end of the lease, or as soon as its try has ended.
	Due time.Time `json:"due,omitzero"`
	// Reason says why the step has no result, or why it is listed. Inconclusive is the answer that the script got in place of one, if any.
	Reason       string `json:"reason,omitempty"`
	Inconclusive []byte `json:"inconclusive,omitempty"`
	// Code is the result code of that answer.
	Code uint32 `json:"code,omitzero"`

	// Peer is the node that a payment was sent to, and Server the one that answered it. Either is empty if that is not known.
	Peer   string `json:"peer,omitempty"`
	Server string `json:"server,omitempty"`

	Answer     *Answer     `json:"answer,omitzero"`
	Settlement *Settlement `json:"settlement,omitzero"`
	// Earlier has the settlements before that one, oldest first.
	Earlier []Settlement `json:"earlier,omitempty"`
}

// Read is a value from the store, the clock or chance.
type Read struct {
	Name  string `json:"name"`
	Value []byte `json:"value,omitempty"`
}

// Verdict says what a request did. Its fields are part of the replay record's format.
type Verdict struct {
	CarriedOut bool `json:"carried_out"`
	// Granted is the amount or count if that differs from the request's, in one spelling for each value.
	Granted string `json:"granted,omitempty"`
}

// Answer is what a server said. Its fields are part of the replay record's format.
type Answer struct {
	Verdict
	ResultCode uint32 `json:"result_code,omitzero"`
	// Message is nil if no server acted on the request, as after 3004.
	Message []byte `json:"message,omitempty"`
	// RefundInformation is what a refund of this payment must repeat.
	RefundInformation []byte `json:"refund_information,omitempty"`
}

// Settlement is an operator's word on what a request did.
type Settlement struct {
	Verdict
	// Reversed says that it was carried out, and that the operator has undone it.
	Reversed bool `json:"reversed,omitzero"`
	// GivenBack is what that gave back of a payment that refunds have used up in part.
	GivenBack string `json:"given_back,omitempty"`
	// Resume lets a retry replay a call whose script failed.
	Resume bool `json:"resume,omitzero"`
	// Resolves says that the operator knows of two settlements that disagree.
	Resolves bool      `json:"-"`
	Note     string    `json:"note,omitempty"`
	By       string    `json:"by,omitempty"`
	Time     time.Time `json:"time"`
}

// Known is what the step did, or nil while that is unknown. The server's answer goes before the operator's word.
func (s *Step) Known() *Answer {
	switch {
	case s.Status == Unknown:
		return nil
	case s.Answer != nil:
		return s.Answer
	case s.Settlement != nil:
		return &Answer{Verdict: s.Settlement.Verdict}
	}
	return &Answer{Verdict: Verdict{CarriedOut: s.Status == Answered}}
}

// HasActed reports whether the step has a result that a retry must get too. A refusal such as 4012 is one.
func (s *Step) HasActed() bool {
	known := s.Known()
	return known != nil && (known.CarriedOut || known.Message != nil)
}

// MovedMoney reports whether the step is a payment that is known to have been carried out.
func (s *Step) MovedMoney() bool { return s.Kind == Payment && s.HasActed() && s.Known().CarriedOut }

// hasLastingEffect reports whether the step has changed something outside that the gateway will not undo by itself.
func (s *Step) hasLastingEffect() bool {
	return (s.Kind == Payment || s.Kind == Request) && s.HasActed() && s.Known().CarriedOut
}

func (s *Step) isRequest() bool { return s.Kind != Write && (s.Kind != Gap || s.Status == Answered) }

// isInDoubt reports whether the step blocks its call until it is known.
func (s *Step) isInDoubt() bool {
	return s.Status == Unknown && s.Kind != Repeatable && s.Kind != Write
}

func (s *Step) isConflict() bool { return s.Status == Conflict }

// isUnfinished reports whether a retry may take the step anew.
func (s *Step) isUnfinished() bool { return s.Kind != Gap && !s.isInDoubt() && !s.HasActed() }

// IsOpen reports whether the operator has to see the step, once no try is running.
func (s *Step) IsOpen() bool {
	return s.isInDoubt() || s.Status == Late || s.Status == Conflict || s.Status == Answered && s.hasLastingEffect()
}

// wasInDoubt reports whether an answer or a settlement came from outside the script's run, or may still come.
func (s *Step) wasInDoubt() bool {
	return s.isInDoubt() || s.Status != Unknown && s.Status != Answered && s.Status != Declined && s.Status != Withdrawn
}

// isOfInterest reports whether the step is on the list, was, or will be if the running try is cut off.
func (s *Step) isOfInterest() bool { return s.IsOpen() || s.wasInDoubt() || s.Status == Withdrawn }

// State is the step as the operator's list names it.
func (s *Step) State() string {
	if s.isDisputed() {
		return "conflict"
	}
	switch s.Status {
	case Unknown:
		return "unknown"
	case Answered, Late, Declined:
		return "answered"
	case Told:
		return "resumed"
	case Conflict:
		return "conflict"
	case Reversed:
		return "reversed"
	}
	return "settled"
}

// learn takes in an answer that no script waits for. Only the first counts.
func (s *Step) learn(answer Answer) {
	e := answeredLate
	if s.Settlement != nil && s.Settlement.Verdict != answer.Verdict {
		e = contradicted
	}
	if s.Answer == nil && s.Status.takes(e) {
		s.Status = s.Status.after(e)
		s.Answer = &answer
	}
}

// Conclude takes in how the step ended for the script that made it. answer is nil for a write, and for a request that never left.
func (s *Step) Conclude(wasMade bool, answer *Answer) {
	e := declined
	if wasMade {
		e = answered
	}
	if s.Status.takes(e) {
		s.Status = s.Status.after(e)
		s.Answer = answer
	}
}
