package credit

import (
	"errors"
	"iter"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// A request that a script builds may have several services, or name no amount. This file reads what such a request has paid.

// servicesOf yields each place at which a message may have units: its top, and each Multiple-Services-Credit-Control.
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

// requestedServices counts a request's top as a service if it asks for units there, or has no other.
func requestedServices(avps codec.AVPs) []codec.AVPs {
	services := slices.Collect(servicesOf(avps))
	if len(services) > 1 && avps.Find(avp.RequestedServiceUnit) == nil {
		return services[1:]
	}
	return services
}

func groupsOf(service codec.AVPs, code uint32) (groups []codec.AVPs) {
	for a := range service.All() {
		if a.Code == code && a.Vendor == 0 {
			groups = append(groups, a.Data)
		}
	}
	return groups
}

// sum gives nil unless all are there, in one unit, and none is below zero.
func sum(all []*Quantity) (total *Quantity) {
	for _, q := range all {
		switch {
		case q == nil || q.Sign() < 0 || total != nil && total.UnitName() != q.UnitName():
			return nil
		case total == nil:
			total = q
		default:
			total = new(total.Plus(*q))
		}
	}
	return total
}

// IsMeasurable reports whether the amount that OrderOf reads is all that a request asks for.
func IsMeasurable(avps codec.AVPs) bool {
	for _, service := range requestedServices(avps) {
		groups := groupsOf(service, avp.RequestedServiceUnit)
		if len(groups) != 1 {
			return false
		}
		if members, _ := groups[0].Count(); members != 1 {
			return false
		}
	}
	return true
}

// report is a service that reports use. used is nil if that is not one quantity.
type report struct {
	service *Order
	used    *Quantity
}

func reportsOf(avps codec.AVPs) (reports []report) {
	for service := range servicesOf(avps) {
		var used []*Quantity
		for _, group := range groupsOf(service, avp.UsedServiceUnit) {
			if q, isNamed := firstAboveZero(group, Currency{}); q != nil || !isNamed && len(group) > 0 {
				used = append(used, q)
			}
		}
		if len(used) > 0 {
			reports = append(reports, report{readService(service, avps), sum(used)})
		}
	}
	return reports
}

// ReportsUse is Charges, but also holds for a request that was read back and whose use has no sum.
func (i *Interrogation) ReportsUse() bool { return len(i.reports) > 0 || i.Charges() }

// Paid is what an answer says that a request has moved.
type Paid struct {
	Code     uint32
	HasMoved bool
	// Instead is what has moved, if that is something, and not what was asked for.
	Instead           *Quantity
	RefundInformation string
}

// ReadPaid is for a debit or a refund that was read back. An error means that the answer leaves open what it moved.
func (o *Order) ReadPaid(answer *codec.Message) (Paid, error) {
	answered := len(groupsOf(answer.AVPs, avp.MultipleServicesCreditControl))
	if code, _ := answer.ResultCode(); o.parts == nil || answered == 0 || !isSuccess(code) {
		return o.readPaidAsOne(answer)
	}
	if answered != len(o.parts) {
		return Paid{}, errors.New("the answer does not have one Multiple-Services-Credit-Control for each service of the request")
	}
	var all tally
	for _, part := range o.parts {
		paid, err := part.readPaidAsOne(answer)
		if err != nil {
			return Paid{}, err
		}
		all.add(paid, part.Asked)
	}
	return all.total(o.Asked)
}

func (o *Order) readPaidAsOne(answer *codec.Message) (Paid, error) {
	if o.Asked == nil {
		return o.readPaidWithoutAmount(answer)
	}
	_, paid, err := o.ReadBoth(answer)
	return paid, err
}

// ReadBoth is Read and ReadPaid in one, for a debit or a refund of one stated quantity.
func (o *Order) ReadBoth(answer *codec.Message) (Result, Paid, error) {
	result, err := o.Read(answer)
	if err != nil {
		return result, Paid{}, err
	}
	paid := Paid{Code: result.Code, HasMoved: !result.Granted.IsZero(), RefundInformation: result.RefundInformation}
	if paid.HasMoved && result.Granted.Compare(*o.Asked) != 0 {
		paid.Instead = new(result.Granted)
	}
	return result, paid, nil
}

// readPaidWithoutAmount is for a service that the server prices.
func (o *Order) readPaidWithoutAmount(answer *codec.Message) (Paid, error) {
	result, l, err := o.readVerdict(answer)
	paid := Paid{Code: result.Code, RefundInformation: result.RefundInformation}
	if err != nil || result.Status == Refused {
		return paid, err
	}
	grant, isNamed := firstAboveZero(l.find(0, avp.GrantedServiceUnit), o.Currency)
	if grant == nil && (isNamed || result.FinalAction != "" && o.Action == Debit) {
		return paid, errors.New("the request names no amount, and its answer succeeds but grants nothing")
	}
	paid.HasMoved = true
	return paid, nil
}

// ReadPaid is for a request of a session that was read back, and reports use.
func (i *Interrogation) ReadPaid(answer *codec.Message) (Paid, error) {
	var all tally
	for _, r := range i.reports {
		result, _, err := r.service.readVerdict(answer)
		isDeducted := true
		if err == nil && result.Status == Refused {
			isDeducted, err = deductsDespite(result.Code, isVendors(answer))
		}
		if err != nil {
			return Paid{}, err
		}
		all.add(Paid{Code: result.Code, HasMoved: isDeducted}, r.used)
	}
	return all.total(i.Used)
}

// tally adds up what the services of one request have paid.
type tally struct {
	first Paid
	// moved has a quantity, or nil, for each service that has moved something.
	moved []*Quantity
	// differs says that some service has not moved just what it asked for.
	differs bool
}

func (t *tally) add(paid Paid, asked *Quantity) {
	if t.first.Code == 0 || paid.HasMoved && !t.first.HasMoved {
		t.first = paid
	}
	t.differs = t.differs || !paid.HasMoved || paid.Instead != nil
	switch {
	case paid.Instead != nil:
		t.moved = append(t.moved, paid.Instead)
	case paid.HasMoved:
		t.moved = append(t.moved, asked)
	}
}

func (t *tally) total(asked *Quantity) (Paid, error) {
	paid := Paid{Code: t.first.Code, HasMoved: t.first.HasMoved}
	if !paid.HasMoved || !t.differs {
		return paid, nil
	}
	if asked == nil {
		return Paid{}, errors.New("only a part of the request was carried out, and its services cannot be added up")
	}
	if moved := sum(t.moved); moved.Compare(*asked) != 0 {
		paid.Instead = moved
	}
	return paid, nil
}
