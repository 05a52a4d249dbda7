package test

import (
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func shopFile(name string) string { return filepath.Join(Root(), "test/testdata/shop", name) }

func shop(scripts map[string]string) Setup {
	setup := Setup{Handler: fmt.Sprintf("wsdl=%q", shopFile("service.wsdl")), Files: Files{}}
	for name, body := range scripts {
		setup.Files["scripts/"+name+".lua"] = Script(body)
	}
	return setup
}

func order(arguments string) string {
	return Envelope(SOAP11, "", `<o:Order xmlns:o="urn:shop" `+xsi+`>`+arguments+`</o:Order>`)
}

// showAsNote is showArgs for an operation that has to return an Order.
var showAsNote = strings.Replace(showArgs, "{ shown = show(args) }", `{ amount = 1, note = show(args):gsub("[^ -~]", string.byte) }`, 1)

func TestRequestsAreTyped(t *testing.T) {
	g := shop(map[string]string{"Order": showAsNote}).Start(t)
	for arguments, want := range map[string]string{
		``:                                    `item={}`,
		`<item>a</item>`:                      `item={'a'}`,
		`<item>a</item><note/><item>b</item>`: `item={'a' 'b'} note=''`,
		`<note i:nil="1"/>`:                   `item={}`,
		`<count> +007 </count>`:               `count=7 item={}`,
		`<count>9007199254740993</count>`:     `count='9007199254740993' item={}`,
		`<paid>0</paid><ratio>1E3</ratio>`:    `item={} paid=false ratio=1000`,
		`<blob>AP 8=</blob><hex>00fF</hex>`:   `blob='0255' hex='0255' item={}`,
		`<tries/>`:                            `item={} tries=3`,
		`<when>2026-01-05T10:00:00Z</when>`:   `item={} when='2026-01-05T10:00:00Z'`,
		`<fee currency=" EUR">0.10</fee>`:     `fee={#text='0.10' @currency='EUR'} item={}`,
		`<Note>n</Note><o:note>m</o:note>`:    `Note='n' item={} note='m'`,

		`<network i:nil="true"/><msisdn>+0015550100</msisdn>`:          `item={} msisdn='+0015550100'`,
		`<extra><x:a xmlns:x="urn:x">1</x:a></extra>`:                  `extra={a='1'} item={}`,
		`<payer i:type="o:Company"><vat>5</vat><name>n</name></payer>`: `item={} payer={@xsi:type='Company' name='n' vat=5}`,
	} {
		got := g.Post(order(arguments+"<amount>0.00000007</amount>")).Want(t, 200).Text("note")
		Contains(t, got, "amount='0.00000007' ")
		Equal(t, strings.Replace(got, "amount='0.00000007' ", "", 1), "{"+want+"}")
	}
	// A default namespace qualifies the children, which the schema leaves unqualified.
	Equal(t, g.Post(Envelope(SOAP11, "", `<Order xmlns="urn:shop" rush="1"><amount>1.50</amount></Order>`)).Text("note"), `{@rush=true amount='1.50' item={}}`)
}

func TestRequestsAreCheckedBeforeAnyScriptRuns(t *testing.T) {
	g := shop(map[string]string{"Order": "return args"}).Start(t)
	const amount = "<amount>1</amount>"
	for arguments, want := range map[string]string{
		``:                                          `Order: element amount is missing`,
		`<amount i:nil="1"/>`:                       `Order.amount: it is required, and the schema does not allow it to be nil`,
		`<amount>abc</amount>`:                      `Order.amount: the value is not a valid decimal`,
		`<amount>-0.01</amount>`:                    `Order.amount: the value must be at least 0`,
		`<amount>0.000000001</amount>`:              `Order.amount: the value must have no more decimals than 8`,
		`<amount><b/></amount>`:                     `Order.amount: it has child elements`,
		`<amount unit="c">1</amount>`:               `Order.amount: attribute unit is not in the schema`,
		amount + amount:                             `Order: element amount appears too often; the most is 1`,
		amount + `<itme/>`:                          `Order: element itme is not in the schema (did you mean item?)`,
		amount + `stray`:                            `Order: it has text`,
		amount + `<item/><item><b/></item>`:         `Order.item[2]: it has child elements`,
		amount + `<tries>128</tries>`:               `Order.tries: the value must be at most 127`,
		amount + `<when>2026-02-30T00:00:00</when>`: `Order.when: the value is not a valid dateTime`,
		amount + `<fee>1</fee>`:                     `Order.fee: attribute currency is missing`,
		amount + `<fee currency="X">1</fee>`:        `Order.fee.@currency: the value must be one of EUR, USD`,
		amount + `<msisdn>12</msisdn>`:              `Order.msisdn: the value must match the pattern`,
		amount + `<msisdn>1234567</msisdn>`:         `Order: element network is missing`,
		amount + `<payer><name/></payer>`:           `Order.payer: type Party is abstract`,
		amount + `<payer i:type="o:Order"/>`:        `Order.payer: xsi:type "Order" is not Party`,
		amount + `<next><next/></next>`:             `Order.next.next: element amount is missing`,

		amount + `<email/><msisdn>1234567</msisdn><network/>`: `together with one of its alternatives`,
	} {
		Contains(t, g.Post(order(arguments)).Want(t, 500, "soap:Client").Text("faultstring"), want)
	}
	Equal(t, g.Metric("tollbridge_lua_executions_total"), 0)
}

func TestFaultsAreAnsweredInKind(t *testing.T) {
	g := shop(map[string]string{"Order": "return args"}).Start(t)
	bad := order("<amount>abc</amount>")
	response := g.Post(bad).Want(t, 500, "<soap:Fault><faultcode>soap:Client</faultcode><faultstring>", "</faultstring><detail></detail></soap:Fault>")
	Equal(t, response.Header.Get("Content-Type"), "text/xml; charset=utf-8")

	const label = "application/soap+xml; charset=utf-8"
	response = g.Post(strings.Replace(bad, SOAP11, SOAP12, 1), "Content-Type", label).Want(t, 400, SOAP12,
		`<soap:Code><soap:Value>soap:Sender</soap:Value></soap:Code><soap:Reason><soap:Text xml:lang="en">Order.amount`)
	Equal(t, response.Header.Get("Content-Type"), label)
	g.Post("<broken", "Content-Type", label).Want(t, 400, SOAP12)
	g.Post(strings.Replace(order("<amount>1</amount>"), SOAP11, SOAP12, 1)).Want(t, 200, SOAP12)
	g.Post(Envelope(SOAP12, "", "<Add/>")).Want(t, 500, "soap:Receiver", "not implemented")
	g.Post(Envelope("urn:soap:9", "", "")).Want(t, 500, "soap:VersionMismatch", "SupportedEnvelope")
}

var bodyContent = regexp.MustCompile(`(?s)<(?:soap:Body|detail)>(.*)</(?:soap:Body|detail)>`)

// mustValidate gives xmllint what a Body, or its fault's detail, holds.
func mustValidate(t *testing.T, schema string, envelopes ...string) {
	t.Helper()
	files, args := Files{}, []string{"--noout", "--nonet", "--schema", schema}
	for i, envelope := range envelopes {
		content := bodyContent.FindStringSubmatch(envelope)[1]
		if strings.Contains(content, "<soap:Fault>") {
			content = bodyContent.FindStringSubmatch(content)[1]
		}
		name := fmt.Sprintf("%d.xml", i)
		files[name], args = content, append(args, name)
	}
	Equal(t, strings.Count(Run(t, files.Write(t, t.TempDir()), Need(t, "xmllint"), args...), " validates"), len(envelopes))
}

func TestResponsesFollowTheSchema(t *testing.T) {
	var bodies []string
	for _, c := range []struct{ body, want string }{
		{`return { Note = "n", count = 15555550142, item = { "a", "b" }, amount = "1.50", ["@rush"] = true }`,
			`<OrderResponse xmlns="urn:shop" rush="true"><amount xmlns="">1.50</amount><item xmlns="">a</item><item xmlns="">b</item>` +
				`<count xmlns="">15555550142</count><Note>n</Note></OrderResponse>`},
		{`return { amount = 0.00000007, item = "alone", ratio = 1/0, blob = "\0\255", hex = "\1\171", paid = false }`,
			`>0.00000007</amount><item xmlns="">alone</item><ratio xmlns="">INF</ratio><paid xmlns="">false</paid><blob xmlns="">AP8=</blob><hex xmlns="">01AB</hex>`},
		{`return { amount = 1, msisdn = 15555550142 }`, `xsi:nil="true"></network>`},
		{`return { amount = 1, payer = { vat = 5, name = "n", ["@xsi:type"] = "Company" } }`, `xsi:type="t:Company"><name>n</name><vat>5</vat></payer>`},
		{`return { amount = 1, fee = { ["#text"] = "2", ["@currency"] = "EUR" } }`, `xmlns:a0="urn:shop" a0:currency="EUR">2</fee>`},
		{`return { amount = 1, extra = { ["{urn:x}a"] = { 1, 2 } } }`, `<a xmlns="urn:x">1</a><a xmlns="urn:x">2</a></extra>`},
		{`soap.fault { reason = "r", detail = { Refused = { text = "t", code = 7 } } }`, `<detail><Refused xmlns="urn:shop"><code xmlns="">7</code><text`},
	} {
		response := shop(map[string]string{"Order": c.body}).Start(t).Post(order("<amount>1</amount>"))
		Contains(t, response.Body, c.want)
		bodies = append(bodies, response.Body)
	}
	mustValidate(t, shopFile("shop.xsd"), bodies...)
}

func TestResultThatBreaksTheSchemaIsAServerFault(t *testing.T) {
	for body, logged := range map[string]string{
		`return {}`:                                       `OrderResponse: element amount is missing`,
		`return { amount = "x" }`:                         `OrderResponse.amount: the value is not a valid decimal`,
		`return { amount = 1, count = 1.5 }`:              `OrderResponse.count: the value is not a valid unsignedLong`,
		`return { amount = 1, count = 2^53 }`:             `OrderResponse.count: the number`,
		`return { amount = 1, itme = "x" }`:               `the key \"itme\" is not in the schema (did you mean item?)`,
		`return { amount = { 1, 2 } }`:                    `OrderResponse.amount: the key 1 is not in the schema`,
		`return { amount = 1, item = { "a", nil, "b" } }`: `OrderResponse.item: the element is repeatable`,
		`return { amount = 1, item = { "a", "\0" } }`:     `OrderResponse.item[2]: character U+0000`,
		`return { amount = 1, next = "x" }`:               `OrderResponse.next: expected a table`,
		`return { amount = 1, fee = "2" }`:                `OrderResponse.fee.@currency: the value is missing`,
		`return { amount = 1, payer = { name = "n" } }`:   `type Party is abstract`,
		`return { amount = 1, extra = { a = 1 } }`:        `wildcard does not allow`,
		`local o = { amount = 1 } o.next = o return o`:    `contains itself`,

		`return { amount = 1, email = "e", msisdn = "1234567" }`: `one of its alternatives`,
		`soap.fault { reason = "r", detail = { Other = {} } }`:   `Other is not a fault of this operation`,
	} {
		g := shop(map[string]string{"Order": body}).Start(t)
		g.Post(order("<amount>1</amount>")).Want(t, 500, "soap:Server", "internal error")
		Contains(t, g.Log.String(), logged)
	}
}

func TestStylesAndDispatch(t *testing.T) {
	g := shop(map[string]string{
		"Order": "return args", "Pair": "return args", "Unlisted": "",
		"Open": `return { ["#text"] = "open " .. args["#text"] }`, "Close": `return { ["#text"] = "close " .. args["#text"] }`,
		"Notify": `n2svcd.write_edr(args["#text"])`, "Add": "return { total = args.a + args.b }",
		"Sum": "return { numbers = { args.numbers[1] + args.numbers[2] }, label = args.label }",
	}).Start(t)
	post := func(body string, headers ...string) Response { return g.Post(Envelope(SOAP11, "", body), headers...) }
	for _, action := range []string{"", `""`, "urn:order", `"urn:open"`} {
		g.Post(order("<amount>1</amount>"), "SOAPAction", action).Want(t, 200, "OrderResponse")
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

	post(`<multiRef id="n" `+xsi+` xmlns:e="http://schemas.xmlsoap.org/soap/encoding/" i:type="e:Array" e:arrayType="int[2]" e:root="0">`+
		`<item href="#x"/><item i:type="int">2</item></multiRef><Sum><numbers href="#n"/></Sum><multiRef id="x">40</multiRef>`).
		Want(t, 200, "soap:encodingStyle=", `enc:arrayType="t:int[1]"`, `xsi:type="t:int">42</item></numbers></SumResponse>`)
}

func TestHeaders(t *testing.T) {
	g := shop(map[string]string{"Order": `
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
	g := shop(nil).Start(t)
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
	g.Get(g.URL+"n2svcd.xml").Want(t, http.StatusOK, "?wsdl")
	Contains(t, g.Log.String(), "interface.wsdl:", "operation Order has no script; write Order.lua")
}

func TestPublishedAddress(t *testing.T) {
	forwarded := []string{"X-Forwarded-Proto", "https", "X-Forwarded-Host", "pay.example:8443", "Host", "inner:1"}
	for want, params := range map[string]Params{
		"https://pay.example:8443/a": {"trusted_proxies": "192.0.2.1, 127.0.0.1"},
		"http://inner:1/a":           {"trusted_proxies": "192.0.2.0/24"},
		"https://fixed.example/soap": {"trusted_proxies": "127.0.0.1", "public_url": "https://fixed.example/soap"},
	} {
		setup := shop(nil)
		setup.Soap = params
		g := setup.Start(t)
		for _, query := range []string{"a?wsdl", "a?WSDL"} {
			g.Get(g.URL+query, forwarded...).Want(t, 200, `address location="`+want+`"`, `location="`+want+`?wsdl=1"`)
		}
	}
}
