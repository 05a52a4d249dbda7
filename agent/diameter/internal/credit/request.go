package credit

import (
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
	o := readOrder(avps)
	o.Action = Action(action)
	for _, part := range o.parts {
		part.Action = o.Action
	}
	return o
}

func readOrder(avps codec.AVPs) *Order {
	services := requestedServices(avps)
	if len(services) == 1 {
		return readService(services[0], avps)
	}
	whole := &Order{}
	var asked []*Quantity
	for _, service := range services {
		part := readService(service, avps)
		whole.parts = append(whole.parts, part)
		asked = append(asked, part.Asked)
	}
	if whole.Asked = sum(asked); whole.Asked != nil {
		whole.Currency = whole.Asked.Currency
	}
	return whole
}

func readService(service, request codec.AVPs) *Order {
	o := &Order{MultipleServices: len(service) < len(request)}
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
	return o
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
