package test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func finalUnit(action uint32) []byte {
	return AVP(avp.FinalUnitIndication, NumberAVP(avp.FinalUnitAction, action))
}

// serveExample runs an example as it is shipped.
func serveExample(t *testing.T, name, port string, env ...string) *Instance {
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(), "examples", name))))
	env = append(env, "SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT="+port, "WSDL_DIR="+ParlayWSDL())
	g := Program.Start(t, env, "--config", filepath.Join(dir, "n2svcd.xml"))
	g.AwaitReady(t)
	return g
}

func TestWhatAnAnswerToAChargeMeans(t *testing.T) {
	const receipt, parlayOK, noFunds = "<amount>2.50</amount>", "chargeAmountResponse", "InsufficientFunds"
	peer := NewPlayback(t)
	starter, parlay := serveExample(t, "charging", peer.Port), serveExample(t, "parlayx", peer.Port)
	for name, c := range map[string]struct {
		answers         [][]byte
		starter, parlay string
	}{
		"no grant":                      {[][]byte{Success()}, receipt, parlayOK},
		"a full grant, spelt otherwise": {[][]byte{Success(Granted(25, -1, 978))}, receipt, parlayOK},
		"2002 with a full grant":        {[][]byte{append(Result(2002), Grant(250)...)}, receipt, parlayOK},
		"a full and final grant":        {[][]byte{Success(Grant(250), finalUnit(0))}, receipt, parlayOK},
		"a full grant in a service":     {[][]byte{Success(Service(Grant(250), NumberAVP(avp.ResultCode, 2001)))}, receipt, parlayOK},
		"a grant of units":              {[][]byte{Success(AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, 1)))}, receipt, parlayOK},
		"a malformed balance":           {[][]byte{Success(TGPP(2021, AVP(avp.UnitValue)))}, receipt, parlayOK},
		"more than was asked":           {[][]byte{Success(Grant(300))}, "<amount>3.00</amount>", "3.00 EUR moved"},
		"a grant of zero":               {[][]byte{Success(Grant(0))}, noFunds, "POL0001"},
		"4012 in the service":           {[][]byte{Success(Service(NumberAVP(avp.ResultCode, 4012)))}, noFunds, "POL0001"},
		"4012 over a granted service":   {[][]byte{append(Result(4012), Service(Grant(250), NumberAVP(avp.ResultCode, 2001))...)}, noFunds, "POL0001"},
		"a redirect and no grant":       {[][]byte{Success(finalUnit(1))}, noFunds, "POL0001"},
		"a part, refunded":              {[][]byte{Success(Grant(100)), Success()}, noFunds, "POL0001"},
		"a part, kept":                  {[][]byte{Success(Grant(100)), Result(5031)}, "Only 1.00 of 2.50 EUR was taken", "1.00 EUR moved"},
		"a part, with the peer busy":    {[][]byte{Success(Grant(100)), Result(3004)}, "Only 1.00 of 2.50", "1.00 EUR moved"},
		"a part, partly refunded":       {[][]byte{Success(Service(Grant(100))), Success(Grant(40))}, "Only 0.60 of 2.50", "0.60 EUR moved"},
		"a part, its refund in doubt":   {[][]byte{Success(Grant(100)), Result(3002)}, "1.00 EUR of 2.50 EUR was taken", UnknownOutcome},
		"no result code":                {[][]byte{Grant(250)}, UnknownOutcome, UnknownOutcome},
		"3002":                          {[][]byte{Result(3002)}, UnknownOutcome, UnknownOutcome},
		"3004 from behind the peer":     {[][]byte{ResultFrom("far.example.net", 3004)}, UnknownOutcome, UnknownOutcome},
		"3004 from the peer":            {[][]byte{Result(3004)}, "was not carried out", "SVC0270"},
		"another currency":              {[][]byte{Success(Granted(250, -2, 840))}, UnknownOutcome, UnknownOutcome},
		"a negative grant":              {[][]byte{Success(Grant(-250))}, UnknownOutcome, UnknownOutcome},
		"a huge exponent":               {[][]byte{Success(Granted(1, 1<<30, 978))}, UnknownOutcome, UnknownOutcome},
		"two services":                  {[][]byte{Success(Service(Grant(250)), Service(Grant(0)))}, UnknownOutcome, UnknownOutcome},
		"a final unit and no grant":     {[][]byte{Success(finalUnit(0))}, UnknownOutcome, UnknownOutcome},
	} {
		t.Run(name, func(t *testing.T) {
			counted := starter.Metric("tollbridge_diameter_unknown_outcomes_total")
			response, requests := peer.Play(t, func() Response { return starter.Call("ChargeAmount", Payment(Subscriber, "2.50", name)) }, c.answers...)
			Contains(t, response.Body, c.starter)
			Equal(t, response.Status == 200, strings.HasPrefix(c.starter, "<amount>"))
			inDoubt := c.parlay == UnknownOutcome
			Equal(t, starter.Metric("tollbridge_diameter_unknown_outcomes_total") > counted, inDoubt)
			if inDoubt {
				starter.Await(t, fmt.Sprintf(`"diameter outcome unknown" app=OCS session_id=%s`, requests[len(requests)-1].AVPs.Find(avp.SessionID)))
			}
			response, _ = peer.Play(t, func() Response { return parlay.Call("chargeAmount", ParlayPayment(Subscriber, "2.50", name)) }, c.answers...)
			Contains(t, response.Body, c.parlay)
			Equal(t, strings.Contains(response.Body, "SVC0270"), c.parlay == "SVC0270")
		})
	}
}

func TestKeyIsFreedOnlyIfNothingWasCarriedOut(t *testing.T) {
	peer := NewPlayback(t)
	g := KeyedCharging(t, peer.Port).Start(t)
	charge := func(reference, want string, answers ...[]byte) {
		t.Helper()
		response, _ := peer.Play(t, func() Response { return g.Call("ChargeAmount", Payment(Subscriber, "1", reference)) }, answers...)
		Contains(t, response.Body, want)
	}
	charge("busy", "was not carried out", Result(3004))
	charge("busy", "<amount>1.00", Success())
	charge("poor", "InsufficientFunds", Result(4012))
	charge("poor", "InsufficientFunds")
	charge("relay", UnknownOutcome, Result(3002))
	charge("relay", UnknownOutcome)
	charge("part", "Only 0.50", Success(Grant(50)), Result(3004))
	charge("part", "Only 0.50")
}

func TestScriptsOwnFaultCannotHideAnUnknownOutcome(t *testing.T) {
	peer := NewPlayback(t)
	g := Setup{Diameter: Params{"remote_port": peer.Port}, Files: Files{"scripts/Old.lua": DiameterScript(`
		local answer = diameter.request("Credit-Control", {}, true)
		soap.fault { reason = "Refused with " .. answer.result_code .. " " .. tostring(answer.outcome_unknown) }`)}}.Start(t)
	for code, want := range map[uint32]string{3002: "Refused with 3002 true (" + UnknownOutcome, 4012: "Refused with 4012 nil<"} {
		response, _ := peer.Play(t, func() Response { return g.Call("Old", "") }, Result(code))
		response.Want(t, 500, want)
	}
}

func TestSimulatorRehearsesPartialAndLateAnswers(t *testing.T) {
	RealTime(t)
	ocs, port := Program.Simulate(t, "0", "--partial", "--late", "2=1s", "--account", "1=10", "--account", "2=10")
	setup := KeyedCharging(t, port)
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
	g.Call("Units", "<who>2</who><units>1</units><timeout>0.2</timeout>").Want(t, 500, UnknownOutcome)
	g.Log.Await(t, "diameter answer came late")
}
