package test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// restScript wraps a handler's body. It sees request, json, rest and credit.
func restScript(body, options string) string {
	if strings.Contains(body, "credit.") {
		body = `local credit = require "tollbridge.credit" ` + body
	}
	return `local json, rest = require "tollbridge.json", require "tollbridge.rest"
		return require("n2.n2svcd").handler(function(request) ` + body + "\nend, { " + options + " })"
}

func trigger(method, path, script string) string {
	return fmt.Sprintf(`<trigger method=%q path=%q script_name=%q/>`, method, path, script)
}

func TestRESTScriptGetsWhatN2svcdDocuments(t *testing.T) {
	g := Setup{Files: Files{"rest/Echo.lua": restScript(`
		local seen = { request.method, request.uri, request.path, request.query, request.content_type, request.content, request.remote_ip }
		for _, header in ipairs(request.http_headers) do
			if header.name == "X-Mine" or header.name == "Authorization" then seen[#seen + 1] = header.value end
		end
		return { code = 202, content_type = "text/csv", content = table.concat(seen, "|"), http_headers = { { name = "X-Yours", value = "2" } } }`, "")}}.Start(t)

	response := g.REST("PUT", "/a%20b/Echo?x=%31", "text", "Content-Type", "text/plain", "X-Mine", "1", "Authorization", "Basic YTpi").Want(t, 202)
	Equal(t, response.Body, "PUT|/a%20b/Echo?x=%31|/a%20b/Echo|x=%31|text/plain|text|127.0.0.1|1")
	Equal(t, response.Header.Get("Content-Type")+" "+response.Header.Get("X-Yours"), "text/csv 2")
	g.REST("GET", "/Other", "").Want(t, 404, `"request_id"`)
}

func TestRESTTriggersRouteByMethodAndPath(t *testing.T) {
	g := Setup{
		Triggers: trigger("GET", "/things/{id}", "Show") + trigger("GET", "/things/all", "List") + trigger("DELETE", "/things/{id}", "List"),
		Files: Files{
			"rest/Show.lua": restScript(`return { json = { id = request.params.id, query = request.query_args } }`, ""),
			"rest/List.lua": restScript(`return "all"`, ""),
		},
	}.Start(t)

	g.REST("GET", "/things/tel%3A%2B1%2F2?a=1&a=2", "").Want(t, 200, `"id":"tel:+1/2"`, `"a":["1","2"]`)
	g.REST("GET", "/things/all", "").Want(t, 200, "all")
	g.REST("HEAD", "/things/1", "").Want(t, 200)
	for _, path := range []string{"/Show", "/things", "/things/", "/things/1/2"} {
		g.REST("GET", path, "").Want(t, 404)
	}
	Equal(t, g.REST("POST", "/things/1", "").Want(t, 405).Header.Get("Allow"), "GET, HEAD, DELETE")
}

func TestRESTBodiesKeepTheirDigitsOrAreRefusedWithThePlace(t *testing.T) {
	g := Setup{Rest: Params{"max_request_bytes": "2000"}, Files: Files{
		"rest/Op.lua": restScript(`return { json = { got = request.args.a, number = json.number(tostring(request.args.a)) } }`, ""),
	}}.Start(t)
	form := []string{"Content-Type", "application/x-www-form-urlencoded"}

	g.REST("POST", "/Op", `{"a": 0.10}`).Want(t, 200, `"got":"0.10"`, `"number":0.10`)
	g.REST("POST", "/Op", `{"a": 9007199254740993}`).Want(t, 200, `"number":9007199254740993`)
	g.REST("POST", "/Op", `{"a": 1.5e-2}`).Want(t, 200, `"got":"0.015"`)
	g.REST("POST", "/Op", "a=1%2E50&b", form...).Want(t, 200, `"got":"1.50"`)

	g.REST("POST", "/Op", "{\"a\": {\"b\":\n[1, x]}}").Want(t, 400, "line 2", "/a/b/1")
	g.REST("POST", "/Op", `{"a": 1, "a": 2}`).Want(t, 400, "twice")
	g.REST("POST", "/Op", strings.Repeat("[", 100)+strings.Repeat("]", 100)).Want(t, 400, "/0/0", "64 deep")
	g.REST("POST", "/Op", "a=%zz", form...).Want(t, 400, `at \"a\"`)
	g.REST("POST", "/Op", `{"a": 1}`, form...).Want(t, 400, "application/json")
	g.REST("POST", "/Op", strings.Repeat(" ", 2001)).Want(t, 413, "2000")
}

func TestRESTResultsThatWouldMisleadAreNotSent(t *testing.T) {
	results := map[string]string{
		`{ http_headers = { Location = "a\r\nSet-Cookie: b" } }`: "Location",
		`{ http_headers = { ["A\r\nB"] = "c" } }`:                "name",
		`{ http_headers = { ["Content-Length"] = "1" } }`:        "Content-Length",
		`{ content = "a", content_type = "a\nb" }`:               "Content-Type",
		`{ status = 403 }`:               "it has no field",
		`{ code = 99 }`:                  "from 200 to 599",
		`{ code = 204, content = "a" }`:  "has no body",
		`{ json = json.number("1, 2") }`: "decimal",
		`rest.fault { code = 200 }`:      "400 or more",
	}
	for result, logged := range results {
		g := Setup{Files: Files{"rest/Op.lua": restScript("return "+result, "")}}.Start(t)
		Equal(t, g.REST("GET", "/Op", "").Want(t, 500, "nothing was sent").Header.Get("Set-Cookie"), "")
		g.Log.Await(t, logged)
	}
}

// restPayments serves a script that debits 1.00 and then does what follows.
func restPayments(t *testing.T, then, options string) (Setup, func() int) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "100"})
	script := restScript(`local result = credit.debit { msisdn = "`+Subscriber+`", amount = "1.00", currency = "EUR" } `+then, options)
	setup := Setup{Diameter: Params{"remote_port": port}, Triggers: trigger("POST", "/pay/{id}", "Pay"), Files: Files{"rest/Pay.lua": script}}
	return setup, func() int { return len(Ledger(t, ledger.String())) }
}

const restReceipt = `return { code = 201, http_headers = { Location = "/" .. result.payment }, content = result.balance .. "\255" }`

func TestRESTRepeatGetsTheSameResponse(t *testing.T) {
	setup, debits := restPayments(t, restReceipt, `replay_key = "path:id"`)
	g := setup.Start(t)

	first := g.REST("POST", "/pay/a?x=1", `{"a": 1, "b": 2}`).Want(t, 201)
	repeat := g.REST("POST", "/pay/a?x=1", `{"b":2,"a":1}`).Want(t, 201)
	Equal(t, repeat.Body+repeat.Header.Get("Location"), "99.00\xff"+first.Header.Get("Location"))
	g.REST("POST", "/pay/a?x=2", `{"a": 1, "b": 2}`).Want(t, 400, "different arguments")
	g.REST("POST", "/pay/a?x=1", `{"a": 1, "b": "2"}`).Want(t, 400, "different arguments")
	Equal(t, debits(), 1)

	g.REST("POST", "/pay/b?x=1", `{"a": 1, "b": 2}`).Want(t, 201, "98.00")
}

func TestRESTKeyMayBeOptionalButNeverUnfit(t *testing.T) {
	setup, debits := restPayments(t, restReceipt, `replay_key = "order.id", key_optional = true`)
	g := setup.Start(t)
	for _, body := range []string{`{}`, `{}`, `{"order": {"id": 7}}`, `{"order": {"id": 7}}`} {
		g.REST("POST", "/pay/a", body).Want(t, 201)
	}
	g.REST("POST", "/pay/a", `{"order": {"id": [7]}}`).Want(t, 400, "order.id")
	Equal(t, debits(), 3)

	setup, debits = restPayments(t, restReceipt, `replay_key = "http:Idempotency-Key"`)
	g = setup.Start(t)
	g.REST("POST", "/pay/a", "").Want(t, 400, "Idempotency-Key")
	g.REST("POST", "/pay/a", "", "Idempotency-Key", "k").Want(t, 201)
	g.REST("POST", "/pay/b", "", "Idempotency-Key", "k").Want(t, 400, "different arguments")
	Equal(t, debits(), 1)
}

func TestRESTStatusCannotDenyAPayment(t *testing.T) {
	for code, want := range map[int]int{503: 500, 429: 500, 403: 403} {
		setup, _ := restPayments(t, fmt.Sprintf("rest.fault { code = %d }", code), `replay_key = "path:id"`)
		g := setup.Start(t)
		response := g.REST("POST", "/pay/a", "").Want(t, want)
		Contains(t, response.Body+response.Header.Get("Tollbridge-Notice"), "Your payment of 1.00 EUR was taken")
		g.Get(g.AdminURL+"api/outcomes").Want(t, 200, `"Pay"`)
	}
}

func TestOnErrorWordsFaultsButKeepsTheirMeaning(t *testing.T) {
	setup, _ := restPayments(t, `error("a typo")`, `replay_key = "path:id"`)
	setup.RestHandler = `on_error="errors" echo_headers="x-correlator"`
	setup.RestConfig = `<users><user name="shop" password="p"/></users>`
	setup.Files["lib/errors.lua"] = `return function(problem, request) return { code = 422, content = problem.status .. request.path } end`
	g := setup.Start(t)

	Equal(t, g.REST("POST", "/no", "", "X-Correlator", "c").Want(t, 422, "401/no").Header.Get("X-Correlator"), "c")
	g.REST("POST", "/no", "", Basic("shop:p")...).Want(t, 422, "404/no")
	g.REST("POST", "/pay/a", "", Basic("shop:p")...).Want(t, 500, "Your payment of 1.00 EUR was taken")
	g.Log.Await(t, "it gave the status 422 in place of 500")
}

func TestOneUserHasOneHistoryForBothServices(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "10"})
	const users = `<users><user name="shop" id="shop" password="p"/><user name="other" id="other" password="p"/></users>`
	files := Example(t)
	files["rest/Back.lua"] = restScript(`local result = credit.refund { msisdn = "`+Subscriber+`", amount = "2", currency = "EUR" }
		return result.reason or result.status`, `replay_key = "query:ref"`)
	g := Setup{Files: files, Diameter: Params{"remote_port": port}, SoapConfig: users, RestConfig: users}.Start(t)

	g.Call("ChargeAmount", Payment(Subscriber, "3", "r"), Basic("shop:p")...).Want(t, 200)
	g.REST("POST", "/Back?ref=1", "", Basic("other:p")...).Want(t, 200, "exceeds_payment")
	g.REST("POST", "/Back?ref=1", "", Basic("shop:p")...).Want(t, 200, "granted")
	g.Call("RefundAmount", Payment(Subscriber, "2", "s"), Basic("shop:p")...).Want(t, 500, "ExceedsCharge")
	Equal(t, g.Metric(`tollbridge_rest_user_requests_total{outcome="ok",user="shop"}`), 1)
}

func TestSOAPKeyMayBeAnHTTPHeader(t *testing.T) {
	g := Setup{SoapConfig: `<users><user name="a" password="p"/></users>`, Files: Files{
		"scripts/Op.lua": counting("ref: string", `, { replay_key = "http:Idempotency-Key" }`),
	}}.Start(t)
	call := func(key string) Response {
		return g.Call("Op", "<ref>1</ref>", append(Basic("a:p"), "Idempotency-Key", key)...)
	}
	Equal(t, call("1").Want(t, 200).Body, call("1").Body)
	Equal(t, call("1").Body == call("2").Body, false)
	call("").Want(t, 500, "Idempotency-Key is missing")
}

func TestCheckKnowsTriggersAndTheirKeys(t *testing.T) {
	pays := `credit.debit { msisdn = "1", amount = "1", currency = "EUR" }`
	for want, setup := range map[string]Setup{
		"there is no script Pya.lua (did you mean Pay?)": {Triggers: trigger("POST", "/a", "Pya"), Files: Files{"rest/Pay.lua": restScript("", "")}},
		"needs {id} in the path":                         {Triggers: trigger("POST", "/a", "Pay"), Files: Files{"rest/Pay.lua": restScript("", `replay_key = "path:id"`)}},
		"an earlier trigger takes the same requests":     {Triggers: trigger("GET", "/{a}", "Pay") + trigger("get", "/{b}", "Pay"), Files: Files{"rest/Pay.lua": restScript("", "")}},
		"is not a path such as":                          {Triggers: trigger("GET", "/{a", "Pay"), Files: Files{"rest/Pay.lua": restScript("", "")}},
		`there is no module "errors"`:                    {RestHandler: `on_error="errors"`, Files: Files{"rest/Pay.lua": restScript("", "")}},
		"replay key":                                     {Diameter: Params{}, Files: Files{"rest/Pay.lua": restScript(pays, "")}},
		"anonymous":                                      {Rest: Params{"local_host": "0.0.0.0"}, Files: Files{"rest/Pay.lua": restScript("", "")}},
	} {
		Contains(t, Tollbridge(t, "", 1, "check", "--strict", "--config", setup.Write(t)), want)
	}
}

func TestConsoleShowsARESTCallWithoutItsSecrets(t *testing.T) {
	setup, _ := restPayments(t, `return { code = 201, json = { balance = result.balance } }`, `replay_key = "path:id"`)
	setup.Logic = Params{"trace_level": "1"}
	g := setup.Start(t)
	id := g.REST("POST", "/pay/a", `{"note": "a game", "password": "hunter2"}`).Want(t, 201).Header.Get("X-Request-Id")
	page := g.Get(g.AdminURL+"?trace="+id).Want(t, 200, "POST /pay/a", "note = a game", "Credit-Control", "201 Created", "balance = 99.00")
	Lacks(t, page.Body, "hunter2")
}
