// Package credit builds the requests of RFC 8506, and reads what their answers mean.
package credit

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
)

// Action is a Requested-Action (section 8.41).
type Action uint32

// The four kinds of event.
const (
	Debit Action = iota
	Refund
	Check
	Price
)

const (
	// EventRequest is the CC-Request-Type of a one-time event.
	EventRequest = 4

	// Values of Subscription-Id-Type, and the most digits that E.164 and E.212 allow.
	endUserE164 = 0
	endUserIMSI = 1
	maxDigits   = 15

	// AVPs of 3GPP TS 32.299.
	remainingBalance  = 2021
	refundInformation = 2022
)

// Order is one event.
type Order struct {
	Action       Action
	MSISDN, IMSI string
	// Other is a Subscription-Id of any type, or nil.
	Other *diam.AVP
	Asked *Quantity // may be nil for Check and Price
	// Currency is assumed for money in the answer that names none.
	Currency Currency

	Context, Reference     string
	ServiceID, RatingGroup *uint32
	MultipleServices       bool
	RefundInformation      string
	// Extra go at the top level, and ServiceExtra beside the Requested-Service-Unit.
	Extra, ServiceExtra []*diam.AVP
	// parts is set for a request of several services that was read back. Asked is then their sum, if they have one.
	parts []*Order
}

// Terms has only what it takes to read an answer.
func (o *Order) Terms() *Order {
	return &Order{Action: o.Action, Asked: o.Asked, Currency: o.Currency, ServiceID: o.ServiceID, RatingGroup: o.RatingGroup}
}

// ParseIdentity returns the digits of an MSISDN or an IMSI.
func ParseIdentity(text string) (digits string, ok bool) {
	digits = strings.TrimPrefix(text, "+")
	return digits, isDigits(digits) && len(digits) <= maxDigits
}

// Validate finds mistakes in how the order is put together.
func (o *Order) Validate() error {
	for _, code := range []uint32{avp.CCRequestType, avp.CCRequestNumber, avp.RequestedAction, avp.RequestedServiceUnit, avp.MultipleServicesCreditControl} {
		if peer.FindAVP(o.Extra, code) != nil || peer.FindAVP(o.ServiceExtra, code) != nil {
			return fmt.Errorf("AVP %d is set by this module, and cannot be given as well", code)
		}
	}
	if o.RatingGroup != nil && !o.MultipleServices {
		return errors.New("a rating_group can be sent only with mscc")
	}
	return nil
}

// SetSubscriber takes a Subscription-Id's type and data. It reports false for no data.
func (o *Order) SetSubscriber(idType uint32, data string) bool {
	o.Other = group(avp.SubscriptionID, unsigned(avp.SubscriptionIDType, idType), mandatory(avp.SubscriptionIDData, datatype.UTF8String(data)))
	return data != ""
}

// NeedsSubscriber reports whether the order must name a subscriber and does not.
func (o *Order) NeedsSubscriber() bool {
	return o.Action != Price && o.MSISDN+o.IMSI == "" &&
		peer.FindAVP(o.Extra, avp.SubscriptionID) == nil && peer.FindAVP(o.Extra, subscriptionIDExtension) == nil
}

const subscriptionIDExtension = 659

// AVPs gives the request's content in the order of section 3.1. An extra AVP replaces ours of the same code.
func (o *Order) AVPs(now time.Time) []*diam.AVP {
	return o.avps(now, EventRequest, 0, o.service(), unsigned(avp.RequestedAction, uint32(o.Action)))
}

// avps takes the AVP that says what a request of this type is for, which may be nil.
func (o *Order) avps(now time.Time, kind, number uint32, service []*diam.AVP, purpose *diam.AVP) []*diam.AVP {
	avps := make([]*diam.AVP, 0, 12+len(o.Extra))
	add := func(a *diam.AVP) {
		if a != nil && peer.FindAVP(o.Extra, a.Code) == nil {
			avps = append(avps, a)
		}
	}
	add(mandatory(avp.ServiceContextID, datatype.UTF8String(o.Context)))
	add(unsigned(avp.CCRequestType, kind))
	add(unsigned(avp.CCRequestNumber, number))
	add(mandatory(avp.EventTimestamp, datatype.Time(now)))
	for idType, digits := range [...]string{endUserE164: o.MSISDN, endUserIMSI: o.IMSI} {
		if digits != "" {
			avps = append(avps, group(avp.SubscriptionID,
				unsigned(avp.SubscriptionIDType, uint32(idType)), mandatory(avp.SubscriptionIDData, datatype.UTF8String(digits))))
		}
	}
	add(o.Other)
	if !o.MultipleServices {
		avps = append(avps, service...)
	}
	add(purpose)
	if o.MultipleServices {
		if number == 0 {
			add(unsigned(avp.MultipleServicesIndicator, 1))
		}
		add(group(avp.MultipleServicesCreditControl, service...))
	}
	if o.Reference != "" {
		add(diam.NewAVP(avp.CCCorrelationID, 0, 0, datatype.OctetString(o.Reference)))
	}
	return append(avps, o.Extra...)
}

func (o *Order) service() (avps []*diam.AVP) {
	if o.Asked != nil {
		avps = append(avps, group(avp.RequestedServiceUnit, o.Asked.avp()))
	}
	if o.ServiceID != nil {
		avps = append(avps, unsigned(avp.ServiceIdentifier, *o.ServiceID))
	}
	if o.RatingGroup != nil {
		avps = append(avps, unsigned(avp.RatingGroup, *o.RatingGroup))
	}
	if o.RefundInformation != "" {
		avps = append(avps, diam.NewAVP(refundInformation, avp.Mbit|avp.Vbit, codec.Vendor3GPP, datatype.OctetString(o.RefundInformation)))
	}
	return append(avps, o.ServiceExtra...)
}

// Reversal is the refund of what this order was granted. It is an event of its own, with a new Session-Id.
func (o *Order) Reversal(r *Result) *Order {
	refund := *o
	refund.Action = Refund
	refund.Asked = new(r.Granted)
	refund.RefundInformation = r.RefundInformation
	refund.Extra = slices.DeleteFunc(slices.Clone(o.Extra), func(a *diam.AVP) bool { return a.Code == avp.SessionID && a.VendorID == 0 })
	return &refund
}

func mandatory(code uint32, data datatype.Type) *diam.AVP {
	return &diam.AVP{Code: code, Flags: avp.Mbit, Data: data}
}

func unsigned(code, value uint32) *diam.AVP { return mandatory(code, datatype.Unsigned32(value)) }

func group(code uint32, members ...*diam.AVP) *diam.AVP {
	return mandatory(code, &diam.GroupedAVP{AVP: members})
}
