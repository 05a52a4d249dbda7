package check_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/check"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const tillLibrary = `local credit = require "tollbridge.credit"
local till = {}
function till.take(order) return credit.debit(order) end
function till:run(action, order)
    if action == "check" then return credit.check(order) else return credit.refund(order) end
end
till.describe = function(result) return result.paid end
return till`

func TestCheckWarnsOfMoneyMistakes(t *testing.T) {
	for name, c := range map[string]struct{ body, options, want string }{
		"NoKey":     {`return { s = credit.debit(order).status }`, "", "NoKey.lua:4: credit.debit moves money, and this operation has no replay key"},
		"Library":   {"\n" + `return require("charging").pay("DIRECT_DEBITING", order)`, "", "Library.lua:5: credit.debit in charging.lua:"},
		"Method":    {`return require("till"):run("refund", order)`, "", "Method.lua:4: credit.refund in till.lua:5 moves money"},
		"Raw":       {`local avps = { { name = "Requested-Action", value = 0 } } return avps`, "", "Raw.lua:4: warning: Requested-Action moves money"},
		"Dropped":   {`credit.debit(order)`, WithKey, "Dropped.lua:4: warning: the result of credit.debit is dropped"},
		"Unread":    {`local result = credit.refund(order)`, WithKey, "Unread.lua:4: warning: the result of credit.refund is dropped"},
		"Protected": {`local ok = pcall(credit.debit, order) return { ok = ok }`, WithKey, "Protected.lua:4: warning: the result of credit.debit is dropped"},
		"Wrapped":   {`require("till").take(order)`, WithKey, "Wrapped.lua:4: warning: the result of credit.debit is dropped"},
		"Field":     {`local result = credit.debit(order) return { s = result.state }`, WithKey, `Field.lua:4: warning: a result of tollbridge.credit has no field state; see its status`},
		"Passed":    {`return { s = require("till").describe(credit.debit(order)) }`, WithKey, "till.lua:7: warning: a result of tollbridge.credit has no field paid"},
		"Status":    {`local s = credit.debit(order).status return { ok = s == "Granted" }`, WithKey, `Status.lua:4: warning: a result's status is never "Granted" (did you mean granted?)`},
		"Reason":    {`local r = credit.debit(order) return { ok = "broke" ~= r.reason }`, WithKey, `never "broke"; it is one of insufficient_funds,`},
		"PriceList": {`local prices = { ` + strings.Repeat(`{ "1" }, `, 5000) + `} ` + strings.Repeat(`print(prices[args.n][1]) `, 50) + `credit.debit(order)`,
			WithKey, "PriceList.lua:4: warning: the result of credit.debit is dropped"},
		"Waived":     {`return { s = credit.topup(order).status }`, WithoutKey, ""},
		"OnlyChecks": {`return require("till"):run("check", order), require("charging").event("CHECK_BALANCE", "1")`, "", ""},
		"Handled":    {`require("charging").event("DIRECT_DEBITING", "1", "2")`, WithKey, ""},
		"OwnField":   {`local r = credit.debit(order) r.mine = 1 return { s = r.mine, t = args.state }`, WithKey, ""},
		"Recursive":  {`local function f(n) return n and f(f(n)) or credit.check(order) end return { s = f(1).status }`, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := Starter(t, Files{"scripts/" + name + ".lua": Selling(c.body, c.options), "lib/till.lua": tillLibrary})
			ReplaceIn(t, dir+"/n2svcd.xml", ` json="yes"`, "")
			if c.want != "" && !strings.Contains(c.want, "warning") && c.options == "" {
				Contains(t, Tollbridge(t, dir, 1, "check"), c.want)
				return
			}
			said := Tollbridge(t, dir, 0, "check")
			if c.want == "" {
				Equal(t, said, "n2svcd.xml: ok\n")
				return
			}
			Contains(t, said, c.want)
			Equal(t, strings.Count(said, "warning"), 1)
			Contains(t, Tollbridge(t, dir, 1, "check", "--strict"), c.want)
		})
	}
}

func TestCheckKnowsTheHTTPAgents(t *testing.T) {
	setup := Setup{HTTPClient: Params{}, Files: Files{"scripts/Op.lua": HTTPModules + Script("\nrest.request { route = 'crm' }\nsoap_agent.deliver { mesage_name = 'A' }\nrest.send {}")}}
	Contains(t, Tollbridge(t, "", 1, "check", "--config", setup.Write(t)),
		`Op.lua:2: there is no route "crm"`, `Op.lua:3: a request has no field "mesage_name" (did you mean message_name?)`, "Op.lua:4: n2.n2svcd.rest_agent has no member send")
}

func TestCheckFindsScriptsThatNoRequestReaches(t *testing.T) {
	config := Setup{Diameter: Params{}, DiameterConfig: `<handlers><handler app_id="4" application="Logik"/></handlers>`,
		Files: Files{"peers/Re-Auth.lua": Script(""), "peers/ReAuth-Request.lua": Script(""), "peers/Abort-Session-Request.lua": Script("")}}.Write(t)
	output := Tollbridge(t, filepath.Dir(config), 1, "check")
	Contains(t, output, "name it Re-Auth-Request.lua", `unknown command "ReAuth-Request"`, `"Logik" is not a LogicApp`)
	Equal(t, strings.Count(output, "warning:"), 2)
}

func TestCheckFindsMisspeltNames(t *testing.T) {
	const head = `local n2svcd, money, diameter = require "n2.n2svcd", require "tollbridge.money", require "n2.n2svcd.diameter_client"
---@param soap_args { units: integer, order: { id: string } }
---@return { out: string }
local function handler(soap_args)
local total = 1
`
	for body, want := range map[string]string{
		`return avp.get({}, "Class")`:  `Op.lua:6: avp is not defined; add: local avp = require "tollbridge.avp"`,
		`return tax.rate`:              `Op.lua:6: tax is not defined; add: local tax = require "tax"`,
		`return { out = totl }`:        `Op.lua:6: warning: totl is not defined (did you mean total?)`,
		`return money.fromat(1, 2)`:    `Op.lua:6: tollbridge.money has no member fromat (did you mean format?)`,
		`return string.uper("a")`:      `Op.lua:6: string has no member uper (did you mean upper?)`,
		`return os.getenv("A")`:        `Op.lua:6: scripts have no os.getenv`,
		`return soap_args.unit`:        `Op.lua:6: warning: soap_args.unit: the request of Op has no element unit (did you mean units?)`,
		`return soap_args.order.idd.x`: `Op.lua:6: warning: soap_args.order.idd: the request of Op has no element idd`,

		`diameter.request("Credit-Control", { { name = "Class", mandatory = 0, value = "a" } })`:       `Op.lua:6: warning: Class: mandatory is ignored beside a name`,
		`diameter.request("Credit-Control", { { name = "Class", type = "Unsigned32", value = "a" } })`: `Op.lua:6: warning: Class: type is ignored beside a name`,

		`diameter.request("Credit-Control", { { name = "Class", type = "OctetString", mandatory = true, value = "a" } })`: ``,
		`soap_args.extra = {} return soap_args.extra.x, soap_args.order.id, RATE, string.trim(SCRIPT_VERSION)`:            ``,
		`if jit then return jit.version end for _, money in ipairs {} do return money.amount end`:                         ``,
		`local soap_args = {} return soap_args.other, (table.move or unpack)({})`:                                         ``,
	} {
		config := Setup{Files: Files{
			"scripts/Op.lua": head + body + "\nend\nreturn n2svcd.handler(handler)",
			"lib/tax.lua":    `RATE = 1 function string.trim(s) return s end return { show = function() io.write(RATE) end }`,
		}, Diameter: Params{}}.Write(t)
		got := check.Project(config)
		if want == "" {
			Equal(t, got.Error(), "")
		} else {
			Equal(t, len(got), 1)
			Contains(t, got.Error(), want)
		}
	}
}

func TestCheckHasNothingToSayOfTheExamples(t *testing.T) {
	for _, example := range []string{"charging", "subscriber"} {
		Equal(t, check.Project(filepath.Join(Root(), "examples", example, "n2svcd.xml")).Error(), "")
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
	dir := Starter(t, Files{
		"scripts/Wrong.lua": mistakes, "scripts/Syntax.lua": "\nlocal = 1", "tests/bad_test.lua": "\n\nif",
		"lib/early.lua": `require "missing"`,
	})
	config := strings.NewReplacer(`"OCS"/>`, `"OCS"/><parameter name="diameter_app_name_hss" value="OCS"/>`,
		"${OCS_PORT:-3868}", "port", "</handlers>", "</handlers>\n"+Keyed("ChargeAmount", "referenc1")+"\n"+Keyed("RefundAmout", "reference"),
		"<handler ", `<handler path="no{path" `, ` json="yes"`, "").
		Replace(ReadFile(t, filepath.Join(dir, "n2svcd.xml")))
	Files{"n2svcd.xml": config}.Write(t, dir)
	lines := strings.Split(strings.TrimSpace(Tollbridge(t, dir, 1, "check")), "\n")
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
	dir := Starter(t, nil, "--wsdl", ShopFile("service.wsdl"))
	Must(t, os.Remove(filepath.Join(dir, "scripts/Add.lua")))
	if output := Tollbridge(t, dir, 1, "check"); !regexp.MustCompile(`(?m)^wsdl/\S+:\d+: operation Add has no script`).MatchString(output) {
		t.Error(output)
	}
}
