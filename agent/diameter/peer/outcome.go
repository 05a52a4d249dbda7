package peer

import (
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// Outcome is what happened to a request. Faults, logs, metrics and replay keys all follow from it.
type Outcome int

// Every request ends as exactly one of these.
const (
	// Unknown means that a server may or may not have acted.
	Unknown Outcome = iota
	// NotCarriedOut means that certainly no server has acted.
	NotCarriedOut
	// Answered means that the answer tells what the server did.
	Answered
)

// Hop is the peer that a request was written to.
type Hop struct {
	Host  string
	Relay bool
	// Forwarded says that the answer was not the peer's own, but came from a node behind it.
	Forwarded bool
}

// Outcome classifies the result of a request that went through this hop.
func (via Hop) Outcome(answer *codec.Message, failure *Error) Outcome {
	if failure != nil {
		if failure.Kind.Sent() {
			return Unknown
		}
		return NotCarriedOut
	}
	switch result, ok := answer.ResultCode(); {
	case !ok && answer.Header.CommandCode == diam.CreditControl:
		return Unknown
	case !isProtocolError(result):
		return Answered
	case result == diam.UnableToDeliver, via.Forwarded:
		// A relay fails over by itself (RFC 6733, section 5.5.4). A first server may have
		// acted before the relay gave up, or before a second one sent this answer.
		return Unknown
	}
	return NotCarriedOut
}

// hop takes an answer that does not name its sender for a forwarded one, which is the safe guess.
func (r *remote) hop(answer *codec.Message) Hop {
	via := Hop{Host: r.host, Relay: r.relay}
	if answer != nil {
		reporter := answer.AVPs.Find(avp.ErrorReportingHost)
		via.Forwarded = !r.is(string(answer.AVPs.Find(avp.OriginHost))) || reporter != nil && !r.is(string(reporter))
	}
	return via
}

// is compares identities as DNS does.
func (r *remote) is(host string) bool { return strings.EqualFold(r.host, host) }
