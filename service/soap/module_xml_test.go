package soap

import (
	"fmt"
	"testing"
	"testing/fstest"

	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

func TestXMLModule(t *testing.T) {
	engine, err := logic.New(logic.Options{Scripts: logic.Folder{FS: fstest.MapFS{}}, Timeout: Patience, MaxConcurrent: 1,
		Agents: []logic.Agent{XMLAgent{}}, Logger: new(Output).Logger(), Registerer: prometheus.NewRegistry()})
	Must(t, err)
	for expression, want := range map[string]string{
		`xml.decode '<?xml version="1.0"?><s:a xmlns:s="urn:s" k="1"><b>007</b><b>&lt;</b><c/></s:a>'`: `{a = {["@k"] = "1", b = {"007", "<"}, c = ""}}`,
		`xml.decode '<?xml version="1.0" encoding="ISO-8859-1"?><a>\233</a>'`:                          `{a = "é"}`,
		`xml.decode '<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>'`:                             `{a = "é"}`,

		`xml.encode { a = { ["@k"] = 1, b = { "007", "<" } } }`: `"<a k=\"1\"><b>007</b><b>&lt;</b></a>"`,
		`xml.encode({ a = 1 }, "urn:s")`:                        `"<a xmlns=\"urn:s\">1</a>"`,
		`xml.encode { a = 1, b = 2 }`:                           `one field, which is the root`,
		`xml.encode { a = { 1, 2 } }`:                           `only one root`,
		`xml.decode "<a><b></a>"`:                               `expected </b>`,
		`xml.decode '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>'`: `DOCTYPE`,
	} {
		script, err := logic.Compile("t", "t.lua", `local xml = require "tollbridge.xml" return function() return {`+expression+`} end`)
		Must(t, err)
		engine.Execute(&logic.Call{Catalog: engine.Catalog(), Script: script, Args: lua.LNil}, func(result lua.LValue, err error) {
			Contains(t, fmt.Sprint(logic.Inspect(result), err), want)
		})
	}
}
