// Package journal has what the engine, the agents and the call log say to each other about a call.
package journal

import "errors"

// ErrStop means that the call must end at once, having done nothing more. No script may catch it.
var ErrStop = errors.New("the call cannot go on")

// Journal is the log of one keyed call, as the engine needs it. Agents reach the rest through replay.LogOf.
// Only that call's goroutine uses it.
type Journal interface {
	// Recall gives what an earlier try read under this name, while the call replays that try. Otherwise it calls read, and logs the value.
	Recall(name string, read func() []byte) []byte
	// IsNewEvent reports false for an event record that an earlier try has written. Any other counts as written from now on.
	IsNewEvent(event string) (bool, error)
	// Effect is told of anything else that is about to be seen outside. The call can then no longer resume.
	Effect() error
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
	// RefundInformation is what a refund of this payment must repeat.
	RefundInformation []byte `json:"refund_information,omitempty"`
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
