package test

import (
	"path/filepath"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestServeUsesTheProjectBesideItAndNamesTheScript(t *testing.T) {
	config := Setup{Files: Files{
		"scripts/Op.lua": Script(`return { out = SERVICE_MODULE .. " " .. #SCRIPT_VERSION }`),
		"lib/unused.lua": `return { rate = VAT + 1 }`,
		"a_test.lua":     `local test = require "tollbridge.test" test.case("runs", function() test.equal(test.call("Op", {}).fault, nil) end)`,
	}}.Write(t)
	dir := filepath.Dir(config)
	g := Program.StartIn(t, dir, nil)
	Equal(t, g.Call("Op", "").Want(t, 200).Text("out"), "SoapServerApp::SoapLuaService 8")
	g.Signal(syscall.SIGHUP)
	Eventually(t, "the same file is read again", func() bool { return g.Metric(`tollbridge_config_reloads_total{outcome="ok"`) == 1 })
	Contains(t, Run(t, dir, string(Program), "test"), "1 passed")
}
