package test

import (
	"fmt"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAResumeDoesNotCallTwice(t *testing.T) {
	p, ocs := StartHTTPServer(t), newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.HTTPClient = Params{"remote_port": p.Port}
	setup.Files["scripts/Sell.lua"] = HTTPModules + `local charging = require "charging" return require("n2.n2svcd").handler(function(args)
		local order = rest.request { path = "order", content = args.reference }
		rest.deliver { path = "note" }
		charging.pay("DIRECT_DEBITING", args)
		return { order = order.content }
	end, { replay_key = "reference" })`
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "Sell", "r1")
	g.Settle(g.AwaitOutcome(t, "r1", "unknown"), `{"carried_out": true}`).Want(t, 200)
	g.Call("Sell", Payment(Subscriber, "2.50", "r1")).Want(t, 200, "got r1")
	Eventually(t, "no delivery waits", func() bool { return g.Get(g.AdminURL+"api/timers").Body == "[]\n" })
	Equal(t, fmt.Sprint(p.Count("/order"), p.Count("/note")), "1 1")
}

func TestAPostWithNoResponseIsListed(t *testing.T) {
	p := StartHTTPServer(t)
	script := func(method string) string {
		return HTTPModules + `return require("n2.n2svcd").handler(function(args)
			rest.request { method = "` + method + `", path = "cut", content = args.key }
		end, { replay_key = "key" })`
	}
	g := Setup{HTTPClient: Params{"remote_port": p.Port}, Files: Files{"scripts/Post.lua": script("POST"), "scripts/Get.lua": script("GET")}}.Start(t)
	for range 2 {
		g.Call("Post", "<key>k1</key>").Want(t, 500, "outcome is unknown")
		g.Call("Get", "<key>k2</key>").Want(t, 500)
	}
	Equal(t, fmt.Sprint(p.Count("POST /cut"), p.Count("GET /cut"), len(g.Outcomes(t))), "1 2 1")
	id := g.AwaitOutcome(t, "k1", "unknown")
	Contains(t, p.String(), "X-Request-Id:["+g.Outcomes(t)[0].SessionID+"]")
	g.Get(g.AdminURL+"api/outcomes/"+id).Want(t, 200, `"request": "POST /cut\nk1"`)
	g.Get(g.AdminURL+"outcome?id="+id).Want(t, 200, "POST /cut")
	g.Settle(id, `{"carried_out": true}`).Want(t, 200)
	g.Call("Post", "<key>k1</key>").Want(t, 500, "has no response to give", "was carried out")
	Equal(t, p.Count("POST /cut"), 1)
}

func TestASlowPartnerDelaysNoOtherAndNoTimer(t *testing.T) {
	p := StartHTTPServer(t)
	g := Setup{HTTPClient: Params{"remote_port": p.Port, "server_timeout": "3600"}, Files: Files{
		"scripts/Flood.lua": HTTPModules + Script(`for _ = 1, 300 do rest.deliver { path = "slow" } end`),
		"scripts/Other.lua": Script(`require("tollbridge.timer").set("t", 0, "Tick")`),
		"timers/Tick.lua":   HTTPModules + Script(`soap_agent.deliver { message_name = "Note", path = "other" }`),
	}}
	instance := Program.Start(t, nil, "--config", g.Write(t))
	instance.Call("Flood", "").Want(t, 200)
	Eventually(t, "the slow partner's lane is full", func() bool { return p.Count("/slow") == 16 })
	instance.Call("Other", "").Want(t, 200)
	p.Await(t, "/other")
	Equal(t, p.Count("/slow"), 16)
}

func TestTheSubscriptionsExample(t *testing.T) {
	example := Root() + "/examples/subscriptions"
	Equal(t, Tollbridge(t, example, 0, "check"), "n2svcd.xml: ok\n")
	Contains(t, Tollbridge(t, example, 0, "test"), "8 passed")
}

// Earlier releases ignored these applications, so an n2svcd file may have any.
func TestAServerWithNoRouteIsOnlyWarnedOf(t *testing.T) {
	path := Setup{
		Logic:        Params{"default_rest_app_name": "Gone"},
		Applications: `<application name="Old" module="RestClientApp"/>`,
	}.Write(t)
	Contains(t, Tollbridge(t, filepath.Dir(path), 0, "check"), `warning: application "Old" is ignored`, "scripts cannot use REST without")
}
