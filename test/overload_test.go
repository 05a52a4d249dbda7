package test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// crowded is a gateway with one place at its OCS, which a test can fill.
type crowded struct {
	*Gateway
	ledger *Output
	// queue holds the OCS back before its next request.
	queue *sync.Mutex
}

func startCrowded(t *testing.T, more Files, shop Params) crowded {
	c := crowded{queue: new(sync.Mutex)}
	accounts, err := ocs.NewAccounts(map[string]string{Subscriber: "100"})
	Must(t, err)
	var port string
	port, c.ledger = SimulateWith(t, ocs.Options{Accounts: accounts, Troubles: ocs.Troubles{IsAway: func() bool {
		c.queue.Lock()
		defer c.queue.Unlock()
		return false
	}}})
	files := Example(t)
	maps.Copy(files, more)
	c.Gateway = Setup{
		Files: files, Handler: `json="yes"`, Logic: Params{"script_timeout": "60"}, HTTPClient: shop,
		Diameter: Params{"remote_port": port, "max_in_flight": "1", "server_timeout": "60"},
	}.Start(t)
	return c
}

// fill takes the one place, until the function that it gives is called.
func (c crowded) fill(t *testing.T) (free func()) {
	c.queue.Lock()
	var call sync.WaitGroup
	call.Go(func() { c.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>") })
	Eventually(t, "the place is taken", func() bool { return c.Metric(`tollbridge_overload_in_flight{app="OCS"}`) == 1 })
	return func() {
		c.queue.Unlock()
		call.Wait()
	}
}

func TestCallThatGetsNoPlaceGets503AndLeavesNothing(t *testing.T) {
	g := startCrowded(t, Files{"scripts/Raw.lua": RawScript(0, `asking("1")`)}, nil)
	const writes = `tollbridge_store_duration_seconds_count{action="write"`
	free := g.fill(t)
	writesBefore := g.Metric(writes)
	calls := []func() Response{
		func() Response { return g.Call("ChargeAmount", Payment(Subscriber, "1", "a")) },
		func() Response { return g.Call("ReserveAmount", Payment(Subscriber, "1", "b")) },
		func() Response { return g.Call("Raw", "") },
		func() Response {
			return g.JSON("ChargeAmount", `{"msisdn": "`+Subscriber+`", "amount": "1", "reference": "c"}`)
		},
	}
	Parallel(len(calls), len(calls), func(i int) {
		Equal(t, calls[i]().Want(t, 503, "the request was not carried out").Header.Get("Retry-After") != "", true)
	})
	Equal(t, g.Metric(writes), writesBefore)
	Equal(t, g.Metric(`tollbridge_overload_refusals_total{app="OCS",reason="max_in_flight"}`), 4)
	g.Get(g.AdminURL).Want(t, 200, "OCS is at its max_in_flight, so calls are refused")
	g.Get(g.AdminURL+"api/status").Want(t, 200, `"refusing": "max_in_flight"`)
	Lacks(t, g.Log.String(), "request failed")
	free()
	Equal(t, g.ledger.String(), "")
	Equal(t, len(PaymentsOf(t, g.Client)), 0)
	for _, call := range calls {
		call().Want(t, 200)
	}
}

func TestCallThatHasPaidWaitsLongerAndGoesFirst(t *testing.T) {
	arrived, goOn := make(chan bool), make(chan bool)
	shop := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		arrived <- true
		<-goOn
	}))
	defer shop.Close()
	g := startCrowded(t, Files{"scripts/Twice.lua": Unkeyed(StateScript(`
		local order = { msisdn = "` + Subscriber + `", amount = "1", currency = "EUR" }
		credit.debit(order)
		require("n2.n2svcd.rest_agent").request {}
		return { said = credit.debit(order).status }`))}, Params{"remote_port": Port(shop.Listener), "server_timeout": "60"})
	var call sync.WaitGroup
	call.Go(func() { g.Call("Twice", "").Want(t, 200, "granted") })
	<-arrived
	free := g.fill(t)
	close(goOn)
	Eventually(t, "the second debit waits", func() bool { return g.Metric("tollbridge_overload_waiting") == 1 })
	g.Call("ChargeAmount", Payment(Subscriber, "1", "later")).Want(t, 503)
	free()
	call.Wait()
	Equal(t, spellLedger(t, g.ledger), "debit 1, debit 1")
}

func TestReleaseThatGetsNoPlaceIsRepeatedByTheGateway(t *testing.T) {
	RealTime(t)
	g := startCrowded(t, nil, nil)
	id := g.Call("ReserveAmount", Payment(Subscriber, "5", "a")).Want(t, 200).Text("reservation")
	free := g.fill(t)
	g.Call("ChargeReservation", "<reservation>"+id+"</reservation><amount>1</amount><reference>b</reference>").Want(t, 503)
	g.Call("ReleaseReservation", "<reservation>"+id+"</reservation>").Want(t, 503)
	free()
	Eventually(t, "nothing is held", func() bool {
		return g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Text("balance") == "100.00"
	})
}

func TestHTTPServerHasItsPlacesToo(t *testing.T) {
	arrived, goOn := make(chan bool, 2), make(chan bool)
	shop := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		arrived <- true
		<-goOn
	}))
	defer shop.Close()
	g := Setup{
		HTTPClient: Params{"remote_port": Port(shop.Listener), "max_in_flight": "1", "server_timeout": "60"}, Logic: Params{"script_timeout": "60"},
		Files: Files{"scripts/Post.lua": Script(`require("n2.n2svcd.rest_agent").request { content = "{}" }`)},
	}.Start(t)
	var call sync.WaitGroup
	call.Go(func() { g.Call("Post", "").Want(t, 200) })
	<-arrived
	g.Call("Post", "").Want(t, 503)
	close(goOn)
	call.Wait()
	Equal(t, len(arrived), 0)
}
