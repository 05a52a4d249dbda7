package luatest_test

import (
	"encoding/xml"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const keyedCases = `local test = require "tollbridge.test"
local OK, TIMEOUT = { answers = { { result_code = 2001 } } }, { keyed = true, answers = { { error = "timeout" } } }
local function charge(options) return test.call("ChargeAmount", { msisdn = "15555550142", amount = "2.50", reference = "r" }, options) end
test.case("a repeat", function()
    local first = charge { keyed = true, answers = OK.answers }
    test.match(test.retry(first), { response = first.response, replayed = true })
end)
test.case("a late answer", function()
    local first = charge(TIMEOUT)
    test.match(test.retry(first).outcomes, { { state = "unknown", key = "r", session_id = first.requests[1].session_id } })
    test.answer_late(first.requests[1], { result_code = 2001 })
    local last = test.retry(first)
    test.equal({ last.response.amount, #last.outcomes, #last.records }, { "2.50", 0, 1 })
end)
test.case("not carried out", function()
    local first = charge(TIMEOUT)
    test.settle(first.outcomes[1], { carried_out = false })
    test.equal(test.retry(first, OK).response.amount, "2.50")
end)
test.case("a part", function()
    local first = charge(TIMEOUT)
    test.settle(first.outcomes[1], { carried_out = true, granted = "1" })
    test.equal(test.retry(first, OK).fault.detail.ChargingFault.code, "InsufficientFunds")
end)
test.case("more than was asked for", function()
    local first = charge(TIMEOUT)
    test.settle(first.outcomes[1], { carried_out = true, granted = "3", note = "seen in the OCS" })
    test.equal(test.retry(first).response.amount, "3.00")
end)
test.case("reversed", function()
    local first = charge(TIMEOUT)
    test.settle(first.outcomes[1], { reversed = true })
    assert(test.retry(first).fault.reason:find("reversed"))
end)
test.case("no key", function() test.call("CheckBalance", { msisdn = "1" }, { keyed = true, answers = OK.answers }) end)
test.case("not keyed", function() test.retry(charge(OK)) end)
test.case("empty grant", function() test.settle(charge(TIMEOUT).outcomes[1], { carried_out = true, granted = "" }) end)
test.case("no verdict", function() test.settle(charge(TIMEOUT).outcomes[1], {}) end)`

func TestACaseCanRetryAnswerLateAndSettle(t *testing.T) {
	said := Tollbridge(t, Starter(t, Files{"keyed_test.lua": keyedCases}), 1, "test", "keyed_test.lua")
	Contains(t, said, "4 of 10 cases failed", "granted is empty", "CheckBalance has no replay key", "of a call with keyed = true", "carried_out must be true or false")
}

func TestHandlerTestsSeeHeadersNilsAndOrder(t *testing.T) {
	setup := OnWSDL(t, "response-header", nil, "Op", HeaderScript)
	setup.Handler += `validation="strict" response_prefix="ns1" understands="Token"/><handler application="Other" path="/other"`
	setup.Applications = `<application name="Other" module="LogicApp"><config><services><service module="SoapServerApp::SoapLuaService" script_dir="other"/></services></config></application>`
	setup.Files["other/Echo.lua"] = Script(`return soap.sequence(soap.children(args))`)
	setup.Files["tests/a_test.lua"] = `local test, soap = require "tollbridge.test", require "tollbridge.soap"
		test.case("all of it", function()
			local run = test.call("Op", { c = "1" }, { soap_headers = '<Token xmlns="urn:x" soap:mustUnderstand="1"/>' })
			test.match(run, { response = { out = "ok" }, headers = { Session = "s-test", Trace = { hop = "1" } } })
			test.match(test.call("Op", { c = "dotted" }).fault, { code = "Client.Auth.Expired" })
			test.match(test.call("Op", { c = "qualified" }).fault, { code = "Client", subcode = "{urn:x}Busy" })
			local sent = { { "b", "1" }, { "a", soap.NIL }, { "b", "2" } }
			local response = test.call("Echo", soap.sequence(sent)).response
			test.equal(soap.children(response), sent)
			test.equal(soap.is_nil(response, "a"), true)
		end)`
	Contains(t, Tollbridge(t, filepath.Dir(setup.Write(t)), 0, "test"), "1 passed")
}

func TestHandlerTestsScriptSOAPAnswers(t *testing.T) {
	setup := Setup{HTTPClient: Params{}, Files: Files{
		"scripts/Op.lua": HTTPModules + Script(`local r = soap_agent.request { message_name = "Ask", args = { n = 1 } } return r.args or r.fault`),
		"op_test.lua": `local test = require "tollbridge.test"
			test.case("good", function()
				local run = test.call("Op", {}, { http_answers = { { args = { a = "b" } } } })
				test.match(run, { response = { a = "b" }, http_requests = { { app = "SoapPartner", args = { n = "1" } } } })
				run = test.call("Op", {}, { http_answers = { { fault = { code = "Client", reason = "no" } } } })
				test.equal(run.response, { code = "Client", reason = "no" })
			end)
			test.case("bad", function() test.call("Op", {}) end)`,
	}}
	Contains(t, Tollbridge(t, "", 1, "test", "--config", setup.Write(t)), "1 of 2 cases failed", "HTTP requests made: 1; http_answers in the test: 0")
}

const failingCases = `local test = require "tollbridge.test"
local function balance(answers) return test.call("CheckBalance", { msisdn = "1" }, { answers = answers }) end
test.case("passes", function() SHARED = 1 test.match(balance { { result_code = 2001 } }.response, { currency = "EUR" }) end)
test.case("shares nothing", function() test.equal(SHARED, nil) test.equal(require("charging").CURRENCY, "EUR") end)
test.case("differs", function() pcall(test.equal, { a = { "1.50", 2 }, b = 1 }, { a = { 1.5 } }) end)
test.case("request too many", function() balance {} end)
test.case("request too few", function() test.call("CheckBalance", {}, { answers = { { result_code = 2001 } } }) end)
test.case("bad answer", function() balance { { avps = { { name = "Rating-Grup", value = 1 } } } } end)
test.case("bad operation", function() test.call("CheckBalanc") end)
test.case("bad option", function() test.call("CheckBalance", {}, { answer = {} }) end)
test.case("crash <&>", function() test.equal(test.call("Crash").fault, nil) end)
test.case("cycle", function() local a, b = {}, {} a.x, a.y, b.x, b.y = a, a, b, b test.equal(a, b) end)
test.case("schema", function() test.equal(test.call("Typed").fault.code, "Server") end)
test.case("caller", function()
    local run = test.call("Caller", {}, { user = "shop", soap_headers = "<Tenant>a</Tenant>" })
    test.equal(run.response, { user = "shop", tenant = "a", io = "nil" })
end)`

func TestFailuresAreReadableAndReachCI(t *testing.T) {
	dir := Starter(t, Files{
		"more/cases_test.lua": failingCases, "more/empty_test.lua": "", "more/syntax_test.lua": "end",
		"scripts/Crash.lua":  Script("return args.no.field"),
		"scripts/Typed.lua":  Annotated("---@return { n: integer }", `return { n = "x" }`),
		"scripts/Caller.lua": Script("return { user = request.user, tenant = request.soap_headers.Tenant, io = type(io) }"),
	})
	output := Tollbridge(t, dir, 1, "test", "more", "--junit", "report.xml")
	Contains(t, output,
		"ok    more/cases_test.lua: passes\n", "ok    more/cases_test.lua: shares nothing\n",
		"ok    more/cases_test.lua: schema\n", "ok    more/cases_test.lua: caller\n",
		`a[1]: got "1.50", want 1.5`, "a[2]: got 2, want nil", "b: got 1, want nil",
		"more/cases_test.lua:2: Diameter requests made: 1; answers in the test: 0",
		"more/cases_test.lua:7: Diameter requests made: 0; answers in the test: 1", "msisdn is missing",
		"answers[1]: Rating-Grup", "did you mean CheckBalance?", "did you mean answers?",
		"more/cases_test.lua:11: the values differ", "scripts/Crash.lua:1:",
		"never calls test.case", "more/syntax_test.lua:1:", "9 of 14 cases failed")

	var report struct {
		Failures []string `xml:"testsuite>testcase>failure"`
	}
	Must(t, xml.Unmarshal([]byte(ReadFile(t, filepath.Join(dir, "report.xml"))), &report))
	Equal(t, len(report.Failures), 9)

	Contains(t, Tollbridge(t, dir, 1, "test", "lib", "--junit", "report.xml"), "there is no *_test.lua file")
	Contains(t, ReadFile(t, filepath.Join(dir, "report.xml")), `tests="1" failures="1"`)
}

func TestEachOutcomeCanBeScripted(t *testing.T) {
	dir := Starter(t, Files{"more/outcomes_test.lua": `local test = require "tollbridge.test"
		for want, answer in pairs {
			["was not carried out"] = { result_code = 3004 },
			["undelivered: the outcome is unknown"] = { result_code = 3004, forwarded = true },
			["malformed: the outcome is unknown"] = {},
			["nothing was sent"] = { error = "unavailable" },
			["The balance is too low"] = { result_code = 4012 },
		} do
			test.case(want, function()
				local run = test.call("ChargeAmount", { msisdn = "1", amount = "1", reference = "r" }, { answers = { answer } })
				assert(run.fault.reason:find(want), run.fault.reason)
			end)
		end`})
	Contains(t, Tollbridge(t, dir, 0, "test", "more"), "5 passed")
}
