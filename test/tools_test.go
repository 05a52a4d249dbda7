package test

import (
	"cmp"
	"encoding/xml"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// tollbridge runs a command in dir, and returns all that it printed.
func tollbridge(t *testing.T, dir string, status int, args ...string) string {
	t.Helper()
	output, err := Try(dir, string(binary), args...)
	got := 0
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		Must(t, err)
	}
	if got != status {
		t.Fatalf("tollbridge %s: exit status %d, want %d:\n%s", args, got, status, output)
	}
	return output
}

func starter(t *testing.T, files Files, flags ...string) string {
	t.Helper()
	dir := t.TempDir()
	tollbridge(t, dir, 0, append([]string{"init", "."}, flags...)...)
	return files.Write(t, dir)
}

// serveProject runs a project that init wrote against the simulator.
func serveProject(t *testing.T, dir string) *Instance {
	_, port := binary.Simulate(t, "0")
	g := binary.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port}, "--config", filepath.Join(dir, "n2svcd.xml"))
	g.AwaitReady(t)
	return g
}

func TestEveryCommandHasHelpWithAnExampleThatParses(t *testing.T) {
	commands := regexp.MustCompile(`(?m)^  (\w+)  +[A-Z]`).FindAllStringSubmatch(tollbridge(t, "", 0, "--help"), -1)
	Equal(t, len(commands), 11)
	for _, command := range commands {
		help := tollbridge(t, "", 0, command[1], "--help")
		_, example, _ := strings.Cut(help, "Example:\n  tollbridge ")
		Contains(t, example, command[1])
		// Flags are read in order, so --help is reached only if those before it are right.
		Equal(t, tollbridge(t, "", 0, append(strings.Fields(example), "--help")...), help)
		Contains(t, tollbridge(t, "", 2, command[1], "--no-such-flag"), "no-such-flag", "--help")
	}
}

func TestStartersPassCheckAndTestAndAnswerTheirRequests(t *testing.T) {
	for name, wsdl := range map[string]func(*testing.T) string{
		"example":     nil,
		"own WSDL":    func(*testing.T) string { return shopFile("service.wsdl") },
		"rpc/literal": func(t *testing.T) string { return Corpus(t, "wsdl/rpc-literal-sms/telefonkatalogen.wsdl") },
		"ASMX":        func(t *testing.T) string { return Corpus(t, "wsdl/asmx-soap12-headers/interhome.wsdl") },
		"WCF":         func(t *testing.T) string { return Corpus(t, "wsdl/wcf-imports/team_software.wsdl") },
	} {
		t.Run(name, func(t *testing.T) {
			var flags []string
			if wsdl != nil {
				flags = []string{"--wsdl", wsdl(t)}
			}
			dir := starter(t, nil, flags...)
			Contains(t, tollbridge(t, dir, 0, "check"), "n2svcd.xml: ok")
			Contains(t, tollbridge(t, dir, 0, "test"), " passed\n")
			Contains(t, ReadFile(t, filepath.Join(dir, "types/n2/n2svcd.lua")), "---@meta")
			if wsdl != nil {
				FinishSkeletons(t, dir)
			}
			g := serveProject(t, dir)
			scripts, _ := filepath.Glob(filepath.Join(dir, "scripts/*.lua"))
			whole, _ := filepath.Glob(filepath.Join(dir, "requests/*.xml"))
			templates, _ := filepath.Glob(filepath.Join(dir, "requests/*.xml.in"))
			reservation := ""
			for _, name := range append(whole, templates...) {
				request := strings.Replace(ReadFile(t, name), "PASTE-THE-ID-FROM-ReserveAmount", reservation, 1)
				action := regexp.MustCompile(`SOAPAction: (\S+)`).FindStringSubmatch(request)
				headers := []string{}
				if action != nil {
					headers = []string{"SOAPAction", action[1]}
				}
				response := g.Post(request, headers...)
				if reservation = cmp.Or(reservation, response.Text("reservation")); response.Status/100 != 2 {
					t.Errorf("%s: %d %s", name, response.Status, response.Body)
				}
			}
			Equal(t, g.Metric("tollbridge_soap_requests_total"), float64(max(1, len(scripts))))
		})
	}
}

func TestInitKeepsWhatIsThere(t *testing.T) {
	dir := starter(t, Files{"scripts/ChargeAmount.lua": "mine"})
	Must(t, os.Remove(filepath.Join(dir, ".luarc.json")))
	Contains(t, tollbridge(t, dir, 0, "init", "."), "kept  scripts/ChargeAmount.lua\n", "wrote .luarc.json\n")
	Equal(t, ReadFile(t, filepath.Join(dir, "scripts/ChargeAmount.lua")), "mine")

	Contains(t, tollbridge(t, dir, 1, "init", "other", "--wsdl", "n2svcd.xml"), "n2svcd.xml:2: the root is <n2svcd>")
	if _, err := os.Stat(filepath.Join(dir, "other")); err == nil {
		t.Error("a bad WSDL left a folder behind")
	}
}

const mistakes = `local n2svcd = require "n2.n2svcd"
local client = require "n2.n2svcd.diameter_client"
local avp = require "tollbridge.avp"
local function helper() return { name = "Subscription-Id-Dta", value = "1" } end
return n2svcd.handler(function(args)
    local avps = { { name = "Nothing", value = 1 } }
    local answer = client.request("Credit-Contrl", {
        { name = "Multiple-Services-Credit-Control", value = {
            { name = "Rating-Grup", value = 1 } } },
        { name = "CC-Request-Type", value = "EVENT" },
        { name = "Mine", code = 9001, type = "UTF8String", value = "fine" },
        { name = args.computed, value = 1 },
    }, true, { route = "hs" })
    pcall(client.request, { command = "Credit-Control", avps = avps })
    require "tollbridge.mony"
    return { item = { { name = "colour", value = "red" }, { name = "X-Forwarded-Colour", value = "red" } },
        code = avp.get(answer, "Result-Cod"),
        a = function() local command = "not a command" return command end,
        b = function(command, avp) return client.request(command, { avp }) end }
end)`

func TestCheckReportsEveryMistakeAtItsLine(t *testing.T) {
	dir := starter(t, Files{
		"scripts/Wrong.lua": mistakes, "scripts/Syntax.lua": "\nlocal = 1", "tests/bad_test.lua": "\n\nif",
		"lib/early.lua": `require "missing"`,
	})
	config := strings.NewReplacer(`"OCS"/>`, `"OCS"/><parameter name="diameter_app_name_hss" value="OCS"/>`,
		"${OCS_PORT:-3868}", "port", "</handlers>", "</handlers>\n"+keyed("ChargeAmount", "referenc1")+"\n"+keyed("RefundAmout", "reference"),
		"<handler ", `<handler path="no{path" `, ` json="yes"`, "").
		Replace(ReadFile(t, filepath.Join(dir, "n2svcd.xml")))
	Files{"n2svcd.xml": config}.Write(t, dir)
	lines := strings.Split(strings.TrimSpace(tollbridge(t, dir, 1, "check")), "\n")
	want := [][]string{
		{"lib/early.lua:1: ", "module 'missing'"},
		{"n2svcd.xml:12: ", "plain path"},
		{"n2svcd.xml:14: ", "did you mean reference?"},
		{"n2svcd.xml:15: ", "did you mean RefundAmount?"},
		{"n2svcd.xml:38: ", "remote_port"},
		{"scripts/Syntax.lua:2: ", "near '='"},
		{"scripts/Wrong.lua:4: ", "did you mean Subscription-Id-Data?"},
		{"scripts/Wrong.lua:6: ", `unknown AVP "Nothing"`},
		{"scripts/Wrong.lua:7: ", "did you mean Credit-Control?"},
		{"scripts/Wrong.lua:9: ", "did you mean Rating-Group?"},
		{"scripts/Wrong.lua:10: ", "CC-Request-Type", "the name of one of its values"},
		{"scripts/Wrong.lua:13: ", "did you mean hss?"},
		{"scripts/Wrong.lua:15: ", "did you mean tollbridge.money?"},
		{"scripts/Wrong.lua:16: warning: ", "X-Forwarded-Colour"},
		{"scripts/Wrong.lua:17: ", "did you mean Result-Code?"},
		{"tests/bad_test.lua:3: "},
	}
	if len(lines) != len(want) {
		t.Fatalf("%d lines, want %d:\n%s", len(lines), len(want), strings.Join(lines, "\n"))
	}
	for i, line := range lines {
		Contains(t, line, want[i]...)
	}
}

func TestCheckFindsOperationsWithNoScript(t *testing.T) {
	dir := starter(t, nil, "--wsdl", shopFile("service.wsdl"))
	Must(t, os.Remove(filepath.Join(dir, "scripts/Add.lua")))
	if output := tollbridge(t, dir, 1, "check"); !regexp.MustCompile(`(?m)^wsdl/\S+:\d+: operation Add has no script`).MatchString(output) {
		t.Error(output)
	}
}

func TestExamplesPassCheckAndTheirTests(t *testing.T) {
	for _, example := range []string{"charging", "subscriber", "parlayx", "sdp", "subscriptions"} {
		t.Run(example, func(t *testing.T) {
			t.Setenv("WSDL_DIR", ParlayWSDL())
			config := filepath.Join(Root(), "examples", example, "n2svcd.xml")
			Equal(t, tollbridge(t, "", 0, "check", "--strict", "--config", config), config+": ok\n")
			Contains(t, tollbridge(t, "", 0, "test", "--faults", "--config", config), " passed\n")
		})
	}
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
	dir := starter(t, Files{
		"more/cases_test.lua": failingCases, "more/empty_test.lua": "", "more/syntax_test.lua": "end",
		"scripts/Crash.lua":  Script("return args.no.field"),
		"scripts/Typed.lua":  annotated("---@return { n: integer }", `return { n = "x" }`),
		"scripts/Caller.lua": Script("return { user = request.user, tenant = request.soap_headers.Tenant, io = type(io) }"),
	})
	output := tollbridge(t, dir, 1, "test", "more", "--junit", "report.xml")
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

	Contains(t, tollbridge(t, dir, 1, "test", "lib", "--junit", "report.xml"), "there is no *_test.lua file")
	Contains(t, ReadFile(t, filepath.Join(dir, "report.xml")), `tests="1" failures="1"`)
}

func TestTestsAreNotCallable(t *testing.T) {
	g := Setup{Files: Files{"scripts/a_test.lua": Script(""), "scripts/B.lua": Script(`require "tollbridge.test"`)}}.Start(t)
	g.Call("a_test", "").Want(t, 500, "there is no operation named")
	g.Call("B", "").Want(t, 500, "internal error")
	Contains(t, g.Log.String(), "module 'tollbridge.test' is neither built in")
}

func TestEachOutcomeCanBeScripted(t *testing.T) {
	dir := starter(t, Files{"more/outcomes_test.lua": `local test = require "tollbridge.test"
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
	Contains(t, tollbridge(t, dir, 0, "test", "more"), "5 passed")
}

func TestTheProgramAndTheChartHaveOneVersion(t *testing.T) {
	version := strings.Fields(tollbridge(t, "", 0, "version"))[1]
	Contains(t, ReadFile(t, Root()+"/deploy/helm/Chart.yaml"), "\nversion: "+version+"\n", "\nappVersion: "+version+"\n")
}
