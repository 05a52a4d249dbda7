package test

import (
	"path/filepath"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/check"
	. "github.com/tollbridge/tollbridge/test/harness"
)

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

func TestServeUsesTheProjectBesideItAndNamesTheScript(t *testing.T) {
	config := Setup{Files: Files{
		"scripts/Op.lua": Script(`return { out = SERVICE_MODULE .. " " .. #SCRIPT_VERSION }`),
		"lib/unused.lua": `return { rate = VAT + 1 }`,
		"a_test.lua":     `local test = require "tollbridge.test" test.case("runs", function() test.equal(test.call("Op", {}).fault, nil) end)`,
	}}.Write(t)
	dir := filepath.Dir(config)
	g := binary.StartIn(t, dir, nil)
	Equal(t, g.Call("Op", "").Want(t, 200).Text("out"), "SoapServerApp::SoapLuaService 8")
	g.Signal(syscall.SIGHUP)
	Eventually(t, "the same file is read again", func() bool { return g.Metric(`tollbridge_config_reloads_total{outcome="ok"`) == 1 })
	Contains(t, Run(t, dir, string(binary), "test"), "1 passed")
}
