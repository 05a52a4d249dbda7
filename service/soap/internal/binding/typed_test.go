package binding_test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestDigitsSurvive(t *testing.T) {
	g := Setup{Files: Files{"scripts/Op.lua": Script(`
		local value = money.to_unit_value(args.amount)
		return { msisdn = args.msisdn, digits = avp.get(value, "Value-Digits"), exponent = avp.get(value, "Exponent"), n = 15555550142 }`)}}.Start(t)
	g.Call("Op", "<msisdn>+0015550100</msisdn><amount>0.00000007</amount>").
		Want(t, 200, "<msisdn>+0015550100</msisdn><digits>7</digits><exponent>-8</exponent><n>15555550142</n>")
}

// showAsNote is showArgs for an operation that has to return an Order.
var showAsNote = strings.Replace(ShowArgs, "{ shown = show(args) }", `{ amount = 1, note = show(args):gsub("[^ -~]", string.byte) }`, 1)

func TestRequestsAreTyped(t *testing.T) {
	g := Shop(map[string]string{"Order": showAsNote}).Start(t)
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
		got := g.Post(Order(arguments+"<amount>0.00000007</amount>")).Want(t, 200).Text("note")
		Contains(t, got, "amount='0.00000007' ")
		Equal(t, strings.Replace(got, "amount='0.00000007' ", "", 1), "{"+want+"}")
	}
	// A default namespace qualifies the children, which the schema leaves unqualified.
	Equal(t, g.Post(Envelope(SOAP11, "", `<Order xmlns="urn:shop" rush="1"><amount>1.50</amount></Order>`)).Text("note"), `{@rush=true amount='1.50' item={}}`)
}

func TestRequestsAreCheckedBeforeAnyScriptRuns(t *testing.T) {
	g := Shop(map[string]string{"Order": "return args"}).Start(t)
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
		Contains(t, g.Post(Order(arguments)).Want(t, 500, "soap:Client").Text("faultstring"), want)
	}
	Equal(t, g.Metric("tollbridge_lua_executions_total"), 0)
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
		response := Shop(map[string]string{"Order": c.body}).Start(t).Post(Order("<amount>1</amount>"))
		Contains(t, response.Body, c.want)
		bodies = append(bodies, response.Body)
	}
	MustValidate(t, ShopFile("shop.xsd"), bodies...)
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
		g := Shop(map[string]string{"Order": body}).Start(t)
		g.Post(Order("<amount>1</amount>")).Want(t, 500, "soap:Server", "internal error")
		Contains(t, g.Log.String(), logged)
	}
}
