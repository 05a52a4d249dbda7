package test

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestResponseHeadersAndFaultCodes(t *testing.T) {
	setup := OnWSDL(t, "response-header", nil, "Op", HeaderScript)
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

func TestValidation(t *testing.T) {
	gateways := []*Gateway{GoodService(t, ""), GoodService(t, `validation="strict"`), GoodService(t, `validation="lenient"`)}
	for _, c := range []struct {
		body, action string
		statuses     [3]int
	}{
		{Good, "", [3]int{200, 200, 200}},
		{Good, `"urn:Good"`, [3]int{200, 200, 200}},
		{Good, "urn:Odd", [3]int{200, 500, 200}},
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
	g := GoodService(t, `path="/Pay.asmx" response_prefix="ns1" understands="{urn:x}Token"`)
	front, token := g.URL+"pay.ASMX/", `<Token xmlns="urn:x" s:mustUnderstand="1"/>`
	g.URL = front
	g.Post(Envelope(SOAP11, token, Good)).Want(t, 200, `<ns1:GoodResponse xmlns:ns1="urn:t"><ns1:out>1</ns1:out></ns1:GoodResponse>`)
	foreign := strings.Replace(token, "urn:x", "urn:y", 1)
	g.Post(Envelope(SOAP11, foreign, Good)).Want(t, 500, "soap:MustUnderstand")
	g.Post(Envelope(SOAP11, foreign, "<Unknown/>")).Want(t, 500, "soap:MustUnderstand")
	g.Post(Envelope(SOAP11, token, "<Unknown/>")).Want(t, 500, "no operation named")
	g.Get(front+"?singleWsdl").Want(t, 200, "<definitions")
	g.Get(front).Want(t, 200, `href="?wsdl"`)
	g.Do(http.MethodHead, front, nil).Want(t, 200)
}
