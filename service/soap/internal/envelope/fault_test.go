package envelope_test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestScriptFaults(t *testing.T) {
	g := Setup{Files: Files{
		"scripts/Refuse.lua": Script(`pcall(soap.fault, { code = "Client", reason = "no <way>", detail = { Why = { code = 7 } } }) return {}`),
		"scripts/Crash.lua":  Script(`error("secret script text")`),
		"scripts/Misuse.lua": Script(`soap.fault { code = "Nobody", reason = "x" }`),
	}}.Start(t)
	g.Call("Refuse", "").Want(t, 500, `<soap:Fault><faultcode>soap:Client</faultcode><faultstring>no &lt;way&gt;</faultstring>`+
		`<detail><Why xmlns="urn:example:charging"><code>7</code></Why></detail></soap:Fault>`)
	Lacks(t, g.Call("Crash", "").Want(t, 500, "soap:Server", "request id").Body, "secret", ".lua")
	g.Call("Misuse", "").Want(t, 500, "soap:Server")
	Contains(t, g.Log.String(), "Crash.lua:1: secret script text", "bad field 'code'")
	Contains(t, g.Metrics(),
		`tollbridge_soap_requests_total{operation="Refuse",outcome="client_fault"} 1`,
		`tollbridge_lua_executions_total{outcome="fault",script="Refuse"} 1`,
		`tollbridge_soap_requests_total{operation="Crash",outcome="server_fault"} 1`,
		`tollbridge_lua_executions_total{outcome="error",script="Crash"} 1`)
}

func TestFaultsAreAnsweredInKind(t *testing.T) {
	g := Shop(map[string]string{"Order": "return args"}).Start(t)
	bad := Order("<amount>abc</amount>")
	response := g.Post(bad).Want(t, 500, "<soap:Fault><faultcode>soap:Client</faultcode><faultstring>", "</faultstring><detail></detail></soap:Fault>")
	Equal(t, response.Header.Get("Content-Type"), "text/xml; charset=utf-8")

	const label = "application/soap+xml; charset=utf-8"
	response = g.Post(strings.Replace(bad, SOAP11, SOAP12, 1), "Content-Type", label).Want(t, 400, SOAP12,
		`<soap:Code><soap:Value>soap:Sender</soap:Value></soap:Code><soap:Reason><soap:Text xml:lang="en">Order.amount`)
	Equal(t, response.Header.Get("Content-Type"), label)
	g.Post("<broken", "Content-Type", label).Want(t, 400, SOAP12)
	g.Post(strings.Replace(Order("<amount>1</amount>"), SOAP11, SOAP12, 1)).Want(t, 200, SOAP12)
	g.Post(Envelope(SOAP12, "", "<Add/>")).Want(t, 500, "soap:Receiver", "not implemented")
	g.Post(Envelope("urn:soap:9", "", "")).Want(t, 500, "soap:VersionMismatch", "SupportedEnvelope")
}
