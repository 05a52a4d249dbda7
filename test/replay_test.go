package test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRepeatGetsTheFirstResult(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	setup := KeyedCharging(t, port)
	setup.SoapConfig += `<users><user name="a" password="p"/><user name="b" password="p"/></users>`
	g := setup.Start(t)
	charge := func(arguments string) Response { return g.Call("ChargeAmount", arguments, Basic("a:p")...) }

	bodies := make([]string, 20)
	Parallel(len(bodies), len(bodies), func(i int) { bodies[i] = charge(Payment(Subscriber, "1.50", "r1")).Want(t, 200, "<balance>8.50").Body })
	for _, body := range bodies {
		Equal(t, body, bodies[0])
	}
	ran := g.Metric("tollbridge_lua_executions_total") // racing first tries each run up to their first step
	respelt := `<x:reference xmlns:x="urn:x">r<![CDATA[1]]></x:reference> <amount> 01.5 </amount><msisdn>` + Subscriber + `</msisdn>`
	Equal(t, charge(respelt).Body, bodies[0])
	Equal(t, g.Post(Envelope(SOAP12, "", Operation("ChargeAmount", respelt)), Basic("a:p")...).Body, strings.Replace(bodies[0], SOAP11, SOAP12, 1))
	charge(Payment(Subscriber, "1.51", "r1")).Want(t, 500, "soap:Client", "already used with different arguments")
	charge(Payment(Subscriber, "1", " ")).Want(t, 500, "soap:Client", "reference is missing")
	Equal(t, g.Metric("tollbridge_lua_executions_total"), ran)

	g.Call("ChargeAmount", Payment(Subscriber, "1.50", "r1"), Basic("b:p")...).Want(t, 200, "<balance>7.00")

	// A refusal by the OCS is a result too, and stands even once the money is there.
	refused := charge(Payment(Subscriber, "8", "r2")).Want(t, 500, "InsufficientFunds")
	g.Call("RefundAmount", Payment(Subscriber, "1.50", "r2"), Basic("a:p")...).Want(t, 200)
	Equal(t, charge(Payment(Subscriber, "8", "r2")).Body, refused.Body)
	g.Post(Envelope(SOAP12, "", Operation("ChargeAmount", Payment(Subscriber, "8", "r2"))), Basic("a:p")...).Want(t, 400, "soap:Sender", "<soap:Detail><ChargingFault")
	Equal(t, len(Ledger(t, ledger.String())), 3)
}

func TestNestedKeyWithoutASchema(t *testing.T) {
	g := Setup{SoapConfig: Keyed("Op", "order.ref"), Files: Files{"scripts/Op.lua": Script("return { id = request.id }")}}.Start(t)
	first := g.Call("Op", `<order><ref>7</ref><n>1</n><n>2</n></order><z a="1" b="2"/>`).Want(t, 200)
	Equal(t, g.Call("Op", `<z b="2" a="1"/><order><n>1</n><ref>7</ref><n>2</n></order>`).Body, first.Body)
	g.Call("Op", `<order><ref>7</ref><n>2</n><n>1</n></order><z a="1" b="2"/>`).Want(t, 500, "different arguments")
	for _, arguments := range []string{"", "<order>7</order>", "<ref>7</ref>", "<order><ref>7</ref><ref>8</ref></order>"} {
		g.Call("Op", arguments).Want(t, 500, "soap:Client", "order.ref is missing")
	}
}

func TestFailureBeforeSendingLetsTheRetryRun(t *testing.T) {
	port := FreePort(t)
	g := KeyedCharging(t, port).Launch(t)
	g.Call("ChargeAmount", Payment(Subscriber, "0", "r")).Want(t, 500, "above zero")
	g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 500, "diameter: unavailable")
	Program.Simulate(t, port)
	g.AwaitReady(t)
	g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200, "<balance>99.00")
}

func silentPeer(t *testing.T) (port string, sessions chan string) {
	sessions = make(chan string, 10)
	return ServePeer(t, func(_ *Link, m *codec.Message) { sessions <- string(m.AVPs.Find(avp.SessionID)) }), sessions
}

func wantDoubt(t *testing.T, client Client, log, session string) {
	t.Helper()
	Contains(t, log, `msg="replay key has an unknown outcome" session_id=`+session)
	client.Get(client.AdminURL+"metrics", "Accept", "application/openmetrics-text").Want(t, 200, `# {session_id="`+session+`"} 1`)
}

func TestUnknownOutcomeIsNeverRunAgain(t *testing.T) {
	port, sessions := silentPeer(t)
	setup := KeyedCharging(t, port)
	setup.Diameter["server_timeout"] = "0.5"
	setup.Files["scripts/Catch.lua"] = DiameterScript(`pcall(diameter.request, 272, {}, true) soap.fault { reason = "It failed" }`)
	setup.SoapConfig += Keyed("Catch", "reference")
	g := setup.Start(t)
	for _, operation := range []string{"ChargeAmount", "Catch"} {
		for range 3 {
			g.Call(operation, Payment(Subscriber, "1", "r")).Want(t, 500, "soap:Server", "the outcome is unknown")
		}
		Equal(t, len(sessions), 1)
		wantDoubt(t, g.Client, g.Log.String(), <-sessions)
	}
}

func TestKilledReplicaLeavesItsKeyBlockedForTheOthers(t *testing.T) {
	port, sessions := silentPeer(t)
	setup := KeyedCharging(t, port)
	setup.Applications, setup.Logic = StoreApp("sqlite:"+t.TempDir()+"/db"), Params{"script_timeout": "2"}
	killed, other := Program.Start(t, nil, "--config", setup.Write(t)), setup.Start(t)
	killed.AwaitReady(t)
	go killed.Call("ChargeAmount", Payment(Subscriber, "1", "r"))
	session := <-sessions
	killed.Kill()
	for range 2 {
		other.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 500, "soap:Server", "outcome is unknown")
	}
	Equal(t, len(sessions), 0)
	wantDoubt(t, other.Client, other.Log.String(), session)
}

func TestUnreachableStoreRefusesOnlyKeyedOperations(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	setup := KeyedCharging(t, port)
	setup.Applications = StoreApp("postgres://gw:hunter2@127.0.0.1:" + FreePort(t) + "/db")
	g := setup.Launch(t)
	g.AwaitLinks(t, 1)
	Equal(t, g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 503, "replay store is unavailable").Header.Get("Retry-After"), "1")
	g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200)
	Equal(t, ledger.String(), "")
	Contains(t, g.Log.String(), "replay store failed")
	Lacks(t, g.Log.String(), "hunter2")
}

// Records in this form are in operators' stores. Every release has to find and read them.
func TestRecordsOfFormatOneAreRead(t *testing.T) {
	hash := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }
	url := "sqlite:" + t.TempDir() + "/db"
	backend, err := backends.Open(store.Location{URL: url})
	Must(t, err)
	defer backend.Close()
	put := func(reference, rest string) {
		fingerprint := hash(`"Logic"{"amount"=3:1.5"msisdn"=11:15555550142"reference"=1:` + reference + `}`)
		_, _, err := backend.Swap(t.Context(), store.Change{
			Key: store.Key{Space: store.Replay, Hash: sha256.Sum256([]byte("0:12:ChargeAmount" + reference))},
			New: []byte(`{"fingerprint":"` + fingerprint + `","request_id":"old-1","deadline":"2026-01-05T10:00:00Z",` + rest + `}`),
		})
		Must(t, err)
	}
	put("a", `"version":1,"state":"done","reply":{"body":"<Stored/>"}`)
	put("b", `"version":1,"state":"done","reply":{"fault_code":"Client","fault_reason":"No","fault_detail":"<Why/>"}`)
	put("c", `"version":1,"state":"sending","in_doubt":["gw;1;2"]`)
	put("d", `"version":3,"state":"done"`)

	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	setup := KeyedCharging(t, port)
	setup.Applications = StoreApp(url)
	g := setup.Start(t)
	charge := func(reference string) Response { return g.Call("ChargeAmount", Payment(Subscriber, "1.50", reference)) }
	charge("a").Want(t, 200, "<soap:Body><Stored/></soap:Body>")
	charge("b").Want(t, 500, "<faultcode>soap:Client</faultcode><faultstring>No</faultstring><detail><Why/></detail>")
	charge("c").Want(t, 500, "was cut off")
	charge("d").Want(t, 503)
	Contains(t, g.Log.String(), "session_id=gw;1;2", "has version 3")
	Equal(t, ledger.String(), "")
}

func TestMisspeltOperationStopsTheGateway(t *testing.T) {
	setup := Setup{Files: Files{"scripts/Charge.lua": Script("")}, SoapConfig: Keyed("charge", "reference")}
	Contains(t, Tollbridge(t, "", 1, "serve", "--config", setup.Write(t)), `no operation named "charge" (did you mean Charge?)`)
}
