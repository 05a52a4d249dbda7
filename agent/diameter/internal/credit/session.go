package credit

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// The CC-Request-Types of a session.
const (
	InitialRequest     = 1
	UpdateRequest      = 2
	TerminationRequest = 3
)

// Interrogation is one request of a session (RFC 8506, section 5). Each gives back all that was held before it,
// so Asked is all that is to be held afterwards, or nil for nothing. The order's Action has no meaning.
type Interrogation struct {
	Order
	Type, Number uint32
	Used         *Quantity // nil in the first request
	Cause        uint32    // the Termination-Cause of the last
}

// InterrogationOf reads one back from its AVPs. It gives nil for any other request.
func InterrogationOf(avps codec.AVPs) *Interrogation {
	kind, _ := avps.Uint32(avp.CCRequestType)
	if kind < InitialRequest || kind > TerminationRequest {
		return nil
	}
	order, service := readOrder(avps)
	return &Interrogation{Order: *order, Type: kind, Used: readUnits(service.Find(avp.UsedServiceUnit))}
}

// AVPs gives the request's content.
func (i *Interrogation) AVPs(now time.Time) []*diam.AVP {
	service := i.service()
	if i.Used != nil {
		after := 0
		if i.Asked != nil {
			after = 1
		}
		service = slices.Insert(service, after, group(avp.UsedServiceUnit, i.Used.avp()))
	}
	var cause *diam.AVP
	if i.Type == TerminationRequest {
		cause = unsigned(avp.TerminationCause, i.Cause)
	}
	return i.avps(now, i.Type, i.Number, service, cause)
}

// Charges reports whether the request reports any use.
func (i *Interrogation) Charges() bool { return i.Used != nil && !i.Used.IsZero() }

// Describe puts the request into an operator's words. The quantity may be nil.
func (i *Interrogation) Describe() (action string, q *Quantity) {
	switch {
	case i.Charges():
		return "charge", i.Used
	case i.Type == TerminationRequest:
		return "release", nil
	}
	return "reserve", i.Asked
}

// Standing is what an answer means for a session.
type Standing struct {
	Result
	// Held is never more than was asked for. It is nil for nothing.
	Held *Quantity
	// Deducted says that the use which the request reported was taken from the account.
	Deducted bool
	// Gone says that the server has no such session, so no last request is owed.
	Gone     bool
	Validity time.Duration // 0 if the grant does not expire
}

// Read takes an answer that has a result code. An error means that it leaves open what the server did.
func (i *Interrogation) Read(answer *codec.Message) (s Standing, err error) {
	var l levels
	if s.Result, l, err = i.readVerdict(answer); err != nil {
		return s, err
	}
	if s.Status == Refused {
		whole, _ := answer.ResultCode()
		s.Gone = whole == diam.UnknownSessionID || i.Type == InitialRequest && !isSuccess(whole)
		if i.Charges() {
			s.Deducted, err = deductsDespite(s.Code)
		}
		return s, err
	}
	if s.Deducted = i.Charges(); i.Asked == nil {
		return s, nil
	}
	if seconds := l.find(0, avp.ValidityTime); len(seconds) == 4 {
		s.Validity = time.Duration(max(1, binary.BigEndian.Uint32(seconds))) * time.Second
	}
	grant := l.find(0, avp.GrantedServiceUnit)
	if grant == nil && s.FinalAction != "" {
		return s, nil // section 5.6: with no grant, the action starts at once
	}
	granted, err := i.granted(grant, "")
	if s.Held = i.Asked; err == nil && granted.Compare(*i.Asked) < 0 {
		s.Held = &granted
	}
	return s, err
}

// deductsDespite says whether the use in a request that failed was deducted all the same.
func deductsDespite(code uint32) (bool, error) {
	switch code {
	case 4010, 4012:
		// Section 9.1: used units are deducted if possible. These were reserved, so it is.
		return true, nil
	case diam.UnknownSessionID, 5030:
		return false, nil
	case diam.AVPUnsupported, diam.InvalidAVPValue, diam.MissingAVP, diam.ContradictingAVPs, diam.AVPNotAllowed, diam.AVPOccursTooManyTimes:
		return false, nil // the request never got past the grammar
	}
	// The state machine of section 7 debits after any failure. A server that failed inside may not have.
	return false, fmt.Errorf("result code %d does not say whether the used units were deducted", code)
}
