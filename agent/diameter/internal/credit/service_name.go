package credit

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// ServiceOf says what a request pays for, so that a refund can say the same. It gives "" for a request of several services.
// The form is stored: the Service-Context-Id, and then any options of an order as a query, as in "32274@3gpp.org?mscc=1&rating_group=7".
func ServiceOf(avps codec.AVPs) string {
	context := url.PathEscape(string(avps.Find(avp.ServiceContextID)))
	var options []string
	groups := groupsOf(avps, avp.MultipleServicesCreditControl)
	if context == "" || len(groups) > 1 {
		return ""
	}
	if len(groups) == 1 {
		options = append(options, "mscc=1")
		avps = groups[0]
	}
	if group, isGiven := avps.Uint32(avp.RatingGroup); isGiven {
		options = append(options, "rating_group="+strconv.FormatUint(uint64(group), 10))
	}
	if id, isGiven := avps.Uint32(avp.ServiceIdentifier); isGiven {
		options = append(options, "service_identifier="+strconv.FormatUint(uint64(id), 10))
	}
	if options == nil {
		return context
	}
	return context + "?" + strings.Join(options, "&")
}

// ReadService undoes ServiceOf.
func ReadService(service string) (context string, options url.Values) {
	escaped, query, _ := strings.Cut(service, "?")
	context, _ = url.PathUnescape(escaped) // the gateway has written both
	options, _ = url.ParseQuery(query)
	return context, options
}

// AsksForUnits reports whether a request has a Requested-Service-Unit, even an empty one.
func AsksForUnits(avps codec.AVPs) bool {
	for service := range servicesOf(avps) {
		if len(groupsOf(service, avp.RequestedServiceUnit)) > 0 {
			return true
		}
	}
	return false
}

// EventOf gives the order by which to read the answer to a request that names its amount only in a vendor's own AVPs.
func EventOf(avps codec.AVPs, gives bool, amount Quantity) *Order {
	o := readOrder(avps).Terms()
	o.Action, o.Asked, o.Currency = Debit, &amount, amount.Currency
	if gives {
		o.Action = Refund
	}
	return o
}
