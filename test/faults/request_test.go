package faults

import (
	"path"
	"slices"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// tariff is what the charging system takes for an event that names no amount, in cents.
const tariff = 110

// request is a Credit-Control-Request.
type request struct {
	*codec.Message
	purpose                        purpose
	session, reference, subscriber string
	number                         uint32
	// asked and used are cents.
	asked, used int64
	terminates  bool
	// services has one item for each Multiple-Services-Credit-Control of an event.
	services []service
	// isUnpriced leaves the amount to the tariff. isVendors says only in a vendor's AVP that it is a debit.
	isUnpriced, isVendors bool
	// isDeclared is in a vendor's form too, but its script says what it moves.
	isDeclared bool

	sender *process
	sentAt time.Time
	fault  fault
}

type service struct {
	ratingGroup uint32
	asked       int64
}

func readRequest(m *codec.Message) *request {
	r := &request{Message: m, session: string(m.AVPs.Find(avp.SessionID)), reference: string(m.AVPs.Find(avp.CCCorrelationID))}
	if strings.HasPrefix(r.reference, "refund/") {
		r.reference = path.Base(r.reference) // an operator's ends in the name of its call
	}
	r.subscriber = string(m.AVPs.Find(avp.SubscriptionID).Find(avp.SubscriptionIDData))
	r.number, _ = m.AVPs.Uint32(avp.CCRequestNumber)
	r.asked = Cents(m, avp.RequestedServiceUnit)
	r.used = Cents(m, avp.UsedServiceUnit)
	requestType, _ := m.AVPs.Uint32(avp.CCRequestType)
	r.terminates = requestType == 3
	switch {
	case requestType == 4:
		r.readEvent()
	case r.used > 0:
		r.purpose = charge
	default:
		r.purpose = []purpose{1: reserve, 2: update, 3: release}[requestType]
	}
	return r
}

func (r *request) readEvent() {
	action, hasAction := r.AVPs.Uint32(avp.RequestedAction)
	if action == topUpAction {
		r.readTopUp()
		return
	}
	r.purpose = []purpose{debit, refund, check, check}[action]
	if r.isDeclared = string(vendorsAVP(r.AVPs, 1)) == "declared"; r.isDeclared {
		r.asked = tariff
		return
	}
	r.isVendors = !hasAction
	r.isUnpriced = r.asked == 0
	var sum int64
	for a := range r.AVPs.All() {
		if a.Code == avp.MultipleServicesCreditControl {
			s := service{asked: tariff}
			s.ratingGroup, _ = codec.AVPs(a.Data).Uint32(avp.RatingGroup)
			if !r.isUnpriced {
				s.asked = Cents(&codec.Message{AVPs: a.Data}, avp.RequestedServiceUnit)
			}
			r.services = append(r.services, s)
			sum += s.asked
		}
	}
	switch {
	case len(r.services) > 0:
		r.asked = sum
	case r.isUnpriced:
		r.asked = tariff
	}
}

// amount is what the request moves if it is carried out in full.
func (r *request) amount() int64 {
	if r.purpose == charge {
		return r.used
	}
	return r.asked
}

// answer is a Multiple-Services-Credit-Control that grants so much, or refuses if that is nothing.
func (s service) answer(granted int64) []byte {
	result := NumberAVP(avp.ResultCode, 4012)
	if granted > 0 {
		result = slices.Concat(Grant(granted), NumberAVP(avp.ResultCode, 2001))
	}
	return AVP(avp.MultipleServicesCreditControl, NumberAVP(avp.RatingGroup, s.ratingGroup), result)
}
