package test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const unknownOutcome = "the outcome is unknown"

// playback is a peer that gives set answers in order, and keeps the requests.
type playback struct {
	port     string
	answers  chan []byte
	requests chan *codec.Message
}

func newPlayback(t *testing.T) *playback {
	p := &playback{answers: make(chan []byte, 10), requests: make(chan *codec.Message, 100)}
	p.port = ServePeer(t, func(link *Link, m *codec.Message) {
		p.requests <- m
		select {
		case avps := <-p.answers:
			link.Send(Answer(m, avps))
		default:
			t.Error("a request too many")
		}
	})
	return p
}

// play makes a call that must use up the answers, and returns its requests too.
func (p *playback) play(t *testing.T, call func() Response, answers ...[]byte) (response Response, requests []*codec.Message) {
	t.Helper()
	for _, answer := range answers {
		p.answers <- answer
	}
	response = call()
	for len(p.requests) > 0 {
		requests = append(requests, <-p.requests)
	}
	if len(requests) != len(answers) {
		t.Fatalf("%d requests, want %d:\n%s", len(requests), len(answers), response.Body)
	}
	return response, requests
}

func ok(avps ...[]byte) []byte { return slices.Concat(Result(2001), slices.Concat(avps...)) }

func service(avps ...[]byte) []byte { return AVP(avp.MultipleServicesCreditControl, avps...) }

func granted(digits int64, exponent int32, currency uint32) []byte {
	return AVP(avp.GrantedServiceUnit, AVP(avp.CCMoney, MoneyAVPs(digits, exponent, currency)))
}

func finalUnit(action uint32) []byte {
	return AVP(avp.FinalUnitIndication, NumberAVP(avp.FinalUnitAction, action))
}

// serveExample runs an example as it is shipped.
func serveExample(t *testing.T, name, port string, env ...string) *Instance {
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(), "examples", name))))
	env = append(env, "SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT="+port, "WSDL_DIR="+ParlayWSDL())
	g := binary.Start(t, env, "--config", filepath.Join(dir, "n2svcd.xml"))
	g.AwaitReady(t)
	return g
}

func TestWhatAnAnswerToAChargeMeans(t *testing.T) {
	const receipt, parlayOK, noFunds = "<amount>2.50</amount>", "chargeAmountResponse", "InsufficientFunds"
	peer := newPlayback(t)
	starter, parlay := serveExample(t, "charging", peer.port), serveExample(t, "parlayx", peer.port)
	for name, c := range map[string]struct {
		answers         [][]byte
		starter, parlay string
	}{
		"no grant":                      {[][]byte{ok()}, receipt, parlayOK},
		"a full grant, spelt otherwise": {[][]byte{ok(granted(25, -1, 978))}, receipt, parlayOK},
		"2002 with a full grant":        {[][]byte{append(Result(2002), Grant(250)...)}, receipt, parlayOK},
		"a full and final grant":        {[][]byte{ok(Grant(250), finalUnit(0))}, receipt, parlayOK},
		"a full grant in a service":     {[][]byte{ok(service(Grant(250), NumberAVP(avp.ResultCode, 2001)))}, receipt, parlayOK},
		"a grant of units":              {[][]byte{ok(AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, 1)))}, receipt, parlayOK},
		"a malformed balance":           {[][]byte{ok(tgpp(2021, AVP(avp.UnitValue)))}, receipt, parlayOK},
		"more than was asked":           {[][]byte{ok(Grant(300))}, "<amount>3.00</amount>", "3.00 EUR moved"},
		"a grant of zero":               {[][]byte{ok(Grant(0))}, noFunds, "POL0001"},
		"4012 in the service":           {[][]byte{ok(service(NumberAVP(avp.ResultCode, 4012)))}, noFunds, "POL0001"},
		"4012 over a granted service":   {[][]byte{append(Result(4012), service(Grant(250), NumberAVP(avp.ResultCode, 2001))...)}, noFunds, "POL0001"},
		"a redirect and no grant":       {[][]byte{ok(finalUnit(1))}, noFunds, "POL0001"},
		"a part, refunded":              {[][]byte{ok(Grant(100)), ok()}, noFunds, "POL0001"},
		"a part, kept":                  {[][]byte{ok(Grant(100)), Result(5031)}, "Only 1.00 of 2.50 EUR was taken", "1.00 EUR moved"},
		"a part, with the peer busy":    {[][]byte{ok(Grant(100)), Result(3004)}, "Only 1.00 of 2.50", "1.00 EUR moved"},
		"a part, partly refunded":       {[][]byte{ok(service(Grant(100))), ok(Grant(40))}, "Only 0.60 of 2.50", "0.60 EUR moved"},
		"a part, its refund in doubt":   {[][]byte{ok(Grant(100)), Result(3002)}, "1.00 EUR of 2.50 EUR was taken", unknownOutcome},
		"no result code":                {[][]byte{Grant(250)}, unknownOutcome, unknownOutcome},
		"3002":                          {[][]byte{Result(3002)}, unknownOutcome, unknownOutcome},
		"3004 from behind the peer":     {[][]byte{ResultFrom("far.example.net", 3004)}, unknownOutcome, unknownOutcome},
		"3004 from the peer":            {[][]byte{Result(3004)}, "was not carried out", "SVC0270"},
		"another currency":              {[][]byte{ok(granted(250, -2, 840))}, unknownOutcome, unknownOutcome},
		"a negative grant":              {[][]byte{ok(Grant(-250))}, unknownOutcome, unknownOutcome},
		"a huge exponent":               {[][]byte{ok(granted(1, 1<<30, 978))}, unknownOutcome, unknownOutcome},
		"two services":                  {[][]byte{ok(service(Grant(250)), service(Grant(0)))}, unknownOutcome, unknownOutcome},
		"a final unit and no grant":     {[][]byte{ok(finalUnit(0))}, unknownOutcome, unknownOutcome},
	} {
		t.Run(name, func(t *testing.T) {
			counted := starter.Metric("tollbridge_diameter_unknown_outcomes_total")
			response, requests := peer.play(t, func() Response { return starter.Call("ChargeAmount", Payment(subscriber, "2.50", name)) }, c.answers...)
			Contains(t, response.Body, c.starter)
			Equal(t, response.Status == 200, strings.HasPrefix(c.starter, "<amount>"))
			inDoubt := c.parlay == unknownOutcome
			Equal(t, starter.Metric("tollbridge_diameter_unknown_outcomes_total") > counted, inDoubt)
			if inDoubt {
				starter.Await(t, fmt.Sprintf(`"diameter outcome unknown" app=OCS session_id=%s`, requests[len(requests)-1].AVPs.Find(avp.SessionID)))
			}
			response, _ = peer.play(t, func() Response { return parlay.Call("chargeAmount", ParlayPayment(subscriber, "2.50", name)) }, c.answers...)
			Contains(t, response.Body, c.parlay)
			Equal(t, strings.Contains(response.Body, "SVC0270"), c.parlay == "SVC0270")
		})
	}
}

func TestRefundOfAPartIsAnEventOfItsOwn(t *testing.T) {
	RealTime(t)
	peer := newPlayback(t)
	g := keyedCharging(t, peer.port).Start(t)
	_, requests := peer.play(t, func() Response { return g.Call("ChargeAmount", Payment(subscriber, "2.50", "r")) },
		ok(Grant(100), tgpp(2022, []byte("ticket"))), ok())
	wantAVPs(t, requests[1], diam.CreditControl, 4, NumberAVP(avp.RequestedAction, 1), tgpp(2022, []byte("ticket")),
		AVP(avp.RequestedServiceUnit, AVP(avp.CCMoney, MoneyAVPs(100, -2, 978))))
	Equal(t, bytes.Equal(requests[0].AVPs.Find(avp.SessionID), requests[1].AVPs.Find(avp.SessionID)), false)
	for _, request := range requests {
		const secondsFrom1900 = 2208988800
		sent, _ := request.AVPs.Uint32(avp.EventTimestamp)
		Equal(t, time.Since(time.Unix(int64(sent)-secondsFrom1900, 0)).Abs() < time.Hour, true)
	}
}

func TestBalanceKeepsItsCurrencyAndItsVerdict(t *testing.T) {
	peer := newPlayback(t)
	g := keyedCharging(t, peer.port).Start(t)
	check := func(want string, avps ...[]byte) {
		t.Helper()
		response, _ := peer.play(t, func() Response { return g.Call("CheckBalance", "<msisdn>"+subscriber+"</msisdn>") }, ok(avps...))
		response.Want(t, 200, want)
	}
	dollars := tgpp(2021, MoneyAVPs(5, 0, 840))
	check("<balance>5.00</balance><currency>USD</currency></", dollars)
	check("<balance>500</balance><currency>JPY</currency>", tgpp(2021, MoneyAVPs(50000, -2, 392)))
	check("<balance>-0.500</balance><currency>KWD</currency>", tgpp(2021, MoneyAVPs(-5, -1, 414)))
	check("<balance>7</balance><currency>001</currency>", tgpp(2021, MoneyAVPs(7, 0, 1)))
	check("<enoughCredit>true<", NumberAVP(avp.CheckBalanceResult, 0))
	check("<enoughCredit>false<", NumberAVP(avp.CheckBalanceResult, 1))

	response, _ := peer.play(t, func() Response { return g.Call("ChargeAmount", Payment(subscriber, "1", "r")) }, ok(dollars))
	response.Want(t, 200, "<amount>1.00</amount><currency>EUR</currency>", "<otherBalance><amount>5.00</amount><currency>USD</currency>")
	g.Call("ChargeAmount", Payment("1234567890123456", "1", "long")).Want(t, 500, "soap:Client", "up to 15 digits")
}

func TestKeyIsFreedOnlyIfNothingWasCarriedOut(t *testing.T) {
	peer := newPlayback(t)
	g := keyedCharging(t, peer.port).Start(t)
	charge := func(reference, want string, answers ...[]byte) {
		t.Helper()
		response, _ := peer.play(t, func() Response { return g.Call("ChargeAmount", Payment(subscriber, "1", reference)) }, answers...)
		Contains(t, response.Body, want)
	}
	charge("busy", "was not carried out", Result(3004))
	charge("busy", "<amount>1.00", ok())
	charge("poor", "InsufficientFunds", Result(4012))
	charge("poor", "InsufficientFunds")
	charge("relay", unknownOutcome, Result(3002))
	charge("relay", unknownOutcome)
	charge("part", "Only 0.50", ok(Grant(50)), Result(3004))
	charge("part", "Only 0.50")
}

func TestScriptsOwnFaultCannotHideAnUnknownOutcome(t *testing.T) {
	peer := newPlayback(t)
	g := Setup{Diameter: Params{"remote_port": peer.port}, Files: Files{"scripts/Old.lua": DiameterScript(`
		local answer = diameter.request("Credit-Control", {}, true)
		soap.fault { reason = "Refused with " .. answer.result_code .. " " .. tostring(answer.outcome_unknown) }`)}}.Start(t)
	for code, want := range map[uint32]string{3002: "Refused with 3002 true (" + unknownOutcome, 4012: "Refused with 4012 nil<"} {
		response, _ := peer.play(t, func() Response { return g.Call("Old", "") }, Result(code))
		response.Want(t, 500, want)
	}
}

func TestSimulatorRehearsesPartialAndLateAnswers(t *testing.T) {
	RealTime(t)
	ocs, port := binary.Simulate(t, "0", "--partial", "--late", "2=1s", "--account", "1=10", "--account", "2=10")
	setup := keyedCharging(t, port)
	setup.Files["scripts/Units.lua"] = Unkeyed(Script(`local result = require("tollbridge.credit").debit {
		msisdn = args.who, units = args.units, rating_group = 7, partial = "keep", timeout = tonumber(args.timeout or 20) }
		return { told = table.concat({ result.status, result.granted, result.result_code, result.final_action }, " ") }`))
	g := setup.Start(t)
	g.Call("ChargeAmount", Payment("1", "50", "r")).Want(t, 500, "InsufficientFunds")
	ocs.Await(t, `"action":"debit","amount":"10","balance":"0"`)
	ocs.Await(t, `"action":"refund","amount":"10","balance":"10"`)
	for _, c := range [][2]string{{"400", "granted 400 2001"}, {"700", "partial 600 2001 terminate"}, {"1", "refused 0 4012"}} {
		Equal(t, g.Call("Units", "<who>1</who><units>"+c[0]+"</units>").Text("told"), c[1])
	}
	g.Call("Units", "<who>2</who><units>1</units><timeout>0.2</timeout>").Want(t, 500, unknownOutcome)
	g.Log.Await(t, "diameter answer came late")
}
