package test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const headerScript = `soap.header("Session", "s-" .. request.id) soap.header("{urn:x}Trace", { hop = 1 })
	if args.c == "dotted" then soap.fault { code = "Client.Auth.Expired", reason = "no" } end
	if args.c == "qualified" then soap.fault { code = "Client", subcode = "{urn:x}Busy", reason = "no" } end
	return { out = "ok" }`

func TestResponseHeadersAndFaultCodes(t *testing.T) {
	setup := onWSDL(t, "response-header", nil, "Op", headerScript)
	setup.SoapConfig = `<operations><operation name="Op" replay_key="c"/></operations>`
	g := setup.Start(t)
	call := func(version, c string) Response {
		return g.Post(Envelope(version, "", `<Op xmlns="urn:t"><c>`+c+`</c></Op>`))
	}
	first := call(SOAP11, "1").Want(t, 200, `<soap:Header><Session xmlns="urn:t">s-`, `<Trace xmlns="urn:x"><hop>1</hop></Trace></soap:Header>`)
	Equal(t, call(SOAP11, "1").Body, first.Body)
	call(SOAP11, "dotted").Want(t, 500, "<faultcode>soap:Client.Auth.Expired</faultcode>", "<Session")
	call(SOAP12, "dotted").Want(t, 400, "<soap:Value>soap:Sender</soap:Value><soap:Subcode><soap:Value>Auth</soap:Value><soap:Subcode><soap:Value>Expired<")
	call(SOAP11, "qualified").Want(t, 500, `<faultcode xmlns:code="urn:x">code:Busy</faultcode>`)
	call(SOAP12, "qualified").Want(t, 400, `<soap:Subcode><soap:Value xmlns:code="urn:x">code:Busy</soap:Value></soap:Subcode>`)
}

func TestHandlerTestsSeeHeadersNilsAndOrder(t *testing.T) {
	setup := onWSDL(t, "response-header", nil, "Op", headerScript)
	setup.Handler += `validation="strict" response_prefix="ns1" understands="Token"/><handler application="Other" path="/other"`
	setup.Applications = `<application name="Other" module="LogicApp"><config><services><service module="SoapServerApp::SoapLuaService" script_dir="other"/></services></config></application>`
	setup.Files["other/Echo.lua"] = Script(`return soap.sequence(soap.children(args))`)
	setup.Files["tests/a_test.lua"] = `local test, soap = require "tollbridge.test", require "tollbridge.soap"
		test.case("all of it", function()
			local run = test.call("Op", { c = "1" }, { soap_headers = '<Token xmlns="urn:x" soap:mustUnderstand="1"/>' })
			test.match(run, { response = { out = "ok" }, headers = { Session = "s-test", Trace = { hop = "1" } } })
			test.match(test.call("Op", { c = "dotted" }).fault, { code = "Client.Auth.Expired" })
			test.match(test.call("Op", { c = "qualified" }).fault, { code = "Client", subcode = "{urn:x}Busy" })
			local sent = { { "b", "1" }, { "a", soap.NIL }, { "b", "2" } }
			local response = test.call("Echo", soap.sequence(sent)).response
			test.equal(soap.children(response), sent)
			test.equal(soap.is_nil(response, "a"), true)
		end)`
	Contains(t, tollbridge(t, filepath.Dir(setup.Write(t)), 0, "test"), "1 passed")
}

func goodService(t *testing.T, handler string) *Gateway {
	setup := onWSDL(t, "qname", nil, "Good", `return { out = args.a }`, "Odd", `return { out = "odd" }`)
	setup.Handler += handler
	return setup.Start(t)
}

const good = `<Good xmlns="urn:t"><a>1</a></Good>`

func TestValidation(t *testing.T) {
	gateways := []*Gateway{goodService(t, ""), goodService(t, `validation="strict"`), goodService(t, `validation="lenient"`)}
	for _, c := range []struct {
		body, action string
		statuses     [3]int
	}{
		{good, "", [3]int{200, 200, 200}},
		{good, `"urn:Good"`, [3]int{200, 200, 200}},
		{good, "urn:Odd", [3]int{200, 500, 200}},
		{`<Good xmlns="urn:t:v3_1"><a xmlns="urn:t">1</a></Good>`, "", [3]int{200, 500, 200}},
		{`<t:Good xmlns:t="urn:t"><a>1</a></t:Good>`, "", [3]int{200, 500, 200}},
		{`<Good xmlns="urn:t" new="1"><a>1</a><b/></Good>`, "", [3]int{500, 500, 200}},
		{`<Good xmlns="urn:t"><b/></Good>`, "", [3]int{500, 500, 500}},
	} {
		for i, g := range gateways {
			g.Post(Envelope(SOAP11, "", c.body), "SOAPAction", c.action).Want(t, c.statuses[i])
		}
	}
}

func TestPrefixUnderstandsAndPaths(t *testing.T) {
	g := goodService(t, `path="/Pay.asmx" response_prefix="ns1" understands="{urn:x}Token"`)
	front, token := g.URL+"pay.ASMX/", `<Token xmlns="urn:x" s:mustUnderstand="1"/>`
	g.URL = front
	g.Post(Envelope(SOAP11, token, good)).Want(t, 200, `<ns1:GoodResponse xmlns:ns1="urn:t"><ns1:out>1</ns1:out></ns1:GoodResponse>`)
	foreign := strings.Replace(token, "urn:x", "urn:y", 1)
	g.Post(Envelope(SOAP11, foreign, good)).Want(t, 500, "soap:MustUnderstand")
	g.Post(Envelope(SOAP11, foreign, "<Unknown/>")).Want(t, 500, "soap:MustUnderstand")
	g.Post(Envelope(SOAP11, token, "<Unknown/>")).Want(t, 500, "no operation named")
	g.Get(front+"?singleWsdl").Want(t, 200, "<definitions")
	g.Get(front).Want(t, 200, `href="?wsdl"`)
	g.Do(http.MethodHead, front, nil).Want(t, 200)
}

// The faults are those of Web Services Addressing 1.0 - SOAP Binding, section 6.4.
func TestAddressingFollowsItsSpecification(t *testing.T) {
	g := goodService(t, "")
	wsa := func(name, content string) string {
		return `<a:` + name + ` xmlns:a="http://www.w3.org/2005/08/addressing" xmlns:p="urn:p">` + content + `</a:` + name + `>`
	}
	action, id := wsa("Action", "urn:Good"), wsa("MessageID", "urn:1")
	endpoint := func(name, value string) string {
		return wsa(name, `<a:Address>http://www.w3.org/2005/08/addressing/anonymous</a:Address><a:ReferenceParameters><p:Key>`+value+`</p:Key></a:ReferenceParameters>`)
	}
	post := func(version, headers string) Response { return g.Post(Envelope(version, headers, good)) }
	post(SOAP11, wsa("Action", "urn:Odd")).Want(t, 500, ">wsa:ActionNotSupported</faultcode>", "<wsa:FaultDetail", ">urn:Odd</wsa:Action>", "/addressing/fault<")
	post(SOAP11, wsa("Action", "urn:t:P:OddRequest")).Want(t, 500, "wsa:ActionNotSupported")
	post(SOAP11, wsa("Action", "urn:t:P:GoodRequest")).Want(t, 200, ">urn:t:P:GoodResponse</wsa:Action>")
	post(SOAP12, id).Want(t, 400, ">wsa:MessageAddressingHeaderRequired<", ">wsa:Action</wsa:ProblemHeaderQName>")
	post(SOAP12, action+wsa("ReplyTo", "<a:Address>http://example.net/</a:Address>")).Want(t, 400, ">wsa:InvalidAddressingHeader<", ">wsa:OnlyAnonymousAddressSupported<")
	post(SOAP11, action+wsa("Action", "urn:other")).Want(t, 500, ">wsa:InvalidCardinality</faultcode>")

	both := id + endpoint("ReplyTo", "p:reply") + endpoint("FaultTo", "p:fault")
	Lacks(t, post(SOAP11, action+both).Want(t, 200, `<p:Key xmlns:p="urn:p"`, `IsReferenceParameter="true">p:reply</p:Key>`).Body, "p:fault")
	Lacks(t, post(SOAP11, wsa("Action", "urn:Odd")+both).Want(t, 500, ">p:fault</p:Key>").Body, "p:reply")
	post(SOAP11, `<Security xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"><Timestamp><Expires>2001-01-01T00:00:00</Expires></Timestamp></Security>`).
		Want(t, 500, "wsse:MessageExpired")
}
