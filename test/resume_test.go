package test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// subscriptionsProject runs the example, and gives what restarts it with other files.
func subscriptionsProject(t *testing.T, port string) (start func(Files) *Instance) {
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(), "examples/subscriptions"))))
	var running *Instance
	return func(edits Files) *Instance {
		if running != nil {
			running.Kill()
		}
		running = Program.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port}, "--config", filepath.Join(edits.Write(t, dir), "n2svcd.xml"))
		running.AwaitReady(t)
		return running
	}
}

func subscribing(reference string) string {
	return "<msisdn>" + Subscriber + "</msisdn><plan>news</plan><reference>" + reference + "</reference>"
}

func TestCallResumesWithTheDataOfItsFirstRun(t *testing.T) {
	t.Parallel()
	peer := NewPlayback(t)
	start := subscriptionsProject(t, peer.Port)
	g := start(nil)
	peer.Play(t, func() Response { return g.Call("Subscribe", subscribing("r")).Want(t, 500, UnknownOutcome) }, Result(5012))
	g.Settle(g.AwaitOutcome(t, "r", "unknown"), `{"carried_out": true}`).Want(t, 200)
	g = start(Files{"lib/plans.csv": "Plan;Price;Days\nnews;5,99;30\n"})
	g.Call("Subscribe", subscribing("r")).Want(t, 200, "<amount>4.99<")
	g.Call("Subscribe", subscribing("other")).Want(t, 500, "AlreadySubscribed")
}

func TestSubscriberWhosePaymentWasReversedCanSubscribe(t *testing.T) {
	t.Parallel()
	peer := NewPlayback(t)
	g := subscriptionsProject(t, peer.Port)(nil)
	peer.Play(t, func() Response { return g.Call("Subscribe", subscribing("r")) }, Result(5012))
	g.Call("Subscribe", subscribing("again")).Want(t, 500, "AlreadySubscribed")
	g.Settle(g.AwaitOutcome(t, "r", "unknown"), `{"reversed": true}`).Want(t, 200)
	peer.Play(t, func() Response { return g.Call("Subscribe", subscribing("again")).Want(t, 200) }, Success())
}

func TestCallThatCannotResumeListsItsPaymentsOnceMore(t *testing.T) {
	peer := NewPlayback(t)
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}, Applications: StoreApp("sqlite:" + t.TempDir() + "/db")}
	setup.Files["scripts/Pay.lua"] = orderScript(`return { said = credit.debit(order).status }`)
	g := setup.Start(t)
	for _, reference := range []string{"stands", "reversed"} {
		peer.Play(t, func() Response { return g.Call("Pay", Payment(Subscriber, "1", reference)) }, Result(5012))
		g.Settle(g.AwaitOutcome(t, reference, "unknown"), `{"carried_out": true}`).Want(t, 200)
	}
	g.Stop()
	setup.Files["scripts/Pay.lua"] = orderScript(`order.amount = "2" return { said = credit.debit(order).status }`)
	g = setup.Start(t)
	for reference, settlement := range map[string]string{"stands": `{"carried_out": true}`, "reversed": `{"reversed": true}`} {
		g.Call("Pay", Payment(Subscriber, "1", reference)).Want(t, 500, "no response to give", "1.00 EUR was taken")
		id := g.AwaitOutcome(t, reference, "answered")
		g.Get(g.AdminURL+"api/outcomes/"+id).Want(t, 200, "could not resume")
		g.Settle(id, settlement).Want(t, 200)
		g.Call("Pay", Payment(Subscriber, "1", reference)).Want(t, 500, "1.00 EUR was taken")
		Equal(t, len(g.Outcomes(t)), 0)
	}
}

func TestCallThatHasSetATimerOrADeliveryResumes(t *testing.T) {
	peer := NewPlayback(t)
	const pay = ` local r = credit.debit(order) if r.status ~= "granted" then CLEANUP error(r.message) end return { said = said }`
	const sets = `local timer, said = require "tollbridge.timer", tostring(math.random(1e9)) timer.set(said, 3600, "Later")`
	script := func(first, cleanup string) string {
		return orderScript(first + ` n2svcd.notice("began %s.", said)` + strings.Replace(pay, "CLEANUP", cleanup, 1))
	}
	files := Example(t)
	files["timers/Later.lua"] = Script("")
	files["scripts/Timer.lua"] = script(sets, "")
	files["scripts/Cancels.lua"] = script(sets, "timer.cancel(said)")
	files["scripts/Delivery.lua"] = script(`local said = require("n2.n2svcd.rest_agent").deliver { content = "x" }`, "")
	g := Setup{Files: files, Diameter: Params{"remote_port": peer.Port}, HTTPClient: Params{"remote_port": FreePort(t)}}.Start(t)
	for operation, resumes := range map[string]bool{"Timer": true, "Delivery": true, "Cancels": false} {
		call := func() Response { return g.Call(operation, Payment(Subscriber, "1", "r")) }
		first, _ := peer.Play(t, call, Result(3004))
		Equal(t, strings.Contains(first.Body, "was not carried out"), !resumes)
		before := g.Log.String()
		second, _ := peer.Play(t, call, Success())
		Equal(t, strings.Contains(before, "began "+second.Want(t, 200).Text("said")+"."), resumes)
	}
}

func TestCallThatHasActedIsListedUntilItIsFinished(t *testing.T) {
	vouchers := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer vouchers.Close()
	peer := NewPlayback(t)
	files := Example(t)
	const pay = ` local r = credit.topup(order) assert(r.status == "granted", r.message) return {}`
	files["scripts/Spend.lua"] = orderScript(`require("n2.n2svcd.rest_agent").request { content = "voucher" }` + pay)
	files["scripts/Ask.lua"] = orderScript(`require("n2.n2svcd.rest_agent").request { path = { "voucher" } }` + pay)
	g := Setup{Files: files, Diameter: Params{"remote_port": peer.Port}, HTTPClient: Params{"remote_port": Port(vouchers.Listener)}}.Start(t)
	call := func(operation string, answer []byte) Response {
		response, _ := peer.Play(t, func() Response { return g.Call(operation, Payment(Subscriber, "1", "r")) }, answer)
		return response
	}
	call("Ask", Result(3004)).Want(t, 500)
	Equal(t, len(g.Outcomes(t)), 0)
	call("Spend", Result(3004)).Want(t, 500, "send it again")
	g.Get(g.AdminURL+"api/outcomes/"+g.AwaitOutcome(t, "r", "answered")).Want(t, 200, "POST")
	call("Spend", Success()).Want(t, 200)
	Equal(t, len(g.Outcomes(t)), 0)
}

func TestHoldOfARenamedDiameterAppIsListed(t *testing.T) {
	RealTime(t)
	t.Parallel()
	port, _ := Simulate(t, map[string]string{Subscriber: "20"})
	setup := Setup{Files: BookingFiles(), Diameter: Params{"remote_port": port}}
	path := setup.Write(t)
	g := Program.Start(t, nil, "--config", path)
	g.AwaitReady(t)
	Book(g.Client, "", "reserve 10 lifetime=3 reference=held").Want(t, 200, "granted")
	g.Kill()
	Files{"n2svcd.xml": strings.ReplaceAll(setup.XML(), `"OCS"`, `"Renamed"`)}.Write(t, filepath.Dir(path))
	g = Program.Start(t, nil, "--config", path)
	g.Get(g.AdminURL+"api/outcomes/"+g.AwaitOutcome(t, "held", "unknown")).Want(t, 200, "the DiameterApp OCS is not configured", Subscriber)
}
