package exchange

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// judgement is what an answer with a result code means, for the log and for the script alike.
type judgement struct {
	calllog.Answer
	// standing is set for a request of tollbridge.credit.
	standing credit.Standing
	// flaw says that the answer leaves open what the server did. doubt says so for that, and for any other reason.
	flaw  error
	doubt string
}

func (r *reading) judge(answer *codec.Message) (j judgement) {
	var paid credit.Paid
	paid, j.standing, j.flaw = r.readPaid(answer)
	if j.flaw != nil {
		paid = paidByCode(answer)
		paid.Code = cmp.Or(j.standing.Code, paid.Code)
	}
	j.Message = wire(answer)
	j.ResultCode = paid.Code
	j.CarriedOut = paid.HasMoved
	if paid.RefundInformation != "" {
		j.RefundInformation = []byte(paid.RefundInformation)
	}
	if paid.Instead != nil {
		j.Granted = paid.Instead.Decimal()
	}
	j.doubt = r.doubtAbout(answer, &j)
	return j
}

func (r *reading) readPaid(answer *codec.Message) (paid credit.Paid, standing credit.Standing, err error) {
	switch {
	case r.isRaw && r.kind != calllog.Payment:
		paid = paidByCode(answer)
	case r.isRaw && r.money.Action == calllog.Charge:
		paid, err = r.step.ReadPaid(answer)
	case r.isRaw:
		paid, err = r.order.ReadPaid(answer)
	case r.step != nil:
		standing, err = r.step.Read(answer)
		paid = credit.Paid{Code: standing.Code, HasMoved: standing.Deducted || standing.Status == credit.Granted}
	case r.isEnquiry():
		standing.Result, err = r.order.Read(answer)
		paid = paidByCode(answer)
	default:
		standing.Result, paid, err = r.order.ReadBoth(answer)
	}
	return paid, standing, err
}

func paidByCode(answer *codec.Message) credit.Paid {
	code, _ := answer.ResultCode()
	return credit.Paid{Code: code, HasMoved: code/1000 == 2}
}

// doubtAbout says why an answer does not prove what the request did, or gives "".
func (r *reading) doubtAbout(answer *codec.Message, j *judgement) string {
	isWhole := j.flaw == nil && j.CarriedOut && j.Granted == "" && r.kind != calllog.Request
	code, isUnknownCode := r.app.unknownCodeIn(answer)
	switch {
	case isWhole:
	case isUnknownCode && r.mayMoveMoney():
		return fmt.Sprintf("result code %d is one of unknown_result_codes", code)
	case j.flaw != nil:
		return j.flaw.Error()
	case !j.CarriedOut && (r.kind == calllog.Hold || r.mayMoveMoney()) && r.isRepeated.Load():
		return fmt.Sprintf("the second try was refused with %d, which says nothing of the first", j.ResultCode)
	}
	return ""
}

// unknownCodeIn looks at the answer's own result code, and at those of its services.
func (app *App) unknownCodeIn(answer *codec.Message) (code uint32, isFound bool) {
	if code, _ = answer.ResultCode(); slices.Contains(app.UnknownCodes, code) {
		return code, true
	}
	for a := range answer.AVPs.All() {
		if a.Code != avp.MultipleServicesCreditControl || a.Vendor != 0 {
			continue
		}
		if code, _ = codec.AVPs(a.Data).Uint32(avp.ResultCode); slices.Contains(app.UnknownCodes, code) {
			return code, true
		}
	}
	return 0, false
}
