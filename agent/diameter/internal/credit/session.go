package credit

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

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
	Reason       Reason
	// Quota, in place of Asked, leaves the amount to the server. It is nothing, in the session's kind of unit.
	Quota *Quantity
	// reports are the services that report use, in a request that was read back. Used is their sum, if they have one.
	reports []report
}

// Reason is a Reporting-Reason of 3GPP TS 32.299. Those here are about a whole service, so they go directly into its MSCC.
type Reason uint32

// NoReason sends none.
const (
	NoReason              Reason = 0
	FinalReport           Reason = 2
	ValidityTime          Reason = 4
	ForcedReauthorisation Reason = 7
)

const reportingReason = 872

// AsksForUnits reports whether the request has a Requested-Service-Unit.
func (i *Interrogation) AsksForUnits() bool { return i.Asked != nil || i.Quota != nil }

// InterrogationOf reads one back from its AVPs. It gives nil for any other request.
func InterrogationOf(avps codec.AVPs) *Interrogation {
	kind, _ := avps.Uint32(avp.CCRequestType)
	if kind < InitialRequest || kind > TerminationRequest {
		return nil
	}
	i := &Interrogation{Order: *readOrder(avps), Type: kind, reports: reportsOf(avps)}
	var used []*Quantity
	for _, r := range i.reports {
		used = append(used, r.used)
	}
	i.Used = sum(used)
	return i
}

// AVPs gives the request's content.
func (i *Interrogation) AVPs(now time.Time) []*diam.AVP {
	service := i.service()
	if i.Quota != nil {
		service = slices.Insert(service, 0, group(avp.RequestedServiceUnit))
	}
	if i.Used != nil {
		after := 0
		if i.AsksForUnits() {
			after = 1
		}
		service = slices.Insert(service, after, group(avp.UsedServiceUnit, i.Used.avp()))
	}
	isReason := func(a *diam.AVP) bool { return a.Code == reportingReason && a.VendorID == codec.Vendor3GPP }
	if i.MultipleServices && i.Reason != NoReason && !slices.ContainsFunc(service, isReason) {
		service = append(service, diam.NewAVP(reportingReason, avp.Mbit|avp.Vbit, codec.Vendor3GPP, datatype.Enumerated(i.Reason)))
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
	case i.ReportsUse():
		return "charge", i.Used
	case i.Type == TerminationRequest:
		return "release", nil
	}
	return "reserve", i.Asked
}

// Session is what an answer says of the session itself.
type Session int

// The first goes on, even if a service in it was refused.
const (
	Open Session = iota
	// Gone is owed no last request: the server has ended it, or does not know it.
	Gone
	// Failed has had a request refused as a whole. By table 6 of the RFC that ends it, but a server at its limit keeps the hold.
	Failed
	// Misgranted was granted another kind of unit than it counts in.
	Misgranted
)

// Standing is what an answer means for a session.
type Standing struct {
	Result
	// Held is never more than was asked for. It is nil for nothing.
	Held *Quantity
	// Deducted says that the use which the request reported was taken from the account.
	Deducted bool
	Session  Session
	Validity time.Duration // 0 if the grant does not expire
}

// Read takes an answer that has a result code. An error means that it leaves open what the server did.
func (i *Interrogation) Read(answer *codec.Message) (s Standing, err error) {
	var l levels
	s.Result, l, err = i.readVerdict(answer)
	s.Session = i.sessionAfter(answer)
	switch {
	case err != nil && !i.Charges() && s.Session == Gone:
		return s, nil // a release needs no more than the request's own result
	case err != nil:
		return s, err
	case s.Status == Refused && i.Charges():
		s.Deducted, err = deductsDespite(s.Code, isVendors(answer))
		return s, err
	case s.Status == Refused:
		return s, nil
	}
	s.Deducted = i.Charges()
	if seconds := l.find(0, avp.ValidityTime); len(seconds) == 4 {
		s.Validity = time.Duration(max(1, binary.BigEndian.Uint32(seconds))) * time.Second
	}
	return s, i.readHold(&s, l.find(0, avp.GrantedServiceUnit))
}

func (i *Interrogation) sessionAfter(answer *codec.Message) Session {
	switch whole, _ := answer.ResultCode(); {
	case whole == diam.UnknownSessionID && !isVendors(answer), i.Type == TerminationRequest && isSuccess(whole):
		return Gone
	case isSuccess(whole):
		return Open
	case i.Type == InitialRequest && whole != diam.UnableToComply:
		return Gone // after 5012 a server may have made the hold before it failed
	}
	return Failed
}

func (i *Interrogation) readHold(s *Standing, grant codec.AVPs) error {
	// Section 5.6: with no grant, a final action starts at once.
	if !i.AsksForUnits() || grant == nil && (s.FinalAction != "" || i.Quota != nil) {
		return nil
	}
	own := cmp.Or(i.Asked, i.Quota)
	_, hasUnits := firstAboveZero(grant, Currency{})
	isOtherKind := hasUnits && grant.Find(uint32(own.Unit)) == nil
	switch {
	case i.Quota != nil && (i.Type == InitialRequest || !isOtherKind):
		s.Held = i.quotaIn(grant)
		if s.Held == nil && hasUnits {
			s.Session = Misgranted
		}
		return nil
	case isOtherKind:
		s.Session = Misgranted
		return nil
	}
	granted, err := i.granted(grant, "")
	s.Held = i.Asked
	if err == nil && granted.Compare(*i.Asked) < 0 {
		s.Held = &granted
	}
	return err
}

// quotaIn prefers the session's own kind of unit. It gives nil for a grant that cannot be counted in.
func (i *Interrogation) quotaIn(grant codec.AVPs) *Quantity {
	for _, unit := range append([]Unit{i.Quota.Unit}, units()...) {
		data := grant.Find(uint32(unit))
		if data == nil {
			continue
		}
		q, ok := readQuantity(unit, data, i.Quota.Currency)
		isOtherCurrency := i.Type != InitialRequest && q.Currency.Number != i.Quota.Currency.Number
		if !ok || q.Sign() < 0 || unit == Money && (q.Currency.Code == "" || isOtherCurrency) {
			return nil
		}
		return &q
	}
	return nil
}

// deductsDespite says whether the use in a request that failed was deducted all the same.
func deductsDespite(code uint32, isVendors bool) (bool, error) {
	if isVendors {
		return false, fmt.Errorf("the vendor's result code %d does not say whether the used units were deducted", code)
	}
	switch code {
	case 4010, 4012:
		// Section 9.1: used units are deducted if possible. These were reserved, so it is.
		return true, nil
	case diam.UnknownSessionID:
		return false, nil
	case diam.AVPUnsupported, diam.InvalidAVPValue, diam.MissingAVP, diam.ContradictingAVPs, diam.AVPNotAllowed, diam.AVPOccursTooManyTimes:
		return false, nil // the request never got past the grammar
	}
	// The state machine of section 7 debits after any failure. A server that failed inside may not have.
	return false, fmt.Errorf("result code %d does not say whether the used units were deducted", code)
}
