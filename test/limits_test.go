package test

import (
	"fmt"
	"maps"
	"sync/atomic"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const twoUsers = `<users><user name="shop" password="p"/><user name="portal" password="p"/></users>`

func limited(t *testing.T, limits string) (Setup, *Output) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "1000", "2": "1000"})
	s := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, SoapConfig: twoUsers, Applications: LimitedStore("sqlite:db", limits)}
	maps.Copy(s.Files, BookingFiles())
	s.Files["scripts/Raw.lua"], s.Files["scripts/Unpriced.lua"] = RawScript(0, "asking(args.amount)"), RawScript(0, "")
	s.Files["scripts/Move.lua"] = moveScript
	return s, ledger
}

func manage(t *testing.T, g Client, status int, args ...string) string {
	t.Helper()
	return Tollbridge(t, "", status, append(args, g.AdminFlags()...)...)
}

func TestLimitsHoldOnEveryWayToTakeMoney(t *testing.T) {
	setup, ledger := limited(t, `<limit currency="EUR" max_amount="10.00" per_day="30.00"/><limit user="shop" currency="EUR" per_day="20.00"/>`)
	g, shop, portal := setup.Start(t), Basic("shop:p"), Basic("portal:p")
	charge := func(who []string, amount, reference string) Response {
		return g.Call("ChargeAmount", Payment(Subscriber, amount, reference), who...)
	}
	charge(shop, "10.01", "large").Want(t, 500, "OverLimit")
	g.Call("Raw", "<amount>10.01</amount>", shop...).Want(t, 500, "over_limit")
	g.Call("Unpriced", "", shop...).Want(t, 500, "over_limit")
	g.Call("Move", "<verb>debit</verb><amount>1</amount><currency>USD</currency>", shop...).Want(t, 200, "over_limit")
	Book(g.Client, "", "reserve 50", shop...).Want(t, 200, "not_taken over_limit")

	// All that one reservation takes is one payment.
	hold := Book(g.Client, "", "reserve 8", shop...).Want(t, 200, "granted").Text("id")
	Book(g.Client, hold, "charge 6", shop...).Want(t, 200, "granted")
	Book(g.Client, hold, "extend 3", shop...).Want(t, 200, "over_limit")

	charge(shop, "10", "a").Want(t, 200)
	charge(shop, "2.01", "b").Want(t, 500, "OverLimit") // the 2 that are still held count
	Contains(t, manage(t, g.Client, 0, "subscribers", "show", "+"+Subscriber), "18.00", "20.00", "30.00")
	Book(g.Client, hold, "release", shop...).Want(t, 200)
	charge(shop, "4", "b").Want(t, 200)
	charge(shop, "0.01", "c").Want(t, 500, "OverLimit")
	charge(shop, "10", "a").Want(t, 200) // a repeat is not judged again
	charge(portal, "10", "a").Want(t, 200)
	charge(portal, "0.01", "b").Want(t, 500, "OverLimit")
	g.Call("ChargeAmount", Payment("2", "10", "other"), shop...).Want(t, 200)
	g.Call("RefundAmount", Payment(Subscriber, "3", "back"), shop...).Want(t, 200)
	charge(shop, "3", "c").Want(t, 200)
	Equal(t, spellLedger(t, ledger), "debit 6, debit 10, debit 4, debit 10, debit 10, refund 3, debit 3")
	Equal(t, g.Metric(`tollbridge_payment_refusals_total{limit="per_day"`), 3)
}

func TestAPaymentInDoubtCountsUntilItIsSettled(t *testing.T) {
	peer := NewSessionPeer(t)
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}, Applications: LimitedStore("sqlite:db", `<limit currency="EUR" per_month="5"/>`)}.Start(t)
	peer.Will(Result(5012))
	g.Call("ChargeAmount", Payment(Subscriber, "4", "a")).Want(t, 500, "unknown")
	g.Call("ChargeAmount", Payment(Subscriber, "4", "b")).Want(t, 500, "OverLimit")
	g.Settle(g.AwaitOutcome(t, "a", "unknown"), `{"carried_out": false}`).Want(t, 200)
	g.Call("ChargeAmount", Payment(Subscriber, "4", "b")).Want(t, 200)
	g.Call("ChargeAmount", Payment(Subscriber, "4", "a")).Want(t, 500, "OverLimit")
}

func TestRacingReplicasReachACapAndDoNotPassIt(t *testing.T) {
	for name, url := range map[string]func(*testing.T) string{
		"sqlite":   func(t *testing.T) string { return "sqlite:" + t.TempDir() + "/db" },
		"postgres": func(t *testing.T) string { return StartPostgres(t).URL },
	} {
		t.Run(name, func(t *testing.T) {
			setup, ledger := limited(t, "")
			setup.Applications, setup.Logic = LimitedStore(url(t), `<limit currency="EUR" per_day="12"/>`), Params{"script_timeout": "60"}
			replicas := []*Gateway{setup.Start(t), setup.Start(t)}
			var held atomic.Int64
			Parallel(8, 40, func(i int) {
				if g := replicas[i%2]; i%3 > 0 {
					g.Call("ChargeAmount", Payment(Subscriber, "1", fmt.Sprint(i)), Basic("shop:p")...)
				} else if Book(g.Client, "", "reserve 1", Basic("portal:p")...).Text("id") != "" {
					held.Add(1)
				}
			})
			Equal(t, len(Ledger(t, ledger.String()))+int(held.Load()), 12)
		})
	}
}

func TestLimitsFollowAHangUp(t *testing.T) {
	setup, _ := limited(t, `<limit currency="EUR" max_amount="5"/>`)
	path := setup.Write(t)
	g := Program.Start(t, nil, "--config", path)
	g.AwaitReady(t)
	charge := func() Response { return g.Call("ChargeAmount", Payment(Subscriber, "6", "a"), Basic("shop:p")...) }
	ReplaceIn(t, path, `max_amount="5"`, `max_amont="7"`)
	g.Signal(syscall.SIGHUP)
	g.Find(t, "(configuration refused)")
	charge().Want(t, 500, "OverLimit")
	g.Get(g.AdminURL+"health").Want(t, 200, "the last reload of the configuration was refused")
	ReplaceIn(t, path, "max_amont", "max_amount")
	g.Signal(syscall.SIGHUP)
	g.Find(t, "(replay keys reloaded)")
	charge().Want(t, 200)
}

func TestCheckNamesALimitThatCouldNotHold(t *testing.T) {
	for limit, want := range map[string]string{
		`currency="EUR"`:                        "needs max_amount, per_day or per_month",
		`per_day="5"`:                           "needs the attribute currency",
		`currency="EURO" per_day="5"`:           "neither a currency",
		`currency="EUR" per_day="5,00"`:         "not an amount",
		`currency="EUR" per_day="1.000"`:        "thousands or decimals",
		`currency="EUR" per_day=""`:             "not an amount",
		`currency="EUR" per_day="5" user="shp"`: `no caller has the id "shp"`,
		`currency="EUR" per_week="5"`:           `unknown attribute "per_week"`,
	} {
		setup, _ := limited(t, "<limit "+limit+"/>")
		Contains(t, Tollbridge(t, "", 1, "check", "--config", setup.Write(t)), "n2svcd.xml:", want)
	}
}

func TestABarStopsTakingOnEveryReplicaAndOutlivesAnErasure(t *testing.T) {
	t.Parallel()
	setup, ledger := limited(t, "")
	setup.Applications = StoreApp("sqlite:" + t.TempDir() + "/db")
	a, b, shop, portal := setup.Start(t), setup.Start(t), Basic("shop:p"), Basic("portal:p")
	b.Call("ChargeAmount", Payment(Subscriber, "5", "before"), shop...).Want(t, 200)
	hold := Book(b.Client, "", "reserve 2", shop...).Text("id")
	Contains(t, manage(t, a.Client, 1, "subscribers", "bar", Subscriber), "say why")
	Contains(t, manage(t, a.Client, 1, "subscribers", "bar", Subscriber, "--user", "shp", "--note", "x"), "no caller has the id")
	manage(t, a.Client, 0, "subscribers", "bar", "+1 (555) 555-0142", "--user", "shop", "--note", "a complaint")

	b.Call("ChargeAmount", Payment(Subscriber, "1", "after"), shop...).Want(t, 500, "Barred")
	b.Call("Raw", "<amount>1</amount>", shop...).Want(t, 500, "barred")
	Book(b.Client, "", "reserve 2", shop...).Want(t, 200, "not_taken barred")
	Book(b.Client, hold, "charge 1", shop...).Want(t, 200, "not_taken barred")
	Book(b.Client, hold, "release", shop...).Want(t, 200, "granted")
	b.Call("ChargeAmount", Payment(Subscriber, "5", "before"), shop...).Want(t, 200)
	b.Call("RefundAmount", Payment(Subscriber, "1", "back"), shop...).Want(t, 200)
	b.Call("ChargeAmount", Payment(Subscriber, "2", "another's"), portal...).Want(t, 200)

	Contains(t, manage(t, a.Client, 0, "payments", "erase", "--subscriber", Subscriber), "bar")
	b.Call("ChargeAmount", Payment(Subscriber, "1", "after"), shop...).Want(t, 500, "Barred")
	manage(t, a.Client, 0, "subscribers", "unbar", Subscriber, "--user", "shop", "--note", "settled")
	b.Call("ChargeAmount", Payment(Subscriber, "1", "after"), shop...).Want(t, 200)
	Contains(t, manage(t, b.Client, 0, "subscribers", "show", Subscriber), "a complaint", "settled")
	Equal(t, spellLedger(t, ledger), "debit 5, refund 1, debit 2, debit 1")
}
