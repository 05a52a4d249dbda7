package httpclient_test

import (
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// trying makes a gateway that gives the result or the error of each expression.
func trying(t *testing.T, params Params, expressions ...string) (*Gateway, func(int) string) {
	files := Files{}
	for i, expression := range expressions {
		files[fmt.Sprintf("scripts/Op%d.lua", i)] = HTTPModules + Script(`local _, said = pcall(function() return `+expression+` end) return { said = said }`)
	}
	g := Setup{HTTPClient: params, Files: files}.Start(t)
	return g, func(i int) string { return g.Call(fmt.Sprint("Op", i), "").Want(t, 200).Text("said") }
}

func TestRESTRequests(t *testing.T) {
	p := StartHTTPServer(t)
	g, said := trying(t, Params{"remote_port": p.Port, "path": "/v1/", "username": "gw", "password": "p"},
		`rest.request { path = { "users", "a/b?c#d %", 7 }, query = { q = "a&b=c", n = { 1, 2 } }, http_headers = { ["x-a"] = "1" } }.code`,
		`rest.request { method = "put", path = "/a/b", content = "{}", http_headers = { { name = "X-B", value = "2" } } }.content`,
		`rest.request { path = "moved" }.http_headers.location`,
	)
	Equal(t, said(0)+said(1)+said(2), "200got {}/elsewhere")
	Contains(t, p.String(), "GET /v1/users/a%2Fb%3Fc%23d%20%25/7?n=1&n=2&q=a%26b%3Dc", "X-A:[1]", "Authorization:[Basic Z3c6cA==]",
		"PUT /v1/a/b {}", "Content-Type:[application/json]", "X-B:[2]")
	Equal(t, p.Count("\n"), 3)
	Equal(t, g.Metric(`tollbridge_http_requests_total{app="RestPartner",outcome="2xx"}`), 2)
}

func TestAScriptsTextCannotBreakOut(t *testing.T) {
	p := StartHTTPServer(t)
	for request, want := range map[string]string{
		`rest.request { path = "a/../admin" }`:                           "rest: invalid: path",
		`rest.request { path = { "a", "../admin" } }`:                    "rest: invalid: path",
		`rest.request { path = { "..;" } }`:                              "rest: invalid: path",
		`rest.request { path = { "users", "" } }`:                        "a segment is empty",
		`rest.request { path = "//other.example.net/" }`:                 "rest: invalid: path",
		`rest.request { query = "a=1 HTTP/1.1\r\n" }`:                    "must be escaped",
		`rest.request { http_headers = { a = "1\r\nHost: x" } }`:         "line break",
		`rest.request { http_headers = { ["a: b"] = "1" } }`:             "not a header's name",
		`rest.request { http_headers = { host = "x" } }`:                 "the gateway sets host",
		`rest.request { http_headers = { authorization = "x" } }`:        "the configuration of RestPartner sets",
		`rest.deliver { content_type = "a\nb", content = "x" }`:          "line break",
		`rest.request { method = "GET / HTTP/1.1" }`:                     "is not one of",
		`rest.request { host = "x" }`:                                    `no field "host"`,
		`rest.request { route = "other" }`:                               "there is no route",
		`rest.request { query = { n = 2^60 } }`:                          "too large to be exact",
		`soap_agent.request { message_name = "A><B" }`:                   "soap: invalid: message_name",
		`soap_agent.request { message_name = "A", action = '" evil="' }`: "has a quote",
	} {
		_, said := trying(t, Params{"remote_port": p.Port, "username": "gw"}, request)
		Contains(t, said(0), want)
	}
	Equal(t, p.String(), "")
}

func TestARequestThatMayHaveArrivedIsNotSentAgain(t *testing.T) {
	p := StartHTTPServer(t)
	// Each follows one that leaves a connection in the pool, on which net/http would try again.
	const warm = `rest.request {} and `
	_, said := trying(t, Params{"remote_port": p.Port},
		warm+`rest.request { path = "cut" }`,
		warm+`rest.request { path = "cut", content = "x", http_headers = { ["Idempotency-Key"] = "k" } }`,
		warm+`rest.request { path = "cut", method = "POST", http_headers = { ["x-idempotency-key"] = "k" } }`,
	)
	for i := range 3 {
		Contains(t, said(i), "rest: lost")
		Equal(t, p.Count("/cut"), i+1)
	}
	Contains(t, p.String(), "Idempotency-Key:[k]")
}

func TestKindsOfHTTPError(t *testing.T) {
	p := StartHTTPServer(t)
	const call = `soap_agent.request { message_name = "A", path = `
	_, said := trying(t, Params{"remote_port": p.Port}, `rest.request { path = "large" }`, call+`"plain" }`, call+`"missing" }`, call+`"moved" }`)
	for i, want := range []string{"rest: malformed", "soap: malformed: the response is not acceptable XML", "soap: unavailable", "soap: malformed: HTTP status 307"} {
		Contains(t, said(i), want)
	}
	_, said = trying(t, Params{"remote_port": FreePort(t)}, `rest.request {}`)
	Contains(t, said(0), "rest: unavailable")
	_, said = trying(t, Params{"remote_port": p.Port, "server_timeout": "0.5"}, `rest.request { path = "slow" }`)
	Contains(t, said(0), "rest: timeout")
}

func TestHTTPSChecksTheServer(t *testing.T) {
	p := &HTTPServer{}
	server := httptest.NewTLSServer(p)
	defer server.Close()
	dir := Files{"ca.pem": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))}.Write(t, t.TempDir())
	_, said := trying(t, Params{"remote_port": Port(server.Listener), "ssl": "yes"}, `rest.request {}.code`)
	Contains(t, said(0), "rest: unavailable", "certificate")
	_, said = trying(t, Params{"remote_port": Port(server.Listener), "ssl": "yes", "ssl.SSL_ca_file": dir + "/ca.pem"}, `rest.request {}.code`)
	Equal(t, said(0), "200")
}
