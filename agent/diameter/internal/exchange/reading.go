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
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/journal"
)

// reading is a request read back from its bytes, whoever built it. It says what an answer means, in time or late.
// It holds no more than that needs, since a link keeps it for minutes.
type reading struct {
	line    *Line
	request *codec.Message
	kind    calllog.Kind
	money   calllog.Money
	// One of these is set for a debit or refund, for a request of a reservation, and for a script's own report of use.
	order        *credit.Order
	step, report *credit.Interrogation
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
		if r.request.Header.CommandCode == userData {
			r.kind = calllog.Repeatable
		}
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
	switch {
	case x.Step.Kind != "":
		r.kind = x.Step.Kind
		r.step = step
	case order != nil && order.Action.Moves():
		r.order = order
	case r.kind == calllog.Payment:
		r.report = step
	}
	return r
}

const (
	// creditControl is the application of RFC 8506.
	creditControl = 4
	// userData is the command with which Sh reads from an HSS (3GPP TS 29.329). It changes nothing.
	userData = 306
)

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
	case step != nil && step.ReportsUse():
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

// judge says what an answer means. With an error, only its result code could be gone by, although more was needed.
func (r *reading) judge(answer *codec.Message) (judged journal.Answer, _ error) {
	judged.Message = Wire(answer)
	judged.ResultCode, _ = answer.ResultCode()
	judged.CarriedOut = judged.ResultCode/1000 == 2
	if r.step != nil {
		standing, err := r.step.Read(answer)
		judged.ResultCode = standing.Code
		judged.CarriedOut = standing.Deducted || standing.Status == credit.Granted
		return judged, err
	}
	var paid credit.Paid
	var err error
	switch {
	case r.order != nil:
		paid, err = r.order.ReadPaid(answer)
	case r.report != nil:
		paid, err = r.report.ReadPaid(answer)
	default:
		return judged, nil
	}
	if err != nil {
		return judged, err
	}
	judged.ResultCode = paid.Code
	judged.CarriedOut = paid.HasMoved
	if paid.RefundInformation != "" {
		judged.RefundInformation = []byte(paid.RefundInformation)
	}
	if paid.Instead != nil {
		judged.Granted = paid.Instead.Decimal()
	}
	return judged, nil
}

// doubtAbout says why an answer with a result code does not prove what the request did, or gives "".
func (r *reading) doubtAbout(answer *codec.Message) string {
	judged, err := r.judge(answer)
	isWhole := err == nil && judged.CarriedOut && judged.Granted == "" && r.kind != calllog.Request
	code, isUnknownCode := r.line.unknownCodeIn(answer)
	switch {
	case isWhole:
	case isUnknownCode && r.mayMoveMoney():
		return fmt.Sprintf("result code %d is one of unknown_result_codes", code)
	case err != nil:
		return err.Error()
	case !judged.CarriedOut && (r.kind == calllog.Hold || r.mayMoveMoney()) && r.isRepeated.Load():
		return fmt.Sprintf("the second try was refused with %d, which says nothing of the first", judged.ResultCode)
	}
	return ""
}

// unknownCodeIn looks at the answer's own result code, and at those of its services.
func (l *Line) unknownCodeIn(answer *codec.Message) (code uint32, isFound bool) {
	if code, _ = answer.ResultCode(); slices.Contains(l.UnknownCodes, code) {
		return code, true
	}
	for a := range answer.AVPs.All() {
		if a.Code != avp.MultipleServicesCreditControl || a.Vendor != 0 {
			continue
		}
		if code, _ = codec.AVPs(a.Data).Uint32(avp.ResultCode); slices.Contains(l.UnknownCodes, code) {
			return code, true
		}
	}
	return 0, false
}
