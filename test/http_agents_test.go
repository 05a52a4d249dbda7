package test

import (
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// httpPartner notes each request as a line, and answers as its path says.
type httpPartner struct {
	Output
	port string
}

func startPartner(t *testing.T) *httpPartner {
	p := &httpPartner{}
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	p.port = Port(server.Listener)
	return p
}

func (p *httpPartner) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	content, _ := io.ReadAll(r.Body)
	fmt.Fprintf(p, "%s %s %s %v\n", r.Method, r.RequestURI, content, r.Header)
	switch r.URL.Path[strings.LastIndexByte(r.URL.Path, '/')+1:] {
	case "cut":
		panic(http.ErrAbortHandler)
	case "slow":
		<-r.Context().Done()
	case "large":
		fmt.Fprint(w, strings.Repeat("x", 2<<20))
	case "moved":
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	case "missing":
		http.NotFound(w, r)
	default:
		w.Header().Set("Content-Type", "text/plain")
		fmt.Fprintf(w, "got %s", content)
	}
}

func (p *httpPartner) count(text string) int { return strings.Count(p.String(), text) }

const httpModules = `local rest, soap_agent = require "n2.n2svcd.rest_agent", require "n2.n2svcd.soap_agent" `

// trying makes a gateway that gives the result or the error of each expression.
func trying(t *testing.T, params Params, expressions ...string) (*Gateway, func(int) string) {
	files := Files{}
	for i, expression := range expressions {
		files[fmt.Sprintf("scripts/Op%d.lua", i)] = httpModules + Script(`local _, said = pcall(function() return `+expression+` end) return { said = said }`)
	}
	g := Setup{Partner: params, Files: files}.Start(t)
	return g, func(i int) string { return g.Call(fmt.Sprint("Op", i), "").Want(t, 200).Text("said") }
}

func TestRESTRequests(t *testing.T) {
	p := startPartner(t)
	g, said := trying(t, Params{"remote_port": p.port, "path": "/v1/", "username": "gw", "password": "p"},
		`rest.request { path = { "users", "a/b?c#d %", 7 }, query = { q = "a&b=c", n = { 1, 2 } }, http_headers = { ["x-a"] = "1" } }.code`,
		`rest.request { method = "put", path = "/a/b", content = "{}", http_headers = { { name = "X-B", value = "2" } } }.content`,
		`rest.request { path = "moved" }.http_headers.location`,
	)
	Equal(t, said(0)+said(1)+said(2), "200got {}/elsewhere")
	Contains(t, p.String(), "GET /v1/users/a%2Fb%3Fc%23d%20%25/7?n=1&n=2&q=a%26b%3Dc", "X-A:[1]", "Authorization:[Basic Z3c6cA==]",
		"PUT /v1/a/b {}", "Content-Type:[application/json]", "X-B:[2]")
	Equal(t, p.count("\n"), 3)
	Equal(t, g.Metric(`tollbridge_http_requests_total{app="RestPartner",outcome="2xx"}`), 2)
}

func TestAScriptsTextCannotBreakOut(t *testing.T) {
	p := startPartner(t)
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
		_, said := trying(t, Params{"remote_port": p.port, "username": "gw"}, request)
		Contains(t, said(0), want)
	}
	Equal(t, p.String(), "")
}

func TestARequestThatMayHaveArrivedIsNotSentAgain(t *testing.T) {
	p := startPartner(t)
	// Each follows one that leaves a connection in the pool, on which net/http would try again.
	const warm = `rest.request {} and `
	_, said := trying(t, Params{"remote_port": p.port},
		warm+`rest.request { path = "cut" }`,
		warm+`rest.request { path = "cut", content = "x", http_headers = { ["Idempotency-Key"] = "k" } }`,
		warm+`rest.request { path = "cut", method = "POST", http_headers = { ["x-idempotency-key"] = "k" } }`,
	)
	for i := range 3 {
		Contains(t, said(i), "rest: lost")
		Equal(t, p.count("/cut"), i+1)
	}
	Contains(t, p.String(), "Idempotency-Key:[k]")
}

func TestKindsOfHTTPError(t *testing.T) {
	p := startPartner(t)
	const call = `soap_agent.request { message_name = "A", path = `
	_, said := trying(t, Params{"remote_port": p.port}, `rest.request { path = "large" }`, call+`"plain" }`, call+`"missing" }`, call+`"moved" }`)
	for i, want := range []string{"rest: malformed", "soap: malformed: the response is not acceptable XML", "soap: unavailable", "soap: malformed: HTTP status 307"} {
		Contains(t, said(i), want)
	}
	_, said = trying(t, Params{"remote_port": FreePort(t)}, `rest.request {}`)
	Contains(t, said(0), "rest: unavailable")
	_, said = trying(t, Params{"remote_port": p.port, "server_timeout": "0.5"}, `rest.request { path = "slow" }`)
	Contains(t, said(0), "rest: timeout")
}

func TestHTTPSChecksTheServer(t *testing.T) {
	p := &httpPartner{}
	server := httptest.NewTLSServer(p)
	defer server.Close()
	dir := Files{"ca.pem": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))}.Write(t, t.TempDir())
	_, said := trying(t, Params{"remote_port": Port(server.Listener), "ssl": "yes"}, `rest.request {}.code`)
	Contains(t, said(0), "rest: unavailable", "certificate")
	_, said = trying(t, Params{"remote_port": Port(server.Listener), "ssl": "yes", "ssl.SSL_ca_file": dir + "/ca.pem"}, `rest.request {}.code`)
	Equal(t, said(0), "200")
}

func TestAResumeDoesNotCallTwice(t *testing.T) {
	p, ocs := startPartner(t), newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Partner = Params{"remote_port": p.port}
	setup.Files["scripts/Sell.lua"] = httpModules + `local charging = require "charging" return require("n2.n2svcd").handler(function(args)
		local order = rest.request { path = "order", content = args.reference }
		rest.deliver { path = "note" }
		charging.pay("DIRECT_DEBITING", args)
		return { order = order.content }
	end, { replay_key = "reference" })`
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "Sell", "r1")
	g.Settle(g.AwaitOutcome(t, "r1", "unknown"), `{"carried_out": true}`).Want(t, 200)
	g.Call("Sell", Payment(subscriber, "2.50", "r1")).Want(t, 200, "got r1")
	Eventually(t, "no delivery waits", func() bool { return g.Get(g.AdminURL+"api/timers").Body == "[]\n" })
	Equal(t, fmt.Sprint(p.count("/order"), p.count("/note")), "1 1")
}

func TestAPostWithNoResponseIsListed(t *testing.T) {
	p := startPartner(t)
	script := func(method string) string {
		return httpModules + `return require("n2.n2svcd").handler(function(args)
			rest.request { method = "` + method + `", path = "cut", content = args.key }
		end, { replay_key = "key" })`
	}
	g := Setup{Partner: Params{"remote_port": p.port}, Files: Files{"scripts/Post.lua": script("POST"), "scripts/Get.lua": script("GET")}}.Start(t)
	for range 2 {
		g.Call("Post", "<key>k1</key>").Want(t, 500, "outcome is unknown")
		g.Call("Get", "<key>k2</key>").Want(t, 500)
	}
	Equal(t, fmt.Sprint(p.count("POST /cut"), p.count("GET /cut"), len(g.Outcomes(t))), "1 2 1")
	id := g.AwaitOutcome(t, "k1", "unknown")
	Contains(t, p.String(), "X-Request-Id:["+g.Outcomes(t)[0].SessionID+"]")
	g.Get(g.AdminURL+"api/outcomes/"+id).Want(t, 200, `"request": "POST /cut\nk1"`)
	g.Get(g.AdminURL+"?outcome="+id).Want(t, 200, "POST /cut")
	g.Settle(id, `{"carried_out": true}`).Want(t, 200)
	g.Call("Post", "<key>k1</key>").Want(t, 500, "has no response to give", "was carried out")
	Equal(t, p.count("POST /cut"), 1)
}

func TestASlowPartnerDelaysNoOtherAndNoTimer(t *testing.T) {
	p := startPartner(t)
	g := Setup{Partner: Params{"remote_port": p.port, "server_timeout": "3600"}, Files: Files{
		"scripts/Flood.lua": httpModules + Script(`for _ = 1, 300 do rest.deliver { path = "slow" } end`),
		"scripts/Other.lua": Script(`require("tollbridge.timer").set("t", 0, "Tick")`),
		"timers/Tick.lua":   httpModules + Script(`soap_agent.deliver { message_name = "Note", path = "other" }`),
	}}
	instance := binary.Start(t, nil, "--config", g.Write(t))
	instance.Call("Flood", "").Want(t, 200)
	Eventually(t, "the slow partner's lane is full", func() bool { return p.count("/slow") == 16 })
	instance.Call("Other", "").Want(t, 200)
	p.Await(t, "/other")
	Equal(t, p.count("/slow"), 16)
}

func TestCheckKnowsTheHTTPAgents(t *testing.T) {
	setup := Setup{Partner: Params{}, Files: Files{"scripts/Op.lua": httpModules + Script("\nrest.request { route = 'crm' }\nsoap_agent.deliver { mesage_name = 'A' }\nrest.send {}")}}
	Contains(t, tollbridge(t, "", 1, "check", "--config", setup.Write(t)),
		`Op.lua:2: there is no route "crm"`, `Op.lua:3: a request has no field "mesage_name" (did you mean message_name?)`, "Op.lua:4: n2.n2svcd.rest_agent has no member send")
}

func TestHandlerTestsScriptSOAPAnswers(t *testing.T) {
	setup := Setup{Partner: Params{}, Files: Files{
		"scripts/Op.lua": httpModules + Script(`local r = soap_agent.request { message_name = "Ask", args = { n = 1 } } return r.args or r.fault`),
		"op_test.lua": `local test = require "tollbridge.test"
			test.case("good", function()
				local run = test.call("Op", {}, { http_answers = { { args = { a = "b" } } } })
				test.match(run, { response = { a = "b" }, http_requests = { { app = "SoapPartner", args = { n = "1" } } } })
				run = test.call("Op", {}, { http_answers = { { fault = { code = "Client", reason = "no" } } } })
				test.equal(run.response, { code = "Client", reason = "no" })
			end)
			test.case("bad", function() test.call("Op", {}) end)`,
	}}
	Contains(t, tollbridge(t, "", 1, "test", "--config", setup.Write(t)), "1 of 2 cases failed", "HTTP requests made: 1; http_answers in the test: 0")
}

func TestTheSubscriptionsExample(t *testing.T) {
	example := Root() + "/examples/subscriptions"
	Equal(t, tollbridge(t, example, 0, "check"), "n2svcd.xml: ok\n")
	Contains(t, tollbridge(t, example, 0, "test"), "8 passed")
}

// Earlier releases ignored these applications, so an n2svcd file may have any.
func TestAServerWithNoRouteIsOnlyWarnedOf(t *testing.T) {
	path := Setup{
		Logic:        Params{"default_rest_app_name": "Gone"},
		Applications: `<application name="Old" module="RestClientApp"/>`,
	}.Write(t)
	Contains(t, tollbridge(t, filepath.Dir(path), 0, "check"), `warning: application "Old" is ignored`, "scripts cannot use REST without")
}
