package diameter_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func (b *bench) credit(call, fields string) string {
	b.t.Helper()
	return b.run(`local r = require("tollbridge.credit").` + call + ` return {` + fields + `}`)
}

func TestCreditRequestsAgainstLiteralBytes(t *testing.T) {
	b := newBench(t)
	b.answer = Result(2001)
	asked := func(a []byte) []byte { return AVP(avp.RequestedServiceUnit, a) }
	money := func(digits int64, exponent int32, currency uint32) []byte {
		return asked(AVP(avp.CCMoney, MoneyAVPs(digits, exponent, currency)))
	}
	for call, want := range map[string][]byte{
		`debit { msisdn = 1, amount = "1.5", currency = "EUR" }`:                     money(150, -2, 978),
		`debit { msisdn = 1, amount = "500.00", currency = "jpy" }`:                  money(500, 0, 392),
		`debit { msisdn = 1, amount = 2, currency = 414 }`:                           money(2000, -3, 414),
		`debit { msisdn = 1, amount = ".0005", currency = "EUR", max_decimals = 4 }`: money(5, -4, 978),
		`debit { msisdn = 1, amount = "92233720368547758.07", currency = "USD" }`:    money(math.MaxInt64, -2, 840),
		`debit { msisdn = 1, units = "18446744073709551615" }`:                       asked(AVP(avp.CCServiceSpecificUnits, FromHex("ffffffffffffffff"))),
		`debit { msisdn = 1, units = 60, unit = "seconds", service_identifier = 9 }`: slices.Concat(asked(NumberAVP(avp.CCTime, 60)), NumberAVP(avp.ServiceIdentifier, 9)),
		`refund { msisdn = 1, units = 1, refund_information = "t" }`:                 slices.Concat(VendorAVP(10415, 2022, []byte("t")), NumberAVP(avp.RequestedAction, 1)),
		`check { imsi = "001010123456789" }`:                                         AVP(avp.SubscriptionID, NumberAVP(avp.SubscriptionIDType, 1), TextAVP(avp.SubscriptionIDData, "001010123456789")),
		`price { service_context = "x@example.net" }`:                                TextAVP(avp.ServiceContextID, "x@example.net"),
		`price { avps = { { name = "Event-Timestamp", value = 1735689600 } } }`:      slices.Concat(NumberAVP(avp.CCRequestNumber, 0), NumberAVP(avp.RequestedAction, 3), AVP(avp.EventTimestamp, FromHex("eb1f0400"))),
		`debit { msisdn = 1, amount = 1, currency = "GBP", rating_group = 7 }`: slices.Concat(NumberAVP(avp.MultipleServicesIndicator, 1),
			AVP(avp.MultipleServicesCreditControl, money(100, -2, 826), NumberAVP(avp.RatingGroup, 7))),
	} {
		Equal(t, b.credit(call, "r.status"), `{"granted"}`)
		if sent := serialize(b.request.AVPs); !bytes.Contains(sent, want) {
			t.Errorf("%s sent\n%x, which lacks\n%x", call, sent, want)
		}
	}
}

func TestCreditSendsNothingForBadInput(t *testing.T) {
	b := newBench(t)
	for order, field := range map[string]string{
		`msisdn = "1234567890123456", units = 1`: "msisdn", `units = 1`: "msisdn", `msisdn = 1`: "amount", `msisdn = 1, amount = 1`: "currency",
		`msisdn = 1, amount = 1, currency = "EURO"`: "currency", `msisdn = 1, amount = "1.5", currency = "JPY"`: "amount",
		`msisdn = 1, amount = 0.1, currency = "EUR"`: "amount", `msisdn = 1, amount = "1.2.3", currency = "EUR"`: "amount",
		`msisdn = 1, amount = "92233720368547758.08", currency = "EUR"`: "amount", `msisdn = 1, units = 0`: "units",
		`msisdn = 1, units = 2^32, unit = "seconds"`: "units", `msisdn = 1, units = 2^53`: "units",
	} {
		Equal(t, b.credit("debit {"+order+"}", "r.status, r.reason, r.field"), `{"not_taken", "invalid", "`+field+`"}`)
		Equal(t, b.request, nil)
	}
	for order, want := range map[string]string{
		`amuont = 1`: "did you mean amount?", `amount = 1, units = 1`: "not both", `rating_group = 1, mscc = false`: "only with mscc",
		`avps = { { name = "Requested-Action", value = 1 } }`: "set by this module", `avps = { { name = "Nope", value = 1 } }`: "avps/Nope",
	} {
		_, err := b.try(`require("tollbridge.credit").debit {` + order + `}`)
		Contains(t, fmt.Sprint(err), "diameter: invalid", want)
		Equal(t, b.request, nil)
	}
}

func TestCreditReadsItsOwnService(t *testing.T) {
	b := newBench(t)
	service := func(group, code uint32, avps ...[]byte) []byte {
		return AVP(avp.MultipleServicesCreditControl, append(avps, NumberAVP(avp.RatingGroup, group), NumberAVP(avp.ResultCode, code))...)
	}
	seconds := AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, 20))
	cost := AVP(avp.CostInformation, MoneyAVPs(4, -1, 840), TextAVP(avp.CostUnit, "minute"))
	b.answer = slices.Concat(Result(2001), service(1, 4012), service(2, 2001, seconds, VendorAVP(10415, 2022, []byte("t"))), cost)
	const order = `debit { msisdn = 1, units = 60, unit = "seconds", partial = "keep", rating_group = `
	Equal(t, b.credit(order+"1 }", "r.status, r.reason, r.result_code, r.granted, r.answer.result_code"), `{"refused", "insufficient_funds", 4012, 0, 2001}`)
	Equal(t, b.credit(order+"2 }", "r.status, r.requested, r.granted, r.refund_information, r.cost, r.cost_currency, r.cost_unit"),
		`{"partial", 60, 20, "t", "0.40", "USD", "minute"}`)
	_, err := b.try(`require("tollbridge.credit").` + order + "3 }")
	Contains(t, fmt.Sprint(err), "diameter: malformed: 0 of the answer's 2")

	b.failure = &peer.Error{Kind: peer.Unavailable, Detail: "down"}
	Equal(t, b.credit(order+"1 }", "r.status, r.reason, r.granted, r.message"), `{"not_taken", "unavailable", 0, "diameter: unavailable: down"}`)
}
