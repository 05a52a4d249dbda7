package test

import (
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// rehearse runs the starter as it is shipped, against a simulator with these flags.
func rehearse(t *testing.T, flags ...string) (*Instance, *Process) {
	t.Parallel()
	simulator, port := Program.Simulate(t, "0", flags...)
	return serveExample(t, "charging", port), simulator
}

func reserveFive(t *testing.T, g Client) (reservation string) {
	t.Helper()
	return "<reservation>" + g.Call("ReserveAmount", Payment(Subscriber, "5", "r")).Want(t, 200).Text("reservation") + "</reservation>"
}

func TestRehearsalOfRefusedTerminations(t *testing.T) {
	RealTime(t)
	g, simulator := rehearse(t, "--refuse-terminations", "1s")
	reservation := reserveFive(t, g.Client)
	g.Call("ReleaseReservation", reservation).Want(t, 500, "ReleasePending")
	simulator.Await(t, "request_type=3")
	g.Call("ReleaseReservation", reservation).Want(t, 200)
	Equal(t, len(g.Outcomes(t)), 0)
}

func TestRehearsalOfAFailureAfterTheDebit(t *testing.T) {
	g, simulator := rehearse(t, "--fail-after-debit")
	g.Call("ChargeAmount", Payment(Subscriber, "1", "a")).Want(t, 500, UnknownOutcome)
	g.Call("ChargeReservation", reserveFive(t, g.Client)+"<amount>2</amount><reference>b</reference>").Want(t, 500, UnknownOutcome)
	simulator.Await(t, `"amount":"2","balance":"94"`)
	Equal(t, len(g.Outcomes(t)), 2)
}

func TestExamplesChargeAWholeReservationWhereUpdatesMustAskForUnits(t *testing.T) {
	t.Parallel()
	_, port := Program.Simulate(t, "0", "--refuse-empty-updates")
	starter := serveExample(t, "charging", port)
	reservation := reserveFive(t, starter.Client)
	starter.Call("ChargeReservation", reservation+"<amount>5</amount><reference>c</reference>").Want(t, 200, "<held>0.00<")
	starter.Call("ReleaseReservation", reservation).Want(t, 200, "<charged>5.00<")

	plain := Setup{Files: BookingFiles(), Diameter: Params{"remote_port": port}}.Start(t)
	Book(plain.Client, Book(plain.Client, "", "reserve 5").Text("id"), "charge 5").Want(t, 500, UnknownOutcome)
}

func TestRehearsalOfTheServersQuota(t *testing.T) {
	t.Parallel()
	_, port := Program.Simulate(t, "0", "--quota", "2.50")
	g := Setup{Files: BookingFiles(), Diameter: Params{"remote_port": port}}.Start(t)
	for _, words := range []string{"reserve quota=server", "reserve quota=server rating_group=7"} {
		id := Book(g.Client, "", words).Want(t, 200, "granted - 2.50 2.50 0.00", "<unit>money<").Text("id")
		Book(g.Client, id, "charge 2").Want(t, 200, "granted - 2.00 2.50 2.00")
	}
}

func TestGrantInTheAnswerToACheckIsLoggedAndCounted(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]float64{"--partial": 0, "--ignore-action": 2} {
		_, port := Program.Simulate(t, "0", flag)
		g := Setup{Diameter: Params{"remote_port": port}, Files: Files{"scripts/Ask.lua": StateScript(`
			local order = { msisdn = "15555550142", amount = "1", currency = "EUR" }
			credit.check(order)
			credit.price(order)`)}}.Start(t)
		g.Call("Ask", "").Want(t, 200)
		Equal(t, g.Metric("tollbridge_diameter_unasked_grants_total"), want)
		if want > 0 {
			g.Log.Await(t, "the answer to a check has a grant")
		}
	}
}

func TestRehearsalOfAnOutage(t *testing.T) {
	RealTime(t)
	g, _ := rehearse(t, "--outage", "0s-1h")
	g.Call("ChargeAmount", Payment(Subscriber, "1", "a")).Want(t, 500, UnknownOutcome)
	Equal(t, g.Metric(`tollbridge_diameter_requests_total{app="OCS",command="Credit-Control",result="3002"`), 1)
}

func TestServersRestartBetweenTwoChargesIsListed(t *testing.T) {
	RealTime(t)
	t.Parallel()
	accounts, err := ocs.NewAccounts(map[string]string{Subscriber: "10"})
	Must(t, err)
	restart := make(chan time.Time)
	port, ledger := SimulateWith(t, ocs.Options{Accounts: accounts, OriginStateID: 1, Troubles: ocs.Troubles{Restart: restart}})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}.Start(t)
	reservation := reserveFive(t, g.Client)
	g.Call("ChargeReservation", reservation+"<amount>1</amount><reference>a</reference>").Want(t, 200)
	close(restart)
	outcome := g.AwaitOutcome(t, "r", "unknown")
	g.Get(g.AdminURL+"api/outcomes/"+outcome).Want(t, 200, "reservation:restart", "held 4.00 EUR", "charges of 1.00 EUR")
	g.Call("ChargeReservation", reservation+"<amount>1</amount><reference>b</reference>").Want(t, 500, "ReservationClosed")
	ledger.Await(t, `"amount":"4"`)
	g.Settle(outcome, `{"carried_out": true}`).Want(t, 200)
	Equal(t, len(g.Outcomes(t)), 0)
}

func TestSimulatorsFlagsForARestartAndTheirMistakes(t *testing.T) {
	RealTime(t)
	t.Parallel()
	simulator, _ := Program.Simulate(t, "0", "--restart", "1ms", "--origin-state-id", "41")
	simulator.Await(t, "origin_state_id=42")
	for _, flag := range []string{"--outage=5s", "--outage=5s-2s", "--restart=0s", "--quota=0", "--quota=1e3", "--origin-state-id=0"} {
		Tollbridge(t, "", 2, "simulate", "--listen", "127.0.0.1:0", flag)
	}
}
