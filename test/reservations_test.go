package test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRacingChargesCountUpAndStopAtWhatIsHeld(t *testing.T) {
	var peers sync.Map
	setup := func(t *testing.T) Setup {
		peer := NewSessionPeer(t)
		peers.Store(t.Name(), peer)
		return peer.Setup()
	}
	OnEveryStore(t, setup, func(t *testing.T, a, b *Gateway) {
		id := Book(a.Client, "", "reserve 20").Text("id")
		var said Output
		Parallel(8, 30, func(i int) {
			fmt.Fprintln(&said, Book([]*Gateway{a, b}[i%2].Client, id, []string{"charge 1", fmt.Sprint("charge 1 key=", i)}[i/2%2]).Want(t, 200).Text("said"))
		})
		Equal(t, strings.Count(said.String(), "granted - 1.00"), 20)
		Equal(t, strings.Count(said.String(), "exceeds_reservation"), 10)
		want := "I/0 asks 2000; "
		for n := 1; n < 20; n++ {
			want += fmt.Sprintf("U/%d used 100 asks %d; ", n, 2000-100*n)
		}
		peer, _ := peers.Load(t.Name())
		Equal(t, peer.(*SessionPeer).Requests.String(), want+"U/20 used 100; ")
		Equal(t, len(a.Outcomes(t)), 0)
	})
}

func TestOnlyItsUserHasAReservation(t *testing.T) {
	setup := NewSessionPeer(t).Setup()
	setup.SoapConfig = `<users><user name="a" id="a" password="p"/><user name="b" password="p"/><user name="a2" id="a" password="p"/></users>`
	g := setup.Start(t)
	id := Book(g.Client, "", "reserve 10", Basic("a:p")...).Text("id")
	for _, words := range []string{"charge 1", "extend 1", "release", "charge nonsense"} {
		Equal(t, Book(g.Client, id, words, Basic("b:p")...).Body, Book(g.Client, "guess", words, Basic("b:p")...).Want(t, 200, "unknown_reservation").Body)
	}
	Equal(t, Book(g.Client, id, "charge 1", Basic("a2:p")...).Text("said"), "granted - 1.00 9.00 1.00")
}

func TestReservationStaysWithItsServerAcrossARestart(t *testing.T) {
	var seen [2]atomic.Int32
	var ports []string
	for i := range seen {
		host := fmt.Sprintf("ocs%d.example.net", i)
		ports = append(ports, ServeNamedPeer(t, host, func(link *Link, m *codec.Message) {
			seen[i].Add(1)
			Equal(t, string(m.AVPs.Find(avp.UserName)), "kept")
			link.Send(Answer(m, ResultFrom(host, 2001)))
		}))
	}
	files := BookingFiles()
	files["scripts/Reserve.lua"] = StateScript(`return { id = credit.reserve { msisdn = "1", units = 60, unit = "seconds",
		avps = { { name = "User-Name", value = "kept" } } }.reservation }`)
	setup := Setup{Files: files, Diameter: Params{}, DiameterConfig: Connections(0, ports...), Applications: StoreApp("sqlite:" + t.TempDir() + "/db")}
	first := setup.Start(t)
	id := first.Call("Reserve", "").Text("id")
	first.Stop()
	second := setup.Start(t)
	second.AwaitLinks(t, 2)
	for i := range 5 {
		Equal(t, Book(second.Client, id, "charge units=10").Text("said"), fmt.Sprintf("granted - 10 %d %d", 50-10*i, 10+10*i))
	}
	Equal(t, max(seen[0].Load(), seen[1].Load()), 6)
}

func TestUnknownOutcomeStopsAReservationUntilItIsKnown(t *testing.T) {
	for name, c := range map[string]struct{ words, verdict, retry, next, requests string }{
		"late answer":     {"charge 4 key=k", "", "granted - 4.00 6.00 4.00", "granted - 1.00 5.00 5.00", "U/2 used 100 asks 500; "},
		"carried out":     {"charge 4 key=k", "true", "granted - 4.00 6.00 4.00", "granted - 1.00 5.00 5.00", "U/2 used 0 asks 600; U/3 used 100 asks 500; "},
		"not carried out": {"charge 4 key=k", "false", "granted - 4.00 6.00 4.00", "granted - 1.00 5.00 5.00", "U/2 used 400 asks 600; U/3 used 100 asks 500; "},
		"without a key":   {"charge 4 reference=k", "true", "", "granted - 1.00 5.00 5.00", "U/2 used 0 asks 600; U/3 used 100 asks 500; "},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			peer := NewSessionPeer(t)
			g := peer.Setup().Start(t)
			id := Book(g.Client, "", "reserve 10").Text("id")
			peer.Will(nil)
			Book(g.Client, id, c.words).Want(t, 500, "the outcome is unknown")
			Equal(t, Book(g.Client, id, "charge 1 key=next").Text("said"), "not_taken in_doubt 0.00 - -")
			_, key, _ := strings.Cut(c.words, "key=")
			outcome := g.AwaitOutcome(t, key, "unknown")
			Equal(t, len(g.Outcomes(t)), 1)
			g.Get(g.AdminURL+"api/outcomes/"+outcome).Want(t, 200, `"charge"`, `"4.00"`, "CC-Request-Number")
			if c.verdict == "" {
				peer.AnswerLate()
				g.AwaitOutcome(t, "k", "answered")
			} else {
				g.Settle(outcome, `{"carried_out": `+c.verdict+`}`).Want(t, 200)
			}
			if c.retry != "" {
				Equal(t, Book(g.Client, id, c.words).Text("said"), c.retry)
			}
			Equal(t, Book(g.Client, id, "charge 1").Text("said"), c.next)
			Equal(t, peer.Requests.String(), "I/0 asks 1000; U/1 used 400 asks 600; "+c.requests)
			Equal(t, len(g.Outcomes(t)), 0)
		})
	}
}

func TestLateAnswerAgainstASettlementThatAReservationUsed(t *testing.T) {
	t.Parallel()
	peer := NewSessionPeer(t)
	g := peer.Setup().Start(t)
	id := Book(g.Client, "", "reserve 10").Text("id")
	peer.Will(nil)
	Book(g.Client, id, "charge 4 reference=k").Want(t, 500)
	g.Settle(g.AwaitOutcome(t, "", "unknown"), `{"carried_out": false}`).Want(t, 200)
	Book(g.Client, id, "charge 1").Want(t, 200, "granted")
	peer.AnswerLate()
	g.AwaitOutcome(t, "", "conflict")
}

func TestReserveResumesWithItsId(t *testing.T) {
	t.Parallel()
	peer := NewSessionPeer(t)
	g := peer.Setup().Start(t)
	peer.Will(nil)
	Book(g.Client, "", "reserve 10 key=k").Want(t, 500, "the outcome is unknown")
	peer.AnswerLate()
	g.AwaitOutcome(t, "k", "answered")
	id := Book(g.Client, "", "reserve 10 key=k").Want(t, 200, "granted - 10.00 10.00").Text("id")
	Book(g.Client, id, "release").Want(t, 200, "granted")
	Equal(t, peer.Requests.String(), "I/0 asks 1000; T/1 used 0 cause 1; ")
}

func TestChargeOfAKilledReplicaIsListedAndItsHoldReleased(t *testing.T) {
	RealTime(t)
	t.Parallel()
	peer := NewSessionPeer(t)
	setup := peer.Setup()
	setup.Logic, setup.Applications = Params{"script_timeout": "3"}, StoreApp("sqlite:"+t.TempDir()+"/db")
	first := Program.Start(t, nil, "--config", setup.Write(t))
	first.AwaitReady(t)
	id := Book(first.Client, "", "reserve 10 lifetime=3").Text("id")
	peer.Will(nil)
	go Book(first.Client, id, "charge 4 key=k reference=k")
	peer.Requests.Await(t, "U/1")
	first.Kill()
	second := setup.Start(t)
	second.AwaitOutcome(t, "k", "unknown")
	peer.Requests.Await(t, "T/2 used 0 cause 8")
	Equal(t, len(second.Outcomes(t)), 1)
}

func TestStarterReservesAtTheSimulator(t *testing.T) {
	RealTime(t)
	t.Parallel()
	accounts, err := ocs.NewAccounts(map[string]string{Subscriber: "10"})
	Must(t, err)
	var log Output
	port, ledger := SimulateWith(t, ocs.Options{Accounts: accounts, Logger: log.Logger(), Validity: time.Second, ReauthAfter: 100 * time.Millisecond, AbortAfter: 3 * time.Second})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}.Start(t)
	id := g.Call("ReserveAmount", Payment(Subscriber, "8", "r")).Want(t, 200, "<amount>8.00<").Text("reservation")
	Equal(t, g.Call("ReserveAmount", Payment(Subscriber, "8", "r")).Text("reservation"), id)
	g.Call("ChargeAmount", Payment(Subscriber, "3", "c")).Want(t, 500, "InsufficientFunds")
	g.Call("ReserveAmount", Payment(Subscriber, "3", "r2")).Want(t, 500, "InsufficientFunds")
	for range 2 {
		g.Call("ChargeReservation", "<reservation>"+id+"</reservation><amount>2.5</amount><reference>c1</reference>").Want(t, 200, "<held>5.50<")
	}
	Equal(t, fmt.Sprintln(accounts.Held()), "1 5.5\n")
	log.Await(t, "command=258 result=200")
	log.Await(t, "request_type=3")
	Equal(t, fmt.Sprintln(accounts.Held()), "0 0\n")
	Equal(t, g.Metric(`tollbridge_reservation_steps_total{outcome="granted",step="renew"`) >= 2, true)
	g.Call("ReleaseReservation", "<reservation>"+id+"</reservation>").Want(t, 200, "<charged>2.50<")
	g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200, "<balance>7.50<")
	Equal(t, len(Ledger(t, ledger.String())), 1)
}
