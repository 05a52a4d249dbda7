package binding_test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestNilsWithoutASchema(t *testing.T) {
	g := Setup{Files: Files{"scripts/Echo.lua": Script(`n2svcd.write_edr("E", args)
		return { value = args.value, sent = soap.is_nil(args, "one"), absent = soap.is_nil(args, "none"), one = args.one == nil }`)}}.Start(t)
	g.Post(InT("Echo", nilValue+`<value>2</value><one xsi:nil="true"/>`)).Want(t, 200, `xsi:nil="true"></value><value>2</value><sent>true</sent><absent>false</absent><one>true<`)
	Contains(t, g.Records.String(), `"value":[null,"2"]`)
}

func TestXMLBecomesLua(t *testing.T) {
	g := Setup{Files: Files{"scripts/Show.lua": Script(ShowArgs)}}.Start(t)
	for arguments, want := range map[string]string{
		``:                                 `{}`,
		`<n>007</n><m>+0015550100</m>`:     `{m='+0015550100' n='007'}`,
		`<a>1</a><b>x</b><a>2</a><a>3</a>`: `{a={'1' '2' '3'} b='x'}`,
		`<a><n>1</n></a><a><n>2</n></a>`:   `{a={{n='1'} {n='2'}}}`,
		`<p:a xmlns:p="urn:p"> x </p:a>`:   `{a=' x '}`,
		`<a unit="EUR">5</a><b id="7"/>`:   `{a={#text='5' @unit='EUR'} b={@id='7'}}`,
		"\n <a>\n  <b/>\n </a>\n":          `{a={b=''}}`,
		`<a>x<b/>y</a>`:                    `{a={#text='xy' b=''}}`,

		`<note ` + DeclareI + ` i:nil="1"/><other/>`:           `{other=''}`,
		`<n ` + DeclareI + ` i:nil="false" i:type="int">7</n>`: `{n='7'}`,
		`<t>a<![CDATA[<b>]]>&#x63;<!-- d -->&amp;</t>`:         `{t='a<b>c&'}`,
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
