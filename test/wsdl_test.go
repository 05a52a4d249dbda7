package test

import (
	"maps"
	"net/http"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestStylesAndDispatch(t *testing.T) {
	g := Shop(map[string]string{
		"Order": "return args", "Pair": "return args", "Unlisted": "",
		"Open": `return { ["#text"] = "open " .. args["#text"] }`, "Close": `return { ["#text"] = "close " .. args["#text"] }`,
		"Notify": `n2svcd.write_edr(args["#text"])`, "Add": "return { total = args.a + args.b }",
		"Sum": "return { numbers = { args.numbers[1] + args.numbers[2] }, label = args.label }",
	}).Start(t)
	post := func(body string, headers ...string) Response { return g.Post(Envelope(SOAP11, "", body), headers...) }
	for _, action := range []string{"", `""`, "urn:order", `"urn:open"`} {
		g.Post(Order("<amount>1</amount>"), "SOAPAction", action).Want(t, 200, "OrderResponse")
	}
	post("<Account>7</Account>", "SOAPAction", `"urn:open"`).Want(t, 200, `<Note xmlns="urn:shop">open 7</Note>`)
	post("<Account>7</Account>", "SOAPAction", "urn:close").Want(t, 200, "close 7")
	g.Post(Envelope(SOAP12, "", "<Account>7</Account>"), "Content-Type", "application/soap+xml; action=urn:close").Want(t, 200, "close 7")
	post("<Account>7</Account>").Want(t, 500, "soap:Client", "urn:open")

	Equal(t, post("<Note>heard</Note>").Want(t, 202).Body, "")
	Contains(t, g.Records.String(), "heard")
	post("<Tenant>1</Tenant><Account>a</Account>").Want(t, 200, `<soap:Body><Tenant xmlns="urn:shop">1</Tenant><Account xmlns="urn:shop">a</Account></soap:Body>`)
	post("<Add><b>2</b><a>40</a></Add>").Want(t, 200, `<AddResponse xmlns="urn:shop:rpc"><total xmlns="">42</total></AddResponse>`)
	post("<Add><a>1</a><b>1</b></Add><Add><a>2</a><b>2</b></Add>").Want(t, 500, "soap:Client", "one operation in each request")
	post("<Unlisted/>").Want(t, 500, "soap:Client", "no operation named")

	post(`<multiRef id="n" `+DeclareI+` xmlns:e="http://schemas.xmlsoap.org/soap/encoding/" i:type="e:Array" e:arrayType="int[2]" e:root="0">`+
		`<item href="#x"/><item i:type="int">2</item></multiRef><Sum><numbers href="#n"/></Sum><multiRef id="x">40</multiRef>`).
		Want(t, 200, "soap:encodingStyle=", `enc:arrayType="t:int[1]"`, `xsi:type="t:int">42</item></numbers></SumResponse>`)
}

func TestHeaders(t *testing.T) {
	g := Shop(map[string]string{"Order": `
		if args.amount == "0" then soap.fault { reason = "r", detail = { Refused = { code = 1 } } } end
		return { amount = (request.soap_headers.Tenant or 0) + 1 }`}).Start(t)
	post := func(version, header, amount string) Response {
		return g.Post(Envelope(version, header, "<Order><amount>"+amount+"</amount></Order>"))
	}
	post(SOAP11, `<Tenant s:mustUnderstand="1">41</Tenant>`, "1").Want(t, 200, ">42<")
	post(SOAP11, `<Tenant>x</Tenant>`, "1").Want(t, 500, "soap:Client", "header Tenant")
	post(SOAP11, `<Odd xmlns="urn:x" s:mustUnderstand="0"/><Far s:mustUnderstand="1" s:actor="urn:other"/>`, "1").Want(t, 200)
	post(SOAP12, `<Far s:mustUnderstand="true" s:role="`+SOAP12+`/role/none"/>`, "1").Want(t, 200)
	before := g.Metric("tollbridge_lua_executions_total")
	post(SOAP11, `<Odd xmlns="urn:x" s:mustUnderstand="1"/>`, "1").Want(t, 500, "soap:MustUnderstand", "Odd")
	post(SOAP12, `<Odd xmlns="urn:x" s:mustUnderstand="true"/>`, "1").Want(t, 500, "soap:MustUnderstand", `<soap:NotUnderstood xmlns:h="urn:x" qname="h:Odd"/>`)

	const wsa = `xmlns:a="http://www.w3.org/2005/08/addressing"`
	dotNet := `<a:Action ` + wsa + ` s:mustUnderstand="1">urn:order</a:Action><a:MessageID ` + wsa + `>urn:uuid:1&amp;</a:MessageID><a:To ` + wsa +
		` s:mustUnderstand="1">http://x/</a:To><a:ReplyTo ` + wsa + `><a:Address>http://www.w3.org/2005/08/addressing/anonymous</a:Address></a:ReplyTo>`
	post(SOAP12, strings.Replace(dotNet, "/anonymous", "/elsewhere", 1), "1").Want(t, 400, "ReplyTo must be the anonymous address")
	Equal(t, g.Metric("tollbridge_lua_executions_total"), before)
	post(SOAP12, dotNet, "1").Want(t, 200, ">urn:ordered</wsa:Action>", ">urn:uuid:1&amp;</wsa:RelatesTo>")
	post(SOAP12, dotNet, "0").Want(t, 500, ">urn:refused</wsa:Action>")
	post(SOAP12, dotNet, "x").Want(t, 400, "/soap/fault</wsa:Action>", "RelatesTo")
}

var importLink = regexp.MustCompile(`(?:import|include) [^>]*ocation="([^"]+)"`)

// fetchSet follows every import from ?wsdl, and returns the documents by URL.
func fetchSet(t *testing.T, g *Gateway) map[string]string {
	t.Helper()
	set := map[string]string{}
	for queue := []string{g.URL + "?wsdl"}; len(queue) > 0; queue = queue[1:] {
		if url := queue[0]; !strings.HasPrefix(url, g.URL) {
			t.Errorf("the link %s leaves the gateway", url)
		} else if set[url] == "" {
			set[url] = g.Get(url).Want(t, 200).Body
			for _, link := range importLink.FindAllStringSubmatch(set[url], -1) {
				queue = append(queue, link[1])
			}
		}
	}
	return set
}

func TestPublishedSetIsWholeAndNothingElse(t *testing.T) {
	g := Shop(nil).Start(t)
	set := fetchSet(t, g)
	Equal(t, len(set), 4)
	var all string
	for document := range maps.Values(set) {
		all += document
	}
	Contains(t, all, `<portType name="Calls">`, `name="Company"`, `name="Denominated"`, `location="`+g.URL+`"`, `location='`+g.URL+`'`)
	Lacks(t, all, "old.example", "shop.example")
	for _, query := range []string{"?xsd=0", "?xsd=9", "?xsd=shop.xsd", "?wsdl=../n2svcd.xml", "?xsd=" + g.Dir + "/n2svcd.xml"} {
		g.Get(g.URL+query).Want(t, 404)
	}
	g.Get(g.URL+"n2svcd.xml").Want(t, http.StatusNotFound, "?wsdl")
	Contains(t, g.Log.String(), "interface.wsdl:", "operation Order has no script; write Order.lua")
}

func TestPublishedAddress(t *testing.T) {
	forwarded := []string{"X-Forwarded-Proto", "https", "X-Forwarded-Host", "pay.example:8443", "Host", "inner:1"}
	for want, params := range map[string]Params{
		"https://pay.example:8443/a": {"trusted_proxies": "192.0.2.1, 127.0.0.1"},
		"http://inner:1/a":           {"trusted_proxies": "192.0.2.0/24"},
		"https://fixed.example/soap": {"trusted_proxies": "127.0.0.1", "public_url": "https://fixed.example/soap"},
	} {
		setup := Shop(nil)
		setup.Soap = params
		g := setup.Start(t)
		for _, query := range []string{"a?wsdl", "a?WSDL"} {
			g.Get(g.URL+query, forwarded...).Want(t, 200, `address location="`+want+`"`, `location="`+want+`?wsdl=1"`)
		}
	}
}
