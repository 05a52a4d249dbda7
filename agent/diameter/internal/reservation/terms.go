package reservation

import (
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/fiorix/go-diameter/v4/diam/datatype"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/codec"
)

// Terms are what every request of a session repeats.
type Terms struct {
	MSISDN      string      `json:"msisdn,omitempty"`
	IMSI        string      `json:"imsi,omitempty"`
	Unit        credit.Unit `json:"unit"`
	Currency    string      `json:"currency,omitempty"`
	MaxDecimals int         `json:"max_decimals,omitempty"`
	Context     string      `json:"context"`
	Reference   []byte      `json:"reference,omitempty"`

	ServiceID        *uint32    `json:"service_identifier,omitempty"`
	RatingGroup      *uint32    `json:"rating_group,omitempty"`
	MultipleServices bool       `json:"mscc,omitempty"`
	Extra            codec.AVPs `json:"avps,omitempty"`
	ServiceExtra     codec.AVPs `json:"service_avps,omitempty"`

	// ServerQuota lets the server decide how much is held. Unit and Currency then follow its first grant.
	ServerQuota bool `json:"server_quota,omitempty"`
	// Lifetime is how long the reservation may go unused.
	Lifetime time.Duration `json:"lifetime_ns"`
}

// TermsOf takes them from the order that reserves.
func TermsOf(o *credit.Order, maxDecimals int, lifetime time.Duration) Terms {
	// A script's own timestamp is true only of the first request.
	lasting := slices.DeleteFunc(slices.Clone(o.Extra), func(a *diam.AVP) bool { return a.Code == avp.EventTimestamp && a.VendorID == 0 })
	return Terms{
		MSISDN: o.MSISDN, IMSI: o.IMSI, Unit: o.Asked.Unit, Currency: o.Asked.Currency.Code, MaxDecimals: maxDecimals,
		Context: o.Context, Reference: []byte(o.Reference), ServiceID: o.ServiceID, RatingGroup: o.RatingGroup, MultipleServices: o.MultipleServices,
		Extra: codec.Bytes(lasting), ServiceExtra: codec.Bytes(o.ServiceExtra), Lifetime: lifetime,
	}
}

// Quantity reads one of the record's amounts.
func (t *Terms) Quantity(decimal string) credit.Quantity {
	var currency credit.Currency
	if t.Unit == credit.Money {
		currency, _ = credit.ParseCurrency(t.Currency)
	}
	q, _ := credit.QuantityOf(decimal, t.Unit, currency) // Decode has checked it
	return q
}

// order adds what one call gives: its reference, and AVPs that replace those of the same code.
func (t *Terms) order(own *credit.Order) credit.Order {
	o := credit.Order{
		MSISDN: t.MSISDN, IMSI: t.IMSI, Currency: t.Quantity("0").Currency, Context: t.Context, Reference: own.Reference,
		ServiceID: t.ServiceID, RatingGroup: t.RatingGroup, MultipleServices: t.MultipleServices,
		Extra: merge(t.Extra, own.Extra), ServiceExtra: merge(t.ServiceExtra, own.ServiceExtra),
	}
	if o.Reference == "" {
		o.Reference = string(t.Reference)
	}
	return o
}

func merge(stored codec.AVPs, own []*diam.AVP) (all []*diam.AVP) {
	for a := range stored.All() {
		if !slices.ContainsFunc(own, func(o *diam.AVP) bool { return o.Code == a.Code && o.VendorID == a.Vendor }) {
			all = append(all, &diam.AVP{Code: a.Code, Flags: a.Flags, VendorID: a.Vendor, Data: datatype.OctetString(a.Data)})
		}
	}
	return append(all, own...)
}
