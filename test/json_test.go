package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const withJSON = `json="yes"`

func jsonPayment(amount, reference string) string {
	return fmt.Sprintf(`{"reference": %q, "amount": %s, "msisdn": %q}`, reference, amount, subscriber)
}

// outcomeIn gives the member of a fault that describes its key.
func outcomeIn(t *testing.T, r Response) string {
	t.Helper()
	var problem struct {
		Status  int
		Outcome string
	}
	Must(t, json.Unmarshal([]byte(r.Body), &problem))
	Equal(t, fmt.Sprint(problem.Status, r.Header.Get("Content-Type")), fmt.Sprint(r.Status, "application/problem+json"))
	return problem.Outcome
}

func TestAReferenceIsChargedOnceByJSONAndSOAP(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Handler: withJSON}.Start(t)
	first := g.JSON("ChargeAmount", jsonPayment("1.50", "a")).Want(t, 200, `"amount":"1.50","balance":"8.50"`)
	Equal(t, first.Header.Get("Content-Type"), "application/json")
	g.Call("ChargeAmount", Payment(subscriber, "1.5", "a")).Want(t, 200, "<balance>8.50")
	g.Call("ChargeAmount", Payment(subscriber, "1", "b")).Want(t, 200, "<balance>7.50")
	g.JSON("ChargeAmount", jsonPayment(`"1.00"`, "b")).Want(t, 200, `"balance":"7.50"`)
	Equal(t, g.JSON("ChargeAmount", jsonPayment("15e-1", "a")).Body, first.Body)
	Equal(t, outcomeIn(t, g.JSON("ChargeAmount", jsonPayment("2", "a")).Want(t, 400, "different arguments")), "")
	Equal(t, len(Ledger(t, ledger.String())), 2)
	Equal(t, g.Metric(`tollbridge_soap_requests_total{operation="ChargeAmount"`), 6)

	for range 2 {
		refusal := g.JSON("ChargeAmount", jsonPayment("99", "c")).Want(t, 400, `"fault":{"ChargingFault":{"code":"InsufficientFunds"`)
		Equal(t, outcomeIn(t, refusal), "not_carried_out")
	}
}

func TestOutcomeDescribesTheKey(t *testing.T) {
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Handler = withJSON
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "ChargeAmount", "lost")
	Equal(t, outcomeIn(t, g.JSON("ChargeAmount", `{"msisdn": "`+subscriber+`", "amount": "2.50", "reference": "lost"}`).Want(t, 500)), "unknown")
	// This try never ran, but an earlier one may have paid.
	Equal(t, outcomeIn(t, g.JSON("ChargeAmount", jsonPayment("true", "lost")).Want(t, 400)), "")

	port, _ := Simulate(t, map[string]string{subscriber: "10"})
	script := func(ending string) string {
		const debit = `require("tollbridge.credit").debit { msisdn = "` + subscriber + `", amount = "1", currency = "EUR" } `
		return strings.Replace(annotated("---@param args { key: string }\n---@return {}", debit+ending), "(handler)", `(handler, { replay_key = "key" })`, 1)
	}
	g = Setup{Diameter: Params{"remote_port": port}, Handler: withJSON, Files: Files{
		"scripts/Raise.lua": script(`require("tollbridge.soap").fault { code = "Client", reason = "no" }`), "scripts/Crash.lua": script("error('typo')"),
	}}.Start(t)
	for range 2 {
		Equal(t, outcomeIn(t, g.JSON("Raise", `{"key": "k"}`).Want(t, 400)), "")
		Equal(t, outcomeIn(t, g.JSON("Crash", `{"key": "k"}`).Want(t, 500)), "")
	}
}

const everyKind = `
	---@class Price
	---@field ["#text"] xsd.decimal
	---@field ["@unit"] string

	---@class All
	---@field text? string
	---@field on? boolean
	---@field small? xsd.int
	---@field large? integer
	---@field exact? xsd.decimal
	---@field ratio? number
	---@field tag string[]
	---@field price? Price
	---@field inner? All

	---@param args All
	---@return All`

func TestJSONKeepsListsAndDigits(t *testing.T) {
	g := Setup{Handler: withJSON + ` path="/api"`, Files: Files{"scripts/Echo.lua": annotated(everyKind, "return args")}}.Start(t)
	for request, want := range map[string]string{
		``:                           `{"tag":[]}`,
		`{"tag": ["a"], "on": null}`: `{"tag":["a"]}`,
		`{"large": 9007199254740993, "exact": 12345678901234567890.123456789012, "small": "007"}`: `{"small":7,"large":"9007199254740993","exact":"12345678901234567890.123456789012","tag":[]}`,
		`{"exact": 1E-7, "ratio": 2.5e3, "on": false}`:                                            `{"on":false,"exact":"0.0000001","ratio":2500,"tag":[]}`,
		`{"price": {"#text": 1.50, "@unit": "EUR"}, "inner": {"text": "<a>\r\n\"\t"}}`:            `{"tag":[],"price":{"@unit":"EUR","#text":"1.50"},"inner":{"text":"<a>\r\n\"\t","tag":[]}}`,
	} {
		var got, wanted any
		body := g.JSON("api/Echo", request).Want(t, 200).Body
		Must(t, json.Unmarshal([]byte(body), &got))
		Must(t, json.Unmarshal([]byte(want), &wanted))
		Equal(t, fmt.Sprintf("%#v", got), fmt.Sprintf("%#v", wanted))
	}
}

func TestBadJSONGetsA400ThatNamesThePlace(t *testing.T) {
	g := Setup{Handler: withJSON, Files: Files{"scripts/Echo.lua": annotated(everyKind, "return args")}}.Start(t)
	for request, want := range map[string]string{
		`{"inner": {"exact": 1, "\u0065xact": 2}}`: `/inner/exact\": duplicate object member name`,
		`{"text": 15555550142}`:                    "text: expected a string, got a number",
		`{"tag": "a"}`:                             "tag: expected a list",
		`{"tag": ["a", {}]}`:                       "tag[2]: expected a string, got an object",
		`{"tag": [["a"]]}`:                         "tag[1]: expected a string, got a list",
		`{"tag": [null]}`:                          "tag[1]: expected a value, got null",
		`{"exact": [1]}`:                           "exact: expected one value",
		`{"exact": ""}`:                            "exact: the string is empty",
		`{"exact": "1,50"}`:                        "exact: the value is not a valid decimal",
		`{"exact": 1e999999}`:                      "exact: the exponent is too large",
		`{"small": 1.5}`:                           "small: the value is not a valid int",
		`{"on": "yes"}`:                            "on: expected true or false",
		`{"inner": 1}`:                             "inner: expected an object",
		`{"txet": "a"}`:                            "txet is not in the schema (did you mean text?)",
		`{"text": "a\u0000"}`:                      "text: it has a control character",
		`{"text": "\ud800"}`:                       "invalid surrogate pair",
		"{\"text\": \"\xe9\"}":                     "not valid UTF-8",
		"{\n\"on\": true,}":                        "line 2",
		`{} {}`:                                    "not valid JSON",
		`[]`:                                       "must be a JSON object",
		strings.Repeat(`{"inner":`, 100) + "{}" + strings.Repeat("}", 100): "nested deeper than 60",
	} {
		Equal(t, outcomeIn(t, g.JSON("Echo", request).Want(t, 400, want)), "")
	}
	g.JSON("Ecco", "{}").Want(t, 404, "did you mean Echo?")
	g.Do(http.MethodPost, g.URL+"Echo", strings.NewReader("{}"), "Content-Type", "application/x-www-form-urlencoded").Want(t, 415, "Content-Type application/json")
	g.Call("Echo", "<text>a</text>", "Content-Type", "application/json").Want(t, 200, "<text>a</text>")
}

func TestWhatJSONDoesNotOffer(t *testing.T) {
	g := Setup{Handler: `path="/api"`, Files: Files{"scripts/Op.lua": Script("")}}.Start(t)
	g.JSON("api/Op", "{}").Want(t, 415, `json=\"yes\"`)
	g.Get(g.URL+"api?openapi").Want(t, 404, `json="yes"`)

	g = Setup{Handler: withJSON, Files: Files{"scripts/Plain.lua": Script(""), "scripts/Echo.lua": annotated(everyKind, "return args")}}.Start(t)
	g.JSON("Plain", "{}").Want(t, 404, "offered only by SOAP")
	Contains(t, g.Log.String(), "Plain is left out of JSON")
	Lacks(t, g.Get(g.URL+"?openapi").Want(t, 200, `"openapi": "3.1.0"`, `"/Echo"`).Body, "Plain")
}

func TestJSONHasTheSameUsersAndLimits(t *testing.T) {
	const users = `<users><user name="a" password="p" operations="Echo" rate="0.001" burst="2"/></users>`
	echo := annotated(everyKind, "return { text = request.user }")
	g := Setup{Handler: withJSON, SoapConfig: users, Files: Files{"scripts/Echo.lua": echo, "scripts/Other.lua": echo}}.Start(t)
	g.JSON("Missing", "{").Want(t, 401)
	g.JSON("Echo", "{}", Basic("a:p")...).Want(t, 200, `"text":"a"`)
	g.JSON("Other", "{}", Basic("a:p")...).Want(t, 400, "may not call")
	g.Call("Echo", "", Basic("a:p")...).Want(t, 429)
	Equal(t, g.JSON("Echo", "{}", Basic("a:p")...).Want(t, 429).Header.Get("Retry-After") != "", true)
}

func TestAJSONRetryGetsItsReceiptAfterTheContractChanged(t *testing.T) {
	script := func(kind string) string {
		return strings.Replace(annotated("---@param args { key: string, n: "+kind+" }\n---@return { id: string }", "return { id = request.id }"),
			"(handler)", `(handler, { replay_key = "key" })`, 1)
	}
	g := Setup{Handler: withJSON, Files: Files{"scripts/Op.lua": script("integer")}}.Start(t)
	first := g.JSON("Op", `{"key": "k", "n": 1}`).Want(t, 200)
	Files{"scripts/Op.lua": script("boolean")}.Write(t, g.Dir)
	g.Log.Await(t, "lua file loaded")
	Equal(t, g.JSON("Op", `{"key": "k", "n": 1}`).Body, first.Body)
	g.JSON("Op", `{"key": "new", "n": 1}`).Want(t, 400)
}

func TestOnlyTheDocumentedPathServesAnOperation(t *testing.T) {
	script := annotated("---@param args {}\n---@return {}", "return {}")
	g := Setup{Handler: withJSON, Soap: Params{"public_url": "https://pay.example.net/api/"}, Files: Files{"scripts/confirm.lua": script}}.Start(t)
	for path, status := range map[string]int{"confirm": 200, "confirm/": 200, "api/confirm": 200, "payments/A/confirm": 404, "api/A/confirm": 404} {
		g.JSON(path, "{}").Want(t, status)
	}
	g.Get(g.URL+"payments?openapi").Want(t, 404)
}
