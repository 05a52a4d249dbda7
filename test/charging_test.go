package test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestDemoChargesAnAccountWithTheLineItPrints(t *testing.T) {
	demo := Program.Start(t, nil, "demo", "--port", "0", "--admin-port", "0")
	line := demo.Find(t, `(?m)^(curl .*)\n`)
	Need(t, "curl")
	Contains(t, Run(t, "", "sh", "-c", line), "<amount>1.50</amount><balance>98.50</balance>")
	Contains(t, demo.Metrics(),
		`tollbridge_soap_requests_total{operation="ChargeAmount",outcome="ok"} 1`,
		`tollbridge_lua_executions_total{outcome="ok",script="ChargeAmount"} 1`,
		`tollbridge_diameter_requests_total{app="OCS",command="Credit-Control",result="2001"} 1`,
		"tollbridge_build_info{", "go_goroutines ")
	Contains(t, Run(t, "", "sh", "-c", line), "<balance>98.50</balance>")
	demo.Signal(os.Interrupt)
	Equal(t, demo.Wait(t), 0)
}

func TestTheREADMEsRequestGetsItsReceipt(t *testing.T) {
	blocks := Blocks(t, "README.md")
	at := slices.IndexFunc(blocks, func(b Block) bool { return strings.HasPrefix(b.Text, "curl ") })
	demo := Program.Start(t, nil, "demo", "--port", "0", "--admin-port", "0")
	demo.AwaitReady(t)
	envelope := strings.Split(blocks[at].Text, "'")[3]
	for range 2 {
		demo.Post(envelope).Want(t, 200, strings.TrimSpace(blocks[at+1].Text))
	}
}

func TestChargingExample(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10.00", "15555550199": "9000000000000.01"})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}.Start(t)

	g.Call("ChargeAmount", Payment(Subscriber, "0.10", "a")).Want(t, 200, "<balance>9.90</balance>")
	g.Call("ChargeAmount", Payment("+"+Subscriber, ".2", "b")).Want(t, 200, "<amount>0.20</amount><balance>9.70</balance>")
	g.Call("RefundAmount", Payment(Subscriber, "0.25", "c")).Want(t, 200, "<balance>9.95</balance>")
	g.Call("ChargeAmount", Payment("15555550199", "0.02", "d")).Want(t, 200, "<balance>8999999999999.99</balance>")
	g.Call("ChargeAmount", Payment(Subscriber, "9.96", "e")).Want(t, 500, "soap:Client", "InsufficientFunds", ">4012<")
	g.Call("ChargeAmount", Payment("15555550100", "1", "f")).Want(t, 500, "soap:Client", "UnknownSubscriber", ">5030<")
	for _, amount := range []string{"-1", "0", "0.001", "1e2", "1,50", "", "99999999999999999999"} {
		g.Call("ChargeAmount", Payment(Subscriber, amount, "g")).Want(t, 500, "soap:Client", "amount")
	}
	g.Call("ChargeAmount", Payment("alice", "1", "h")).Want(t, 500, "soap:Client", "msisdn")
	g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200, "<balance>9.95</balance><currency>EUR</currency>")

	var moved []string
	for _, entry := range Ledger(t, ledger.String()) {
		moved = append(moved, entry.Reference+" "+entry.Action+" "+entry.Amount)
	}
	Equal(t, fmt.Sprint(moved), "[a debit 0.1 b debit 0.2 c refund 0.25 d debit 0.02]")
	Contains(t, g.Records.String(), `"event":"RefundAmount"`)
	Lacks(t, g.Log.String(), Subscriber)
}

func TestConcurrentCallersGetTheirOwnAnswers(t *testing.T) {
	const callers, rounds = 64, 15 // a server that has not answered yet gets no more at once
	var mu sync.Mutex
	var held [][]byte
	random := rand.New(rand.NewPCG(1, 2))
	// The peer answers nobody until all are waiting, and then in a random order.
	port := ServePeer(t, func(link *Link, m *codec.Message) {
		mu.Lock()
		defer mu.Unlock()
		held = append(held, Answer(m, Result(2001), AVP(avp.UserName, m.AVPs.Find(avp.UserName))))
		if len(held) == callers {
			random.Shuffle(callers, func(i, j int) { held[i], held[j] = held[j], held[i] })
			link.Send(held...)
			held = nil
		}
	})
	g := Setup{Diameter: Params{"remote_port": port, "server_timeout": "30"}, Logic: Params{"script_timeout": "30"}, Files: Files{
		"scripts/Echo.lua": DiameterScript(`
			mine = args.who
			local answer = diameter.request("Credit-Control", { { name = "User-Name", value = args.who } }, true)
			return { echoed = avp.get(answer, "User-Name"), global = mine, session = answer.session_id, id = request.id }`),
	}}.Start(t)

	var sessions sync.Map
	for round := range rounds {
		Parallel(callers, callers, func(i int) {
			who := fmt.Sprintf("caller-%d-%d", round, i)
			response := g.Call("Echo", "<who>"+who+"</who>").Want(t, 200, "<echoed>"+who+"</echoed><global>"+who+"</global>")
			Equal(t, response.Text("id"), response.Header.Get("X-Request-Id"))
			if _, seen := sessions.LoadOrStore(response.Text("session"), true); seen {
				t.Errorf("Session-Id %q was used twice", response.Text("session"))
			}
		})
	}
	Equal(t, g.Metric("tollbridge_diameter_pending"), 0)
}

func TestGatewayStartsWithoutItsPeerAndStaysReadyThroughAnOutage(t *testing.T) {
	port := FreePort(t)
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port, "reconnect_interval": "0.1"}}.Launch(t)
	g.Get(g.AdminURL+"healthz").Want(t, 200)
	g.Get(g.AdminURL+"readyz").Want(t, 503, "no Diameter link")
	refused := g.Call("ChargeAmount", Payment(Subscriber, "1", "a")).Want(t, 500, "soap:Server", "diameter: unavailable", "nothing was sent")
	id := refused.Header.Get("X-Request-Id")
	Contains(t, refused.Body, id)
	Lacks(t, refused.Body, ".lua")
	Contains(t, g.Log.String(), "request_id="+id, "charging.lua:")

	for round := range 2 {
		ocs, _ := Program.Simulate(t, port)
		Eventually(t, "the link is up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 1 })
		g.Call("ChargeAmount", Payment(Subscriber, "1", fmt.Sprint(round))).Want(t, 200, "<balance>99.00</balance>")
		ocs.Kill()
		Eventually(t, "the link is down", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 0 })
		Equal(t, g.Ready(), true)
	}
}

func TestRoutesChooseAmongDiameterApps(t *testing.T) {
	named := func(name string) string {
		return ServePeer(t, func(link *Link, m *codec.Message) {
			link.Send(Answer(m, Result(2001), TextAVP(avp.UserName, name+" heard "+string(m.AVPs.Find(avp.OriginHost)))))
		})
	}
	g := Setup{
		Diameter: Params{"remote_port": named("ocs")}, Logic: Params{"diameter_app_name_hss": "HSS"},
		Applications: `<application name="HSS" module="DiameterApp"><parameters><parameter name="remote_host" value="127.0.0.1"/>
			<parameter name="remote_port" value="` + named("hss") + `"/><parameter name="origin_host" value="as.example.net"/></parameters></application>`,
		Files: Files{"scripts/Ask.lua": DiameterScript(`
			return { who = avp.get(diameter.request("Credit-Control", {}, true, { route = args.route }), "User-Name") }`)},
	}.Start(t)
	Eventually(t, "both links are up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 2 })
	g.Call("Ask", "").Want(t, 200, "ocs heard gw.example.net")
	g.Call("Ask", "<route>hss</route>").Want(t, 200, "hss heard as.example.net")
	g.Call("Ask", "<route>hs</route>").Want(t, 500, "diameter: invalid")
	Contains(t, g.Log.String(), "did you mean hss?")
}
