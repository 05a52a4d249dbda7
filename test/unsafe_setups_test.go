package test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func wantNoStart(t *testing.T, path string, parts ...string) {
	t.Helper()
	Contains(t, Tollbridge(t, "", 1, "check", "--load-only", "--config", path), parts...)
	Contains(t, Tollbridge(t, "", 1, "serve", "--config", path), parts...)
}

const trustsHeaders = "Op has a replay key and uses its callers' headers, but nothing authenticates them"

func TestAKeyedOperationThatGoesByHeadersNeedsToKnowItsCallers(t *testing.T) {
	for name, c := range map[string]struct{ key, body string }{
		"in its key":     {"header:spId, reference", ""},
		"in its script":  {"reference", `assert(request.soap_headers.spPassword == "p")`},
		"an HTTP header": {"reference", `assert(request.http_headers["x-api-key"] == "p")`},
		"in a library":   {"reference", `require("outer").check(request)`},
	} {
		t.Run(name, func(t *testing.T) {
			open := Setup{SoapConfig: Keyed("Op", c.key), Files: Files{
				"scripts/Op.lua": Script(c.body), "lib/who.lua": "return type", "lib/outer.lua": `return require "inner"`,
				"lib/inner.lua": `return { check = function(r) assert(r.soap_headers.spPassword) end }`,
			}}
			wantNoStart(t, open.Write(t), trustsHeaders, "anonymous_id")

			unkeyed, byModule, byUser, onePartner := open, open, open, open
			unkeyed.SoapConfig = ""
			byModule.Handler = `authenticate="who"`
			byUser.SoapConfig += `<users><user name="shop" password="p"/></users>`
			onePartner.Soap = Params{"anonymous_id": "portal"}
			for _, safe := range []Setup{unkeyed, byModule, byUser, onePartner} {
				Tollbridge(t, "", 0, "check", "--load-only", "--config", safe.Write(t))
			}
		})
	}
}

func TestNoReloadMakesAKeyedOperationGoByHeaders(t *testing.T) {
	RealTime(t)
	reads := Script(`return { partner = request.soap_headers.spId or "none" }`)
	edited := Setup{SoapConfig: Keyed("Op", "reference"), Files: Files{"scripts/Op.lua": Script(`return { partner = "unread" }`)}}.Start(t)
	Files{"scripts/Op.lua": reads}.Write(t, edited.Dir)
	Eventually(t, "the edit is refused", func() bool { return edited.Metric(`tollbridge_lua_reloads_total{outcome="error"}`) > 0 })
	Contains(t, edited.Log.String(), trustsHeaders)
	edited.Call("Op", "<reference>1</reference>").Want(t, 200, "unread")

	path := Setup{Files: Files{"scripts/Op.lua": reads}}.Write(t)
	g := Program.Start(t, nil, "--config", path)
	ReplaceIn(t, path, "</handlers>", "</handlers>"+Keyed("Op", "reference"))
	g.Signal(syscall.SIGHUP)
	g.Find(t, "(configuration refused).*"+trustsHeaders)
	g.Call("Op", "").Want(t, 200, "none")
}

func TestAConfiguredKeyThatFitsNothingStopsTheGateway(t *testing.T) {
	setup := OnWSDL(t, "two-ports", nil, "debit.submit", "", "refund.submit", "")
	setup.SoapConfig = Keyed("ChargeAmount", "reference")
	wantNoStart(t, setup.Write(t), `there is no operation named "ChargeAmount"; correct the name`)
	setup.SoapConfig = Keyed("submit", "order")
	wantNoStart(t, setup.Write(t), "replay_key:", "order")
}

func TestAScriptThatAReloadLeavesToTwoPortTypesDoesNotRun(t *testing.T) {
	RealTime(t)
	g := OnWSDL(t, "two-ports", nil, "submit", `return { out = "debited" }`, "refund.submit", `return { out = "refunded" }`).Start(t)
	refund := Envelope(SOAP11, "", `<submit xmlns="urn:refund"><amount>1</amount><reference>r</reference></submit>`)
	g.Post(refund).Want(t, 200, "refunded")
	Must(t, os.Remove(filepath.Join(g.Dir, "scripts/refund.submit.lua")))
	Eventually(t, "the script is gone", func() bool { return g.Post(refund).Text("out") != "refunded" })
	g.Post(refund).Want(t, 500, "the operation has no script of its own", "nothing was sent")
}

func TestAServiceThatCannotRunStopsTheGateway(t *testing.T) {
	setup := Setup{Diameter: Params{}, Files: Files{"timers/renew.lua": Script(""), "peers/.keep": ""}}
	for _, folder := range []string{"timers", "peers"} {
		path := setup.Write(t)
		Must(t, os.RemoveAll(filepath.Join(filepath.Dir(path), folder)))
		wantNoStart(t, path, folder)
	}
	lacksService := Setup{Diameter: Params{}, DiameterConfig: `<handlers><handler application="Logic"/></handlers>`}
	wantNoStart(t, lacksService.Write(t), `"Logic" is not a LogicApp with <service module="DiameterApp::DiameterLuaService"`)

	foreign := Setup{Diameter: Params{}, DiameterConfig: `<handlers><handler application="Other"/></handlers>`, Applications: `<application name="Other" module="TesterApp"/>`}
	Contains(t, Tollbridge(t, "", 0, "check", "--config", foreign.Write(t)), "warning: <handler> is ignored")
}
