package envelope_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"unicode/utf16"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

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

func utf16Text(text string, bigEndian bool) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func gzipped(text string) string {
	var out bytes.Buffer
	writer := gzip.NewWriter(&out)
	_, _ = io.WriteString(writer, text)
	writer.Close()
	return out.String()
}

func multipart(parts ...string) string {
	return "--B\r\n" + strings.Join(parts, "\r\n--B\r\n") + "\r\n--B--\r\n"
}

const (
	mtomLabel = `multipart/related; type="application/xop+xml"; boundary=B; start="<root>"; start-info="text/xml"`
	mtomRoot  = "Content-ID: <root>\r\nContent-Type: application/xop+xml; charset=utf-8; type=\"text/xml\"\r\n\r\n"
)

func TestEverySpellingGivesTheCleanResponse(t *testing.T) {
	g := Setup{Files: Files{"scripts/Echo.lua": Script("return args")}}.Start(t)
	clean := Envelope(SOAP11, "", Operation("Echo", "<t>café\nau lait</t>"))
	want := g.Post(clean).Want(t, 200, "<t>café\nau lait</t>").Body
	latin, declared := strings.Replace(clean, "é", "\xE9", 1), `<?xml version="1.0" encoding="%s"?>`
	for name, c := range map[string]struct{ body, label, encoding string }{
		"UTF-8 mark":          {body: "\uFEFF" + clean},
		"UTF-16LE":            {body: utf16Text("\uFEFF"+clean, false), label: "text/xml; charset=utf-16"},
		"UTF-16BE by label":   {body: utf16Text(clean, true), label: "text/xml; charset=utf-16be"},
		"Latin-1 by label":    {body: latin, label: `text/xml; charset="ISO-8859-1"`},
		"Latin-1 declared":    {body: fmt.Sprintf(declared, "iso-8859-1") + latin, label: "text/xml"},
		"identity":            {body: clean, encoding: "identity"},
		"UTF-8 called UTF-16": {body: fmt.Sprintf(declared, "utf-16") + clean, label: "text/xml"},
		"blank lines first":   {body: "\r\n\n " + fmt.Sprintf(declared, "UTF-8") + "<!-- c -->" + clean + "\n"},
		"CRLF":                {body: strings.ReplaceAll(clean, "\n", "\r\n")},
		"CR":                  {body: strings.ReplaceAll(clean, "\n", "\r")},
		"references":          {body: strings.Replace(clean, "é\n", "&#233;&#xA;", 1)},
		"form label":          {body: clean, label: "application/x-www-form-urlencoded"},
		"gzip":                {body: gzipped(clean), encoding: "gzip"},
		"MTOM":                {body: multipart("Content-ID: <other>\r\n\r\nunused", mtomRoot+clean), label: mtomLabel},
	} {
		headers := []string{"Content-Encoding", c.encoding}
		if c.label != "" {
			headers = append(headers, "Content-Type", c.label)
		}
		Equal(t, name+": "+g.Post(c.body, headers...).Body, name+": "+want)
	}
	// A reader of unknown length makes the client send chunks.
	Equal(t, g.Do(http.MethodPost, g.URL, io.MultiReader(strings.NewReader(clean)), "Expect", "100-continue").Body, want)

	g.Post(latin).Want(t, 500, "soap:Client", "byte 0xE9")
	g.Post(fmt.Sprintf(declared, "windows-1252")+latin).Want(t, 500, "soap:Client", "byte 0xE9") // its label says UTF-8
	g.Post(utf16Text(clean, true)).Want(t, 500, "soap:Client")
	g.Post(clean, "Content-Type", "text/xml; charset=klingon").Want(t, 500, "soap:Client", "klingon")
	g.Post(clean, "Content-Encoding", "gzip").Want(t, 500, "soap:Client", "gzip")
	g.Post(mtomRoot+clean, "Content-Type", mtomLabel).Want(t, 500, "soap:Client", "multipart")
	g.Post(gzipped(clean+strings.Repeat(" ", 50<<20)), "Content-Encoding", "gzip").Want(t, 413)
}

func TestMTOMAttachmentIsItsBytes(t *testing.T) {
	g := Shop(map[string]string{"Order": "return { amount = #args.blob, hex = args.blob }"}).Start(t)
	root := mtomRoot + Order(`<amount>1</amount><blob><x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:a%40b"/></blob>`)
	g.Post(multipart(root, "Content-ID: <a@b>\r\nContent-Transfer-Encoding: binary\r\n\r\n\x00\xff\r\n"), "Content-Type", mtomLabel).Want(t, 200, ">00FF0D0A<")
	g.Post(multipart(root), "Content-Type", mtomLabel).Want(t, 500, "soap:Client", "no such attachment")
}

func TestReferences(t *testing.T) {
	g := Setup{Files: Files{"scripts/Show.lua": Script(ShowArgs)}}.Start(t)
	Equal(t, g.Call("Show", `<a id="r1"><n>7</n></a><b href="#r1"/>`).Text("shown"), `{a={n='7'} b={n='7'}}`)
	Equal(t, g.Post(Envelope(SOAP11, "", `<Show><a href="#r"/><b href="#s"/></Show><multiRef id="r"><n>7</n></multiRef><m id="s" href="#r"/>`)).Text("shown"), `{a={n='7'} b={n='7'}}`)
	Equal(t, g.Call("Show", `<link href="http://example.net/"/>`).Text("shown"), `{link={@href='http://example.net/'}}`)

	exploding := `<x id="0">x</x>`
	for i := range 25 {
		exploding += fmt.Sprintf(`<x id="%d"><a href="#%d"/><a href="#%[2]d"/></x>`, i+1, i)
	}
	for arguments, want := range map[string]string{
		`<b href="#none"/>`:                          "not exactly one element",
		`<a id="r"/><a id="r"/><b href="#r"/>`:       "not exactly one element",
		`<a id="r"><b href="#r"/></a>`:               "cyclic",
		`<a id="r" href="#s"/><b id="s" href="#r"/>`: "cyclic",
		exploding: "expand beyond the limit",
		`<a id="r">` + strings.Repeat("x", 500_000) + `</a>` + strings.Repeat(`<b href="#r"/>`, 100): "expand beyond the limit",
	} {
		g.Call("Show", arguments).Want(t, 500, "soap:Client", want)
	}
}
