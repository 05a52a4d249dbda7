package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func sampleWSDL(name string) string { return filepath.Join(Root(), "test/testdata/wsdl", name+".wsdl") }

// onWSDL serves a copy of a sample, after replacing some of its text. scripts alternates names and bodies.
func onWSDL(t *testing.T, name string, edits []string, scripts ...string) Setup {
	setup := Setup{Handler: `wsdl="s.wsdl" `, Files: Files{"s.wsdl": strings.NewReplacer(edits...).Replace(ReadFile(t, sampleWSDL(name)))}}
	for i := 0; i < len(scripts); i += 2 {
		setup.Files["scripts/"+scripts[i]+".lua"] = Script(scripts[i+1])
	}
	return setup
}

const instance = ` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"`

func inT(operation, arguments string) string {
	return Envelope(SOAP11, "", fmt.Sprintf(`<%s xmlns="urn:t" xmlns:xsd="http://www.w3.org/2001/XMLSchema"%s>%s</%[1]s>`, operation, instance, arguments))
}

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
		response := onWSDL(t, c.wsdl, c.edits, operation, spell+"return { out = spell(args) }").Start(t).Post(inT(operation, c.arguments))
		if reason, isFault := strings.CutPrefix(c.want, "fault "); isFault {
			response.Want(t, 500, "soap:Client", reason)
		} else {
			Equal(t, response.Want(t, 200).Text("out"), c.want)
		}
	}
}

func TestNilsWithoutASchema(t *testing.T) {
	g := Setup{Files: Files{"scripts/Echo.lua": Script(`n2svcd.write_edr("E", args)
		return { value = args.value, sent = soap.is_nil(args, "one"), absent = soap.is_nil(args, "none"), one = args.one == nil }`)}}.Start(t)
	g.Post(inT("Echo", nilValue+`<value>2</value><one xsi:nil="true"/>`)).Want(t, 200, `xsi:nil="true"></value><value>2</value><sent>true</sent><absent>false</absent><one>true<`)
	Contains(t, g.Records.String(), `"value":[null,"2"]`)
}

func TestOrderReachesScriptsAndReplayKeys(t *testing.T) {
	setup := onWSDL(t, "choice-order", []string{`<xs:choice`, `<xs:element name="id" type="xs:string"/><xs:choice`}, "Odd", `local out = ""
		for _, pair in ipairs(soap.children(args)) do out = out .. pair.name .. "=" .. pair[2] .. " " end
		return { out = out }`)
	setup.SoapConfig = `<operations><operation name="Odd" replay_key="id"/></operations>`
	g := setup.Start(t)
	first := g.Post(inT("Odd", "<id>1</id><add>x</add><remove>x</remove>")).Want(t, 200, "id=1 add=x remove=x ")
	Equal(t, g.Post(inT("Odd", "<add>x</add><remove>x</remove><id>1</id>")).Body, first.Body)
	g.Post(inT("Odd", "<id>1</id><remove>x</remove><add>x</add>")).Want(t, 500, "different arguments")
	g.Post(inT("Odd", "<id>2</id><remove>x</remove><add>x</add>")).Want(t, 200, "remove=x add=x ")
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
		g := onWSDL(t, c.wsdl, []string{`element="t:GoodResponse"`, `element="t:` + output + `"`}, "Good", "return "+c.result).Start(t)
		response := g.Post(inT("Good", "<a/>"))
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
	setup := onWSDL(t, "abstract-element", []string{`element="t:OddResponse"`, `element="t:Odd"`}, "Odd", `args.create.imsi = args.create.imsi and args.create.imsi + 1 return args`)
	setup.Files["hlr.xsd"], setup.Files["auc.xsd"], setup.Handler = member("urn:hlr", "imsi"), member("urn:auc", "ki"), setup.Handler+`schemas="hlr.xsd, auc.xsd"`
	g := setup.Start(t)
	g.Post(inT("Odd", `<create xmlns="urn:hlr"><imsi>01</imsi></create>`)).Want(t, 200, `<create xmlns="urn:hlr"><imsi>2<`)
	g.Post(inT("Odd", `<create xmlns="urn:auc"><ki>1</ki></create>`)).Want(t, 200, `<create xmlns="urn:auc"><ki>1<`)
	g.Post(inT("Odd", `<create xmlns="urn:auc"><imsi>1</imsi></create>`)).Want(t, 500, "Odd.create: element imsi is not in the schema")
	g.Post(inT("Odd", `<create><imsi>1</imsi></create>`)).Want(t, 500, "several elements have this name")
}

func TestOperationThatIsSetAside(t *testing.T) {
	setup := onWSDL(t, "qname", []string{"xs:QName", "t:Lost"}, "Good", `return { out = "ok" }`)
	dir := filepath.Dir(setup.Write(t))
	Contains(t, tollbridge(t, dir, 0, "check"), `s.wsdl:5: warning: there is no type "Lost"`, `operation "Odd" is not served`)
	Contains(t, tollbridge(t, Files{"scripts/Odd.lua": Script("")}.Write(t, dir), 1, "check"), "but it has the script")
	g := setup.Start(t)
	g.Post(inT("Good", "<a/>")).Want(t, 200)
	g.Post(inT("Odd", "<code/>")).Want(t, 500, "soap:Server", "schema is faulty or not supported")
}

func TestTwoPortsWithOneOperationName(t *testing.T) {
	submit := func(port string) string {
		return Envelope(SOAP11, "", `<submit xmlns="urn:`+port+`"><amount>1</amount><reference>r</reference></submit>`)
	}
	shared := onWSDL(t, "two-ports", nil, "submit", `return { out = "shared" }`)
	for _, command := range []string{"check", "serve"} {
		Contains(t, tollbridge(t, "", 1, command, "--config", shared.Write(t)), "this script would serve both debit.submit and refund.submit")
	}
	own := onWSDL(t, "two-ports", nil, "submit", `return { out = "shared" }`, "debit.submit", `return { out = "urn:debit" }`, "refund.submit", `return { out = "urn:refund" }`)
	own.SoapConfig = `<operations><operation name="submit" replay_key="reference"/></operations>`
	g := own.Start(t)
	Equal(t, g.Post(submit("debit")).Text("out"), "urn:debit")
	g.Post(submit("refund")).Want(t, 500, "already used with different arguments")
	Equal(t, g.Post(strings.Replace(submit("refund"), ">r<", ">r2<", 1)).Text("out"), "urn:refund")
	Contains(t, tollbridge(t, t.TempDir(), 0, "init", ".", "--wsdl", sampleWSDL("two-ports")), "scripts/debit.submit.lua", "scripts/refund.submit.lua")
}

func TestInitIsSmallAndPassesItsOwnTests(t *testing.T) {
	paths, err := filepath.Glob(sampleWSDL("*"))
	Must(t, err)
	for _, path := range paths {
		dir := starter(t, nil, "--wsdl", path)
		tollbridge(t, dir, 0, "check")
		tollbridge(t, dir, 0, "test")
		tollbridge(t, FinishSkeletons(t, dir), 0, "test")
		if strings.Contains(path, "recursive") {
			Equal(t, strings.Count(ReadFile(t, dir+"/scripts/Get.lua"), "\n") < 150, true)
			Contains(t, ReadFile(t, dir+"/n2svcd.xml"), `validation="strict"`)
		}
	}
}
