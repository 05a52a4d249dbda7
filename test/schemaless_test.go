package test

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const xsi = `xmlns:i="http://www.w3.org/2001/XMLSchema-instance"`

// showArgs is a handler's body that returns its arguments, sorted and with their types showing.
const showArgs = `
	local function show(v)
		if type(v) == "string" then return "'" .. v .. "'" elseif type(v) ~= "table" then return tostring(v) end
		local parts = {}
		for k, item in pairs(v) do parts[#parts + 1] = (type(k) == "string" and k .. "=" or "") .. show(item) end
		if #v == 0 then table.sort(parts) end
		return "{" .. table.concat(parts, " ") .. "}"
	end
	return { shown = show(args) }`

func TestXMLBecomesLua(t *testing.T) {
	g := Setup{Files: Files{"scripts/Show.lua": Script(showArgs)}}.Start(t)
	for arguments, want := range map[string]string{
		``:                                 `{}`,
		`<n>007</n><m>+0015550100</m>`:     `{m='+0015550100' n='007'}`,
		`<a>1</a><b>x</b><a>2</a><a>3</a>`: `{a={'1' '2' '3'} b='x'}`,
		`<a><n>1</n></a><a><n>2</n></a>`:   `{a={{n='1'} {n='2'}}}`,
		`<p:a xmlns:p="urn:p"> x </p:a>`:   `{a=' x '}`,
		`<a unit="EUR">5</a><b id="7"/>`:   `{a={#text='5' @unit='EUR'} b={@id='7'}}`,
		"\n <a>\n  <b/>\n </a>\n":          `{a={b=''}}`,
		`<a>x<b/>y</a>`:                    `{a={#text='xy' b=''}}`,

		`<note ` + xsi + ` i:nil="1"/><other/>`:           `{other=''}`,
		`<n ` + xsi + ` i:nil="false" i:type="int">7</n>`: `{n='7'}`,
		`<t>a<![CDATA[<b>]]>&#x63;<!-- d -->&amp;</t>`:    `{t='a<b>c&'}`,
	} {
		Equal(t, g.Call("Show", arguments).Want(t, 200).Text("shown"), want)
	}
}

func TestLuaBecomesXML(t *testing.T) {
	cases := []struct{ result, want string }{
		{`nil`, ``},
		{`{ z = 1, a = "x", m = true }`, `<z>1</z><a>x</a><m>true</m>`},
		{`{ n = 15555550142, f = 1234567.5, tiny = 0.00000007 }`, `<n>15555550142</n><f>1234567.5</f><tiny>0.00000007</tiny>`},
		{`{ item = { "a", { n = 1 } }, none = {}, empty = "" }`, `<item>a</item><item><n>1</n></item><empty></empty>`},
		{`{ a = { ["#text"] = 5, ["@unit"] = 'E"\n' } }`, `<a unit="E&quot;&#10;">5</a>`},
		{`{ t = "<&]]>\r" }`, `<t>&lt;&amp;]]&gt;&#13;</t>`},
		{`{ ["{urn:other}a"] = { b = 1 }, c = 2 }`, `<a xmlns="urn:other"><b>1</b></a><c>2</c>`},
	}
	for _, c := range cases {
		g := Setup{Files: Files{"scripts/Op.lua": Script("return " + c.result)}}.Start(t)
		g.Call("Op", "").Want(t, 200, `<soap:Body><OpResponse xmlns="urn:example:charging">`+c.want+`</OpResponse></soap:Body>`)
	}
}

func TestResultThatXMLCannotHoldIsAServerFaultAndTheLogNamesThePath(t *testing.T) {
	cases := []struct{ body, logged string }{
		{`return { a = { b = { "x", "\1" } } }`, `OpResponse.a.b[2]: character U+0001`},
		{`return { a = "\255" }`, `OpResponse.a: byte 0xFF`},
		{`return { a = { ["not a name"] = 1 } }`, `OpResponse.a: the key \"not a name\" is not an XML name`},
		{`return { ["a><b"] = 1 }`, `is not an XML name`},
		{`return { ["@xmlns"] = "x" }`, `not a name for an attribute`},
		{`return { a = print }`, `OpResponse.a: a function`},
		{`return { a = 0/0 }`, `OpResponse.a: the number`},
		{`return { a = 9007199254740993 }`, `may have lost digits`},
		{`return { a = { 1, nil, 3 } }`, `with no gaps`},
		{`local t = {} t[5000000] = 1 return { a = t }`, `with no gaps`},
		{`return "text"`, `it must return a table`},
		{`local t = {} t.t = t return t`, `contains itself`},
		{`local t = { x = "y" } for _ = 1, 40 do t = { a = t, b = t } end return t`, `larger than 16 MiB`},
		{`soap.fault { reason = "r", detail = { a = print } }`, `detail.a: a function`},
	}
	for _, c := range cases {
		g := Setup{Files: Files{"scripts/Op.lua": Script(c.body)}}.Start(t)
		g.Call("Op", "").Want(t, 500, "soap:Server", "internal error")
		Contains(t, g.Log.String(), c.logged)
	}
}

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

func TestBadRequestsGetAClientFaultThatNamesTheCause(t *testing.T) {
	g := Setup{Files: Files{
		"scripts/Op.lua": Script(""), "scripts/Op_test.lua": Script(""), "scripts/sub/Deep.lua": Script(""), "lib/util.lua": Script(""),
	}}.Start(t)
	call := func(arguments string) string { return Envelope(SOAP11, "", Operation("Op", arguments)) }
	for body, want := range map[string]string{
		"":                                 "expected an XML element",
		`plain text`:                       "expected an XML element",
		"<a/>":                             "must be a SOAP Envelope",
		call("\n\n<a></b>"):                "line 3: expected &lt;/a&gt;",
		call("<a>AT&T</a>"):                "write &amp;amp;",
		call("<a>\xE9</a>"):                "byte 0xE9 is not valid UTF-8",
		call("") + "<more/>":               "after the end",
		Envelope(SOAP11, "", ""):           "the Body is empty",
		Envelope(SOAP11, "", "<No/>"):      "no operation named &quot;No&quot;",
		Envelope(SOAP11, "", "<Op_test/>"): "no operation named",
		Envelope(SOAP11, "", "<Deep/>"):    "no operation named",
		Envelope(SOAP11, "", "<util/>"):    "no operation named",

		`<Envelope xmlns="` + SOAP11 + `"/>`:                         "no Body",
		`<!DOCTYPE a [<!ENTITY x "y">]>` + call(""):                  "DOCTYPE is not allowed",
		call(strings.Repeat("<a>", 62) + strings.Repeat("</a>", 62)): "limit of 64",
		call(strings.Repeat("<a/>", 100_000)):                        "limit of 100000 elements",
	} {
		response := g.Post(body).Want(t, 500, "soap:Client", want)
		Equal(t, response.Header.Get("X-Request-Id") != "", true)
	}
	g.Post(call(strings.Repeat("<a>", 61)+strings.Repeat("</a>", 61))).Want(t, 200)
	Equal(t, strings.Count(g.Metrics(), "\ntollbridge_soap_requests_total{"), 2)
}

func TestSizeLimit(t *testing.T) {
	body := Envelope(SOAP11, "", Operation("Op", ""))
	g := Setup{Soap: Params{"max_request_bytes": "1000"}, Files: Files{"scripts/Op.lua": Script("")}}.Start(t)
	g.Post(body+strings.Repeat(" ", 1000-len(body))).Want(t, 200)
	g.Post(body+strings.Repeat(" ", 1001-len(body))).Want(t, 413, "soap:Client", "limit of 1000 bytes")
}

func TestRequestArgument(t *testing.T) {
	g := Setup{Handler: `path="/pay"`, Soap: Params{"trusted_proxies": "127.0.0.0/8"}, Files: Files{
		"scripts/Op.lua": Script("args = request " + showArgs),
	}}.Start(t)
	body := Envelope(SOAP11, "<Tenant>t1</Tenant>", Operation("Op", ""))
	response := g.Do(http.MethodPost, g.URL+"pay?a=b", strings.NewReader(body),
		"X-Custom", "c", "Authorization", "Basic hidden", "X-Forwarded-For", "198.51.100.1, 192.0.2.9").Want(t, 200)
	Contains(t, response.Text("shown"), "id='"+response.Header.Get("X-Request-Id"), "message_name='Op'",
		"message_namespace='urn:example:charging'", "method='POST'", "path='/pay'", "query='a=b'", "uri='/pay?a=b'",
		"remote_ip='192.0.2.9'", "remote_port=", "x-custom='c'", "soap_headers={Tenant='t1'}")
	Lacks(t, response.Body, "hidden")
	g.Post(body).Want(t, 404, "/pay")
}
