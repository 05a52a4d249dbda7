package creditlua_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRefundOfAPartIsAnEventOfItsOwn(t *testing.T) {
	RealTime(t)
	peer := NewPlayback(t)
	g := KeyedCharging(t, peer.Port).Start(t)
	_, requests := peer.Play(t, func() Response { return g.Call("ChargeAmount", Payment(Subscriber, "2.50", "r")) },
		Success(Grant(100), TGPP(2022, []byte("ticket"))), Success())
	WantAVPs(t, requests[1], diam.CreditControl, 4, NumberAVP(avp.RequestedAction, 1), TGPP(2022, []byte("ticket")),
		AVP(avp.RequestedServiceUnit, AVP(avp.CCMoney, MoneyAVPs(100, -2, 978))))
	Equal(t, bytes.Equal(requests[0].AVPs.Find(avp.SessionID), requests[1].AVPs.Find(avp.SessionID)), false)
	for _, request := range requests {
		const secondsFrom1900 = 2208988800
		sent, _ := request.AVPs.Uint32(avp.EventTimestamp)
		Equal(t, time.Since(time.Unix(int64(sent)-secondsFrom1900, 0)).Abs() < time.Hour, true)
	}
}

func TestBalanceKeepsItsCurrencyAndItsVerdict(t *testing.T) {
	peer := NewPlayback(t)
	g := KeyedCharging(t, peer.Port).Start(t)
	check := func(want string, avps ...[]byte) {
		t.Helper()
		response, _ := peer.Play(t, func() Response { return g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>") }, Success(avps...))
		response.Want(t, 200, want)
	}
	dollars := TGPP(2021, MoneyAVPs(5, 0, 840))
	check("<balance>5.00</balance><currency>USD</currency></", dollars)
	check("<balance>500</balance><currency>JPY</currency>", TGPP(2021, MoneyAVPs(50000, -2, 392)))
	check("<balance>-0.500</balance><currency>KWD</currency>", TGPP(2021, MoneyAVPs(-5, -1, 414)))
	check("<balance>7</balance><currency>001</currency>", TGPP(2021, MoneyAVPs(7, 0, 1)))
	check("<enoughCredit>true<", NumberAVP(avp.CheckBalanceResult, 0))
	check("<enoughCredit>false<", NumberAVP(avp.CheckBalanceResult, 1))

	response, _ := peer.Play(t, func() Response { return g.Call("ChargeAmount", Payment(Subscriber, "1", "r")) }, Success(dollars))
	response.Want(t, 200, "<amount>1.00</amount><currency>EUR</currency>", "<otherBalance><amount>5.00</amount><currency>USD</currency>")
	g.Call("ChargeAmount", Payment("1234567890123456", "1", "long")).Want(t, 500, "soap:Client", "up to 15 digits")
}

func TestRefundOfANamedPaymentKeepsToItsUnit(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := Setup{Diameter: Params{"remote_port": port}, SoapConfig: Keyed("Op", "key"), Files: Files{"scripts/Op.lua": StateScript(`
		local id = credit.debit({ msisdn = "` + Subscriber + `", amount = "2", currency = "EUR" }).payment
		return {
			currency = credit.payments({ operation = "Op", key = "k" })[1].currency,
			units = credit.refund({ payment = id, units = 1 }).reason,
			dollars = credit.refund({ payment = id, amount = "1", currency = "USD" }).reason,
		}`)}}.Start(t)
	g.Call("Op", "<key>k</key>").Want(t, 200, "<currency>EUR<", "<units>invalid<", "<dollars>invalid<")
	Equal(t, len(Ledger(t, ledger.String())), 1)
}
