package diameter_test

import (
	"slices"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

// BenchmarkDiameterLeg goes from a script's tables to AVPs, and from an answer's bytes to tables, with no socket.
func BenchmarkDiameterLeg(b *testing.B) {
	f := newBench(b)
	f.answer = slices.Concat(TextAVP(263, "g;1;2"), Result(2001), NumberAVP(416, 4), NumberAVP(415, 0), AVP(431, NumberAVP(420, 60)))
	script, err := logic.Compile("Op", "Op.lua", `local diameter = require "n2.n2svcd.diameter_client"
		return function()
			return diameter.request("Credit-Control", {
				{ name = "Service-Context-Id", value = "32274@3gpp.org" },
				{ name = "CC-Request-Type", value = 4 }, { name = "CC-Request-Number", value = 0 },
				{ name = "Subscription-Id", value = { { name = "Subscription-Id-Type", value = 0 }, { name = "Subscription-Id-Data", value = "15555550142" } } },
				{ name = "Requested-Service-Unit", value = { { name = "CC-Time", value = 60 } } },
			}, true)
		end`)
	Must(b, err)
	b.ReportAllocs()
	for b.Loop() {
		f.engine.Execute(&logic.Call{Catalog: f.engine.Catalog(), Script: script, Args: lua.LNil}, func(_ lua.LValue, err error) { Must(b, err) })
	}
}
