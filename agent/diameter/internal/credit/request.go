package credit

import (
	"iter"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// OrderOf reads a credit-control event back from its AVPs, whoever built them. It gives nil for any other request.
func OrderOf(avps codec.AVPs) *Order {
	action, ok := avps.Uint32(avp.RequestedAction)
	if !ok || Action(action) > Price {
		return nil
	}
	o, _ := readOrder(avps)
	o.Action = Action(action)
	return o
}

func readOrder(avps codec.AVPs) (_ *Order, service codec.AVPs) {
	o, service := &Order{}, avps
	if inner := avps.Find(avp.MultipleServicesCreditControl); inner != nil {
		o.MultipleServices = true
		service = inner
	}
	o.Asked = readUnits(service.Find(avp.RequestedServiceUnit))
	if o.Asked != nil {
		o.Currency = o.Asked.Currency
	}
	if id, ok := service.Uint32(avp.ServiceIdentifier); ok {
		o.ServiceID = &id
	}
	if id, ok := service.Uint32(avp.RatingGroup); ok {
		o.RatingGroup = &id
	}
	return o, service
}

// servicesOf yields each place at which a message may ask for or grant units: its top, and each Multiple-Services-Credit-Control.
func servicesOf(avps codec.AVPs) iter.Seq[codec.AVPs] {
	return func(yield func(codec.AVPs) bool) {
		if !yield(avps) {
			return
		}
		for a := range avps.All() {
			if a.Code == avp.MultipleServicesCreditControl && a.Vendor == 0 && !yield(a.Data) {
				return
			}
		}
	}
}

// AsksForOneQuantity reports whether the order that OrderOf reads is all that a request asks for.
func AsksForOneQuantity(avps codec.AVPs) bool {
	services, quantities := 0, 0
	for service := range servicesOf(avps) {
		services++
		for a := range service.All() {
			if a.Code == avp.RequestedServiceUnit && a.Vendor == 0 {
				members, _ := codec.AVPs(a.Data).Count()
				quantities += members
			}
		}
	}
	return services <= 2 && quantities == 1
}

// OnlyHolds reports whether a request is of a session, and reports no use of any service. So it moves no money.
func OnlyHolds(avps codec.AVPs) bool {
	if InterrogationOf(avps) == nil || avps.Find(avp.RequestedAction) != nil {
		return false
	}
	for service := range servicesOf(avps) {
		for a := range service.All() {
			if a.Code != avp.UsedServiceUnit || a.Vendor != 0 {
				continue
			}
			if isAboveZero, isNamed := hasUnits(a.Data); isAboveZero || !isNamed && len(a.Data) > 0 {
				return false
			}
		}
	}
	return true
}

// readUnits gives nil for a group that names no quantity.
func readUnits(group codec.AVPs) *Quantity {
	for _, unit := range units() {
		if q, ok := readQuantity(unit, group.Find(uint32(unit)), Currency{}); ok {
			return new(q)
		}
	}
	return nil
}

// Moves reports whether the order moves a stated quantity. A nil order does not.
func (o *Order) Moves() bool {
	return o != nil && o.Asked != nil && o.Action.Moves()
}

// Moves reports whether the action takes or gives money.
func (a Action) Moves() bool { return a == Debit || a == Refund }

func (a Action) String() string { return [...]string{"debit", "refund", "check", "price"}[a] }

// ParseGrant reads a quantity of the same kind as the order's.
func (o *Order) ParseGrant(text string) (Quantity, error) {
	if o.Asked.Unit == Money {
		return ParseAmount(text, o.Currency, max(0, -o.Asked.exponent))
	}
	return ParseUnits(text, o.Asked.Unit)
}

// Granting gives the AVPs with which an answer grants this quantity.
func (o *Order) Granting(q Quantity) *diam.AVP {
	grant := group(avp.GrantedServiceUnit, q.avp())
	if !o.MultipleServices {
		return grant
	}
	identifiers := Order{ServiceID: o.ServiceID, RatingGroup: o.RatingGroup}
	return group(avp.MultipleServicesCreditControl, append(identifiers.service(), grant, unsigned(avp.ResultCode, diam.Success))...)
}
