// Package journal is how an agent tells a call's replay record what the call does outside.
package journal

import "errors"

// ErrStop means that the call must end at once, having done nothing more. No script may catch it.
var ErrStop = errors.New("the call cannot resume")

// Journal keeps the account of one keyed call. Only that call's goroutine uses it.
type Journal interface {
	// Sending records a request before it leaves. After an error it must not.
	Sending(Request) (Entry, error)
	// NextID is the id under which the next request would be listed as an unknown outcome.
	NextID() string
	// Resumed returns the earlier request whose result a resumed call is waiting for, or nil.
	// If the script asks for the same, the agent gives it that result without sending, and calls Given.
	Resumed() *Known
	Given()
	// Effect is told of any other thing that is about to be seen outside, such as an event record.
	Effect() error
}

// Request is one Diameter request.
type Request struct {
	App, SessionID string
	Message        []byte
	// Note is what the agent needs, beside the message, to resume the request.
	Note []byte
	// MovesMoney says that it takes or gives money, if it is carried out.
	MovesMoney bool
}

// Entry is a request that has been recorded. Its end is told once, by NotCarriedOut, Answered or Unknown.
type Entry interface {
	NotCarriedOut()
	// Answered asks for the answer only if someone else needs it.
	Answered(func() Answer)
	// Unknown takes the message as it was sent, if that is at hand.
	Unknown(reason string, sent []byte)
	// Late may be called at any time, from any goroutine.
	Late(Answer)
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
	ResultCode uint32 `json:"result_code,omitempty"`
	// Message is nil if no server acted on the request, as after 3004.
	Message []byte `json:"message,omitempty"`
}

// Known is an earlier request, and what has since become known of it. Without a message, an operator has said so.
type Known struct {
	Request
	Answer Answer
}

// Description puts a request into an operator's words. Any field may be empty.
type Description struct {
	Action     string `json:"action,omitempty"`
	Subscriber string `json:"subscriber,omitempty"`
	Amount     string `json:"amount,omitempty"`
	Currency   string `json:"currency,omitempty"`
}

// Trail lists a call's requests for the access log.
type Trail struct {
	SessionIDs  []string
	ResultCodes []*uint32 // nil where there was none
}
