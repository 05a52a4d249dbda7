package exchange

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calllog"
	"github.com/tollbridge/tollbridge/internal/journal"
)

// reading is a request read back from its bytes, whoever built it. It says what an answer means, in time or late.
// It holds no more than that needs, since a link keeps it for minutes.
type reading struct {
	line    *Line
	request *codec.Message
	kind    calllog.Kind
	money   calllog.Money
	// Either of these is set for an event that names its amount, or for a request of a reservation.
	order *credit.Order
	step  *credit.Interrogation
	// enquiry is set for a balance check or a price enquiry.
	enquiry *credit.Order
	// isRepeated says that it was sent again while an earlier try was in doubt.
	isRepeated atomic.Bool
}

func (x *Exchange) read() *reading {
	if x.reading != nil {
		return x.reading
	}
	r := &reading{line: x.Line, request: x.Message(), kind: calllog.Request}
	x.reading = r
	if r.request.Header.CommandCode != diam.CreditControl {
		return r
	}
	order := credit.OrderOf(r.request.AVPs)
	step := credit.InterrogationOf(r.request.AVPs)
	r.money = moneyOf(r.request, order, step)
	if x.Step.Money.Action == calllog.TopUp {
		r.money.Action = calllog.TopUp
	}
	switch {
	case r.money.Action != "":
		r.kind = calllog.Payment
	case order != nil:
		r.kind = calllog.Repeatable
		r.enquiry = order
	}
	if x.Step.Kind != "" {
		r.kind = x.Step.Kind
		r.step = step
	} else if order.Moves() {
		r.order = order
	}
	return r
}

// creditControl is the application of RFC 8506.
const creditControl = 4

// mayMoveMoney includes the credit-control requests that say so only in a vendor's own AVPs.
func (r *reading) mayMoveMoney() bool {
	header := &r.request.Header
	isOfCreditControl := header.CommandCode == diam.CreditControl && header.ApplicationID == creditControl
	return r.kind == calllog.Payment || r.kind == calllog.Request && isOfCreditControl && !credit.OnlyHolds(r.request.AVPs)
}

// MoneyOf reads what a stored request pays. It gives nothing for one that moves no money.
func MoneyOf(stored []byte) calllog.Money {
	request := Unwire(stored)
	if request.Header.CommandCode != diam.CreditControl {
		return calllog.Money{}
	}
	return moneyOf(request, credit.OrderOf(request.AVPs), credit.InterrogationOf(request.AVPs))
}

func moneyOf(request *codec.Message, order *credit.Order, step *credit.Interrogation) (money calllog.Money) {
	var q *credit.Quantity
	switch {
	case order != nil && order.Action.Moves():
		money.Action = calllog.Action(order.Action.String())
		q = order.Asked
	case step != nil && step.Charges():
		money.Action = calllog.Charge
		q = step.Used
	default:
		return money
	}
	if q != nil {
		money.Amount = q.Decimal()
		money.Unit = q.UnitName()
	}
	return withSubscriber(money, request)
}

// withSubscriber adds whose payment it is.
func withSubscriber(money calllog.Money, request *codec.Message) calllog.Money {
	subscription := request.AVPs.Find(avp.SubscriptionID)
	money.Subscriber = strings.TrimPrefix(string(subscription.Find(avp.SubscriptionIDData)), "+")
	money.SubscriberType, _ = subscription.Uint32(avp.SubscriptionIDType)
	money.Number, _ = request.AVPs.Uint32(avp.CCRequestNumber)
	return money
}

// judge says what an answer means. certain is false if only its result code could be gone by, although more was needed.
func (r *reading) judge(answer *codec.Message) (judged journal.Answer, certain bool) {
	judged.Message = Wire(answer)
	judged.ResultCode, _ = answer.ResultCode()
	judged.CarriedOut = judged.ResultCode/1000 == 2
	if r.step != nil {
		standing, err := r.step.Read(answer)
		judged.ResultCode = standing.Code
		judged.CarriedOut = standing.Deducted || standing.Status == credit.Granted
		return judged, err == nil
	}
	if r.order == nil {
		return judged, true
	}
	result, err := r.order.Read(answer)
	if err != nil {
		return judged, false
	}
	judged.ResultCode = result.Code
	judged.CarriedOut = !result.Granted.IsZero()
	if result.RefundInformation != "" {
		judged.RefundInformation = []byte(result.RefundInformation)
	}
	if judged.CarriedOut && result.Granted.Compare(*r.order.Asked) != 0 {
		judged.Granted = result.Granted.Decimal()
	}
	return judged, true
}

// doubtAbout says why a refusal does not prove that the request did nothing, or gives "".
func (r *reading) doubtAbout(answer *codec.Message) string {
	judged, _ := r.judge(answer)
	switch {
	case judged.CarriedOut:
	case r.mayMoveMoney() && slices.Contains(r.line.UnknownCodes, judged.ResultCode):
		return fmt.Sprintf("result code %d is one of unknown_result_codes", judged.ResultCode)
	case (r.kind == calllog.Payment || r.kind == calllog.Hold) && r.isRepeated.Load():
		return fmt.Sprintf("the second try was refused with %d, which says nothing of the first", judged.ResultCode)
	}
	return ""
}

// namesUnknownCode looks at the answer's own result code, and at those of its services.
func (l *Line) namesUnknownCode(answer *codec.Message) bool {
	if len(l.UnknownCodes) == 0 {
		return false
	}
	code, _ := answer.ResultCode()
	found := slices.Contains(l.UnknownCodes, code)
	for a := range answer.AVPs.All() {
		if a.Code == avp.MultipleServicesCreditControl && a.Vendor == 0 {
			code, _ = codec.AVPs(a.Data).Uint32(avp.ResultCode)
			found = found || slices.Contains(l.UnknownCodes, code)
		}
	}
	return found
}
