package credit

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// Status says how much of an order was carried out.
type Status string

// After Refused and NotTaken nothing has moved.
const (
	Granted  Status = "granted"
	Partial  Status = "partial"
	Refused  Status = "refused"
	NotTaken Status = "not_taken"
)

// InsufficientFunds is the reason for a grant that falls short.
const InsufficientFunds = "insufficient_funds"

// Result is what an answer means for an order.
type Result struct {
	Status Status
	Reason string
	// Code is the service's own result code if the request as a whole succeeded, and else the request's.
	Code uint32
	// Granted is what has moved. It is set for Debit and Refund.
	Granted       Quantity
	Balance, Cost *Quantity
	CostUnit      string
	EnoughCredit  *bool
	// FinalAction is the action of a Final-Unit-Indication, or "".
	FinalAction       string
	RefundInformation string
}

// Read takes an answer that has a result code. An error means that it leaves open what the server did.
func (o *Order) Read(answer *codec.Message) (Result, error) {
	r, levels, err := o.readVerdict(answer)
	switch moves := o.Action == Debit || o.Action == Refund; {
	case err != nil:
	case r.Status == Refused && moves:
		r.Granted = o.Asked.Zero()
	case moves:
		err = o.readGrant(&r, levels.find(0, avp.GrantedServiceUnit))
	case r.Status == Granted && o.Action == Check && r.EnoughCredit != nil && !*r.EnoughCredit:
		r.Status = Refused
		r.Reason = InsufficientFunds
	}
	return r, err
}

// readVerdict reads all but the grant.
func (o *Order) readVerdict(answer *codec.Message) (Result, levels, error) {
	r := Result{Status: Granted}
	r.Code, _ = answer.ResultCode()
	service, err := o.findService(answer.AVPs)
	l := levels{service, answer.AVPs}
	// Section 5.1.2: a failure of the whole request overrides what its services say.
	if isSuccess(r.Code) && err != nil {
		return r, l, err
	}
	if own := service.Find(avp.ResultCode); own != nil && isSuccess(r.Code) {
		r.Code, _ = service.Uint32(avp.ResultCode)
		if !isSuccess(r.Code) && r.Code < 4000 {
			return r, l, fmt.Errorf("the service's Result-Code 0x%x is neither a success nor a failure", []byte(own))
		}
	}
	o.readDetails(&r, l)
	if !isSuccess(r.Code) {
		r.Status = Refused
		r.Reason = reasonFor(r.Code)
	}
	if r.Status == Refused && isVendors(answer) {
		r.Reason = "other"
	}
	return r, l, nil
}

// isVendors reports whether the answer has only an Experimental-Result. Its numbers are not those of the RFCs (RFC 6733, section 7.6).
func isVendors(answer *codec.Message) bool { return answer.AVPs.Find(avp.ResultCode) == nil }

func isSuccess(code uint32) bool { return code/1000 == 2 }

// reasonFor names the result codes of section 9.1.
func reasonFor(code uint32) string {
	switch code {
	case 4010:
		return "barred"
	case 4011:
		return "not_applicable"
	case 4012:
		return InsufficientFunds
	case 5030:
		return "unknown_subscriber"
	case 5031:
		return "rating_failed"
	}
	return "other"
}

// findService returns the order's Multiple-Services-Credit-Control, or nil if the answer has none.
// Servers send one even to a request without, and may leave out its identifiers.
func (o *Order) findService(avps codec.AVPs) (codec.AVPs, error) {
	var exact, possible []codec.AVPs
	count := 0
	for a := range avps.All() {
		if a.Code != avp.MultipleServicesCreditControl || a.Vendor != 0 {
			continue
		}
		count++
		if !isWhole(a.Data) {
			return nil, errors.New("a Multiple-Services-Credit-Control is malformed")
		}
		byGroup := agreement(a.Data, avp.RatingGroup, o.RatingGroup)
		byID := agreement(a.Data, avp.ServiceIdentifier, o.ServiceID)
		switch {
		case byGroup < 0 || byID < 0:
		case byGroup+byID > 0:
			exact = append(exact, a.Data)
		default:
			possible = append(possible, a.Data)
		}
	}
	if len(exact) == 0 {
		exact = possible
	}
	switch {
	case count == 0:
		return nil, nil
	case len(exact) != 1:
		return nil, fmt.Errorf("%d of the answer's %d Multiple-Services-Credit-Control fit the request", len(exact), count)
	}
	return exact[0], nil
}

// agreement is 1 if a service has our identifier, -1 if it has only others, and 0 if either side names none.
func agreement(service codec.AVPs, code uint32, ours *uint32) (verdict int) {
	for a := range service.All() {
		if ours == nil || a.Code != code || a.Vendor != 0 {
			continue
		}
		if len(a.Data) == 4 && binary.BigEndian.Uint32(a.Data) == *ours {
			return 1
		}
		verdict = -1
	}
	return verdict
}

// levels are the service's AVPs and then the answer's.
type levels [2]codec.AVPs

func (l levels) find(vendor, code uint32) codec.AVPs {
	for _, avps := range l {
		if data := avps.FindOf(vendor, code); data != nil {
			return data
		}
	}
	return nil
}

// qosFinalUnitIndication is preferred to Final-Unit-Indication (section 5.6.3).
const qosFinalUnitIndication = 669

// readDetails leaves out what is malformed: a bad balance must not fail a debit that has happened.
func (o *Order) readDetails(r *Result, l levels) {
	if balance, ok := readQuantity(Money, l.find(codec.Vendor3GPP, remainingBalance), o.Currency); ok {
		r.Balance = new(balance)
	}
	information := l.find(0, avp.CostInformation)
	if cost, ok := readQuantity(Money, information, o.Currency); ok {
		r.Cost = new(cost)
		r.CostUnit = string(information.Find(avp.CostUnit))
	}
	if verdict := l.find(0, avp.CheckBalanceResult); len(verdict) == 4 && binary.BigEndian.Uint32(verdict) <= 1 {
		r.EnoughCredit = new(verdict[3] == 0)
	}
	for _, code := range []uint32{avp.FinalUnitIndication, qosFinalUnitIndication} {
		if indication := l.find(0, code); indication != nil {
			action, _ := indication.Uint32(avp.FinalUnitAction)
			r.FinalAction = cmp.Or(map[uint32]string{1: "redirect", 2: "restrict_access"}[action], terminate)
		}
	}
	r.RefundInformation = string(l.find(codec.Vendor3GPP, refundInformation))
}

const terminate = "terminate"

func (o *Order) readGrant(r *Result, grant codec.AVPs) (err error) {
	r.Granted, err = o.granted(grant, r.FinalAction)
	if err != nil {
		return err
	}
	switch {
	case r.Granted.IsZero() && o.Action == Refund:
		// The RFC gives a refund no grant. Zero may mean "no service units" as well as "no refund".
		return errors.New("the refund succeeded with a grant of zero")
	case r.Granted.IsZero():
		r.Status = Refused
		r.Reason = InsufficientFunds
	case r.Granted.Compare(*o.Asked) < 0 && o.Action == Debit:
		r.Status = Partial
		r.Reason = InsufficientFunds
	case r.Granted.Compare(*o.Asked) < 0:
		r.Status = Partial
		r.Reason = "other"
	}
	return nil
}

func (o *Order) granted(grant codec.AVPs, finalAction string) (Quantity, error) {
	asked := *o.Asked
	if !isWhole(grant) {
		return asked, errors.New("the Granted-Service-Unit is malformed")
	}
	if data := grant.Find(uint32(asked.Unit)); data != nil {
		granted, ok := readQuantity(asked.Unit, data, asked.Currency)
		switch {
		case !ok || granted.digits.Sign() < 0:
			return asked, errors.New("the Granted-Service-Unit is malformed")
		case granted.IsZero():
			return asked.Zero(), nil
		case granted.Currency.Number != asked.Currency.Number:
			return asked, fmt.Errorf("%s was granted where %s was asked for", granted, asked)
		}
		return granted, nil
	}
	// Section 6.3 lets a server grant another kind of unit than was asked for.
	switch aboveZero, named := firstAboveZero(grant, Currency{}); {
	case aboveZero != nil:
	case named:
		return asked, errors.New("the grant is zero, in another kind of unit than was asked for")
	case o.Action == Refund || finalAction == "":
	case finalAction == terminate:
		return asked, errors.New("the answer has a Final-Unit-Indication, but no grant to say whether this debit was the final one")
	default:
		return asked.Zero(), nil // section 5.6.2: with no grant, the action starts at once
	}
	return asked, nil
}

// firstAboveZero gives nil if a group has no such quantity. isNamed says whether it names any unit.
func firstAboveZero(group codec.AVPs, assumed Currency) (_ *Quantity, isNamed bool) {
	for _, unit := range units() {
		if data := group.Find(uint32(unit)); data != nil {
			if q, ok := readQuantity(unit, data, assumed); ok && q.Sign() > 0 {
				return &q, true
			}
			isNamed = true
		}
	}
	return nil, isNamed
}

// UnaskedGrant is for the answer to a check or a price enquiry. It gives what that grants, as if to a debit, or nil.
func (o *Order) UnaskedGrant(answer *codec.Message) *Quantity {
	if code, _ := answer.ResultCode(); !isSuccess(code) {
		return nil
	}
	for service := range servicesOf(answer.AVPs) {
		if q, _ := firstAboveZero(service.Find(avp.GrantedServiceUnit), o.Currency); q != nil {
			return q
		}
	}
	return nil
}
