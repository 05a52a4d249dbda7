//go:build interop

package interop

import (
	"os/exec"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const subscriber = "15555550142"

// startOTP runs a credit-control server that checks every request against the grammar of RFC 4006.
func startOTP(t *testing.T) (*Process, string) {
	port := FreePort(t)
	otp := Start(t, exec.Command(Need(t, "escript"), "testdata/ocs.escript", port))
	otp.Await(t, "listening")
	return otp, port
}

// unitsScript is written as scripts for n2svcd are: a global result, a vendor_specific flag and a custom AVP.
const unitsScript = `
local n2svcd = require "n2.n2svcd"
local client = require "n2.n2svcd.diameter_client"
local avp = require "tollbridge.avp"

return n2svcd.handler (function (soap_args)
    local avps = {
        { name = "Subscription-Id", value = {
            { name = "Subscription-Id-Data", value = "15555550142" }, { name = "Subscription-Id-Type", value = 0 } } },
        { name = "Requested-Service-Unit", vendor_specific = 0, value = {
            { name = "CC-Service-Specific-Units", value = soap_args.units } } },
        { name = "Requested-Action", value = 0 },
        { name = "CC-Request-Number", value = 0 },
        { name = "CC-Request-Type", value = 4 },
        { name = "Rating-Group", value = 12 },
        { name = "Custom-1", value = 34 },
    }
    if not soap_args.faulty then table.insert (avps, { name = "Service-Context-Id", value = "32274@3gpp.org" }) end
    local answer = client.request ("Credit-Control-Request", avps, true)
    reply = { result = answer.result_code, session = answer.session_id }
    reply.granted = avp.get (answer, "Granted-Service-Unit", "CC-Service-Specific-Units")
    return reply
end)`

func otpSetup(t *testing.T, diameter Params) Setup {
	files := Example(t)
	files["scripts/Units.lua"] = unitsScript
	return Setup{Files: files, Diameter: diameter, DiameterConfig: `<avps><avp name="Custom-1" code="9001" vendor_id="32473" type="Unsigned32"/></avps>`}
}

func chargeAtOTP(t *testing.T, g *Gateway, otp *Process) {
	t.Helper()
	response := g.Call("Units", "<units>18446744073709551615</units>").Want(t, 200, "<result>2001</result>", "<granted>18446744073709551615</granted>")
	otp.Await(t, "ccr "+response.Text("session"))
	g.Call("ChargeAmount", Payment(subscriber, "1.50", "r1")).Want(t, 200, "<amount>1.50</amount>")
	g.Call("RefundAmount", Payment(subscriber, "1.50", "r2")).Want(t, 200)
	g.Call("CheckBalance", "<msisdn>"+subscriber+"</msisdn>").Want(t, 200)
	// That the server does check: without Service-Context-Id it answers DIAMETER_MISSING_AVP.
	g.Call("Units", "<units>1</units><faulty/>").Want(t, 200, "<result>5005</result>")
}

func TestCreditControlToErlangOTP(t *testing.T) {
	otp, port := startOTP(t)
	g := otpSetup(t, Params{"remote_port": port}).Start(t)
	otp.Await(t, "up gw.example.net")
	chargeAtOTP(t, g, otp)
	g.Stop()
	otp.Await(t, "down gw.example.net")
}
