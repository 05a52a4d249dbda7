package binding_test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
)

// spell shows a value with its keys sorted.
const spell = `local function spell(v)
	if type(v) ~= "table" then return tostring(v) end
	local parts = {}
	for k, item in pairs(v) do if type(k) == "string" then parts[#parts + 1] = k .. "=" .. spell(item) end end
	table.sort(parts)
	for _, item in ipairs(v) do parts[#parts + 1] = spell(item) end
	return "{" .. table.concat(parts, " ") .. "}"
end `

const nilValue = `<value xsi:nil="true"/>`

func TestNothingOfARequestIsLost(t *testing.T) {
	const enc = ` xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/" `
	numbers := []string{`name="forwardTo" type="xs:string"`, `name="forwardTo" type="xs:date"`, `name="value" type="xs:string"`, `name="value" type="xs:int"`}
	for _, c := range []struct {
		wsdl            string
		edits           []string
		arguments, want string
	}{
		{"substitution-group", nil, "<Member>m</Member>", "{Member=m}"},
		{"substitution-group", nil, "<Head>m</Head>", "fault element Head is not in the schema"},
		{"abstract-element", nil, `<createSub xmlns="urn:hlr"><imsi>1</imsi></createSub>`, "{createSub={imsi=1}}"},
		{"qname", nil, `<code xmlns:p="urn:p"> p:Busy </code>`, "{code={urn:p}Busy}"},
		{"qname", nil, "<code>p:Busy</code>", "fault prefix is not declared"},
		{"array-of-byte-arrays", nil, `<b><item>YWI=</item><item xsi:nil="1"/><item` + enc + `enc:arrayType="xsd:byte[1]"><i>99</i></item></b>`, "{b={ab NIL c}}"},
		{"array-of-byte-arrays", []string{"xs:byte[][]", "xs:int[][]"}, "<b><r><i>1</i><i>2</i></r><r/></b>", "{b={{1 2} {}}}"},
		{"array-of-byte-arrays", nil, `<b` + enc + `enc:offset="[2]"><item>YWI=</item></b>`, "fault arrays with an offset"},
		{"repeated-sequence", nil, "<name>a</name><name>b</name><value>2</value><name>c</name>", "{name={a b c} value={NIL 2 NIL}}"},
		{"repeated-sequence", nil, "<name>a</name><name>b</name><value>1</value><value>2</value>", "fault value is out of order"},
		{"nil-in-lists", nil, "<name>sms</name><name>data</name><name>voice</name><value>1</value>" + nilValue + "<value>3</value>", "{name={sms data voice} value={1 NIL 3}}"},
		{"nil-in-lists", nil, `<name xsi:type="xsd:base64Binary">Y2Fmw6ktMQ==</name>` + nilValue, "{name={café-1} value={NIL}}"},
		{"nil-in-lists", nil, `<name xsi:type="xsd:base64Binary">6Q==</name>` + nilValue, "fault does not decode to text in UTF-8"},
		{"nil-in-lists", numbers, "<name/><value/><value>2</value><forwardTo/>", "{name={} value={NIL 2}}"},
		{"qname", []string{"xs:QName", "xs:decimal"}, "<code/>", "fault not a valid decimal"},
	} {
		operation := map[bool]string{true: "Set", false: "Odd"}[c.wsdl == "nil-in-lists"]
		response := OnWSDL(t, c.wsdl, c.edits, operation, spell+"return { out = spell(args) }").Start(t).Post(InT(operation, c.arguments))
		if reason, isFault := strings.CutPrefix(c.want, "fault "); isFault {
			response.Want(t, 500, "soap:Client", reason)
		} else {
			Equal(t, response.Want(t, 200).Text("out"), c.want)
		}
	}
}

func TestResultsOfTheRarerKinds(t *testing.T) {
	const diffgram = `["{urn:schemas-microsoft-com:xml-diffgram-v1}diffgram"]`
	for _, c := range []struct{ wsdl, result, want string }{
		{"qname", `{ code = "{urn:p}Busy" }`, `<code xmlns:q0_0="urn:p">q0_0:Busy</code>`},
		{"qname", `{ code = "p:Busy" }`, "error write a QName as"},
		{"substitution-group", `{ Member = "m" }`, "<Member>m</Member>"},
		{"array-of-byte-arrays", `{ b = { "ab", soap.NIL } }`, `enc:arrayType="t:base64Binary[2]"`},
		{"repeated-sequence", `{ name = { "a", "b" }, value = { soap.NIL, 2 } }`, "<name>a</name><name>b</name><value>2</value>"},
		{"repeated-sequence", `soap.sequence { { "name", "a" }, { name = "value", value = 1 }, { "name", "b" } }`, "<name>a</name><value>1</value><name>b</name>"},
		{"repeated-sequence", `soap.sequence { { "value", 1 } }`, "error name is missing, or out of order"},
		{"choice-order", `soap.sequence { { "remove", 1 }, { "add", 2 } }`, "<remove>1</remove><add>2</add>"},
		{"choice-order", `{ add = { soap.NIL } }`, "error add[1]: the element is not nillable"},
		{"dataset", `{ r = { schema = { ["@id"] = "D" }, ` + diffgram + ` = { Row = { ["@{urn:d}id"] = "Row1" } } } }`,
			`<schema xmlns="http://www.w3.org/2001/XMLSchema" id="D"></schema><diffgram xmlns="urn:schemas-microsoft-com:xml-diffgram-v1"><Row xmlns:a`},
	} {
		output := map[bool]string{true: "OddResponse", false: "Odd"}[c.wsdl == "dataset"]
		g := OnWSDL(t, c.wsdl, []string{`element="t:GoodResponse"`, `element="t:` + output + `"`}, "Good", "return "+c.result).Start(t)
		response := g.Post(InT("Good", "<a/>"))
		if cause, fails := strings.CutPrefix(c.want, "error "); fails {
			Contains(t, response.Want(t, 500).Body+g.Log.String(), cause)
		} else {
			response.Want(t, 200, c.want)
		}
	}
}

func TestMembersFromOtherSchemas(t *testing.T) {
	member := func(space, field string) string {
		return `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:t="urn:t" targetNamespace="` + space + `" elementFormDefault="qualified">
			<import namespace="urn:t"/><element name="create" substitutionGroup="t:Head"><complexType><complexContent><extension base="t:Base">
			<sequence><element name="` + field + `" type="int"/></sequence></extension></complexContent></complexType></element></schema>`
	}
	setup := OnWSDL(t, "abstract-element", []string{`element="t:OddResponse"`, `element="t:Odd"`}, "Odd", `args.create.imsi = args.create.imsi and args.create.imsi + 1 return args`)
	setup.Files["hlr.xsd"], setup.Files["auc.xsd"], setup.Handler = member("urn:hlr", "imsi"), member("urn:auc", "ki"), setup.Handler+`schemas="hlr.xsd, auc.xsd"`
	g := setup.Start(t)
	g.Post(InT("Odd", `<create xmlns="urn:hlr"><imsi>01</imsi></create>`)).Want(t, 200, `<create xmlns="urn:hlr"><imsi>2<`)
	g.Post(InT("Odd", `<create xmlns="urn:auc"><ki>1</ki></create>`)).Want(t, 200, `<create xmlns="urn:auc"><ki>1<`)
	g.Post(InT("Odd", `<create xmlns="urn:auc"><imsi>1</imsi></create>`)).Want(t, 500, "Odd.create: element imsi is not in the schema")
	g.Post(InT("Odd", `<create><imsi>1</imsi></create>`)).Want(t, 500, "several elements have this name")
}
