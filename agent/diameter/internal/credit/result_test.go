package credit

import (
	"fmt"
	"slices"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestWhatAnAnswerMeansForAnEvent(t *testing.T) {
	ok, grant, number := testkit.Result(2001), testkit.Grant, testkit.NumberAVP
	service := func(avps ...[]byte) []byte { return testkit.AVP(avp.MultipleServicesCreditControl, avps...) }
	final := testkit.AVP(avp.FinalUnitIndication, number(avp.FinalUnitAction, 0))
	for name, c := range map[string]struct {
		action Action
		answer [][]byte
		want   string
	}{
		"all":                        {Debit, [][]byte{ok, grant(725)}, "granted  7.25"},
		"no grant":                   {Debit, [][]byte{ok}, "granted  7.25"},
		"a part":                     {Debit, [][]byte{ok, grant(300)}, "partial insufficient_funds 3.00"},
		"nothing":                    {Debit, [][]byte{ok, grant(0)}, "refused insufficient_funds 0.00"},
		"barred":                     {Debit, [][]byte{testkit.Result(4010)}, "refused barred 0.00"},
		"a part of a refund":         {Refund, [][]byte{ok, grant(300)}, "partial other 3.00"},
		"a refund with a final unit": {Refund, [][]byte{ok, final}, "granted  7.25"},
		"a debit with only that":     {Debit, [][]byte{ok, final}, "unknown"},
		"a refund of nothing":        {Refund, [][]byte{ok, grant(0)}, "unknown"},
		"a service with no group":    {Debit, [][]byte{ok, service(grant(725), number(avp.ResultCode, 2001))}, "granted  7.25"},
		"our service is refused":     {Debit, [][]byte{ok, service(number(avp.RatingGroup, 2), grant(1)), service(number(avp.RatingGroup, 1), number(avp.ResultCode, 4012))}, "refused insufficient_funds 0.00"},
		"only another service":       {Debit, [][]byte{ok, service(number(avp.RatingGroup, 2), grant(725))}, "unknown"},
	} {
		t.Run(name, func(t *testing.T) {
			asked, _ := QuantityIn("7.25", "EUR")
			order := Order{Action: c.action, Asked: &asked, RatingGroup: new(uint32(1))}
			got := "unknown"
			if r, err := order.Read(&codec.Message{AVPs: slices.Concat(c.answer...)}); err == nil {
				got = fmt.Sprintf("%s %s %s", r.Status, r.Reason, r.Granted.Decimal())
			}
			testkit.Equal(t, got, c.want)
		})
	}
}

func TestReversalGivesBackTheGrantWithItsRefundInformation(t *testing.T) {
	asked, _ := QuantityIn("7.25", "EUR")
	part, _ := QuantityIn("3", "EUR")
	refund := (&Order{Action: Debit, Asked: &asked}).Reversal(&Result{Granted: part, RefundInformation: "ticket"})
	testkit.Equal(t, refund.Action, Refund)
	testkit.Equal(t, refund.Asked.Decimal()+" "+refund.RefundInformation, "3.00 ticket")
}
