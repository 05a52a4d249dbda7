package test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// twoShops is a gateway with the servers A and B. Each has the starter's scripts, and an OCS of its own.
type twoShops struct {
	t       *testing.T
	config  string
	ports   [2]string
	ledgers [2]*Output
}

// side is what a server has beyond that: parameters, attributes of its handler, and users.
type side struct{ parameters, handler, users string }

func shopUser(attributes string) side {
	return side{users: `<users><user name="shop" password="p" ` + attributes + `/></users>`}
}

func anonymousID(id string) side {
	return side{parameters: `<parameter name="anonymous_id" value="` + id + `"/>`}
}

func newTwoShops(t *testing.T) *twoShops {
	files := Example(t)
	files["lib/basic.lua"] = `return function() return "shop" end`
	files["lib/other.lua"] = files["lib/basic.lua"]
	s := &twoShops{t: t, config: filepath.Join(files.Write(t, t.TempDir()), "n2svcd.xml")}
	s.ports[0], s.ledgers[0] = Simulate(t, map[string]string{Subscriber: "100.00"})
	s.ports[1], s.ledgers[1] = Simulate(t, map[string]string{Subscriber: "50.00"})
	return s
}

func (s *twoShops) write(sides ...side) {
	text := `<application name="Manage" module="ManageApp"><parameters><parameter name="http_port" value="0"/></parameters></application>`
	for i, one := range sides {
		text += fmt.Sprintf(`
<application name="%c" module="SoapServerApp">
  <parameters><parameter name="local_host" value="127.0.0.1"/><parameter name="local_port" value="0"/>%s</parameters>
  <config><handlers><handler application="Logic%[1]c" namespace="urn:example:charging" json="yes" %[3]s/></handlers>%s</config></application>
<application name="Logic%[1]c" module="LogicApp">
  <parameters><parameter name="lua_lib_path" value="lib"/><parameter name="default_diameter_app_name" value="OCS%[1]c"/></parameters>
  <config><services><service module="SoapServerApp::SoapLuaService" script_dir="scripts"/></services>
    <agents><agent module="DiameterApp::DiameterLuaAgent"/></agents></config></application>
<application name="OCS%[1]c" module="DiameterApp">
  <parameters><parameter name="remote_host" value="127.0.0.1"/><parameter name="remote_port" value="%[5]s"/></parameters></application>`,
			'A'+i, one.parameters, one.handler, one.users, s.ports[i])
	}
	Must(s.t, os.WriteFile(s.config, []byte("<n2svcd><applications>"+text+"</applications></n2svcd>"), 0o644))
}

// serve gives the process, whose own client calls A, and a client for the last server.
func (s *twoShops) serve(last string) (*Instance, Client) {
	g := Program.Start(s.t, nil, "--config", s.config)
	g.AwaitReady(s.t)
	return g, NewClient(s.t, g.Find(s.t, `soap listening" app=`+last+` url=(\S+)`), g.AdminURL)
}

func (s *twoShops) debits() string {
	return fmt.Sprint(len(Ledger(s.t, s.ledgers[0].String())), len(Ledger(s.t, s.ledgers[1].String())))
}

func chargeAsShop(c Client) Response {
	return c.Call("ChargeAmount", Payment(Subscriber, "1.50", "order-1"), Basic("shop:p")...)
}

func TestTwoServersWithOneUserNameAreRefusedUntilBothGiveAnID(t *testing.T) {
	s := newTwoShops(t)
	s.write(shopUser(""), shopUser(""))
	for _, command := range []string{"serve", "check"} {
		Contains(t, Tollbridge(t, "", 1, command, "--config", s.config), `A and B both have a user "shop". Give both an id`, "A new id starts with no keys")
	}
}

func TestTwoPartnersOfOneNameHaveTheirOwnKeysAndPayments(t *testing.T) {
	for name, c := range map[string]struct {
		a, b   side
		second string
	}{
		"users":     {shopUser(`id="shop"`), shopUser(`id="shop-b"`), "shop-b"},
		"anonymous": {anonymousID(""), anonymousID("portal"), "portal"},
		"modules":   {side{handler: `authenticate="basic" id_prefix=""`}, side{handler: `authenticate="other" id_prefix="b:"`}, "b:shop"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newTwoShops(t)
			s.write(c.a, c.b)
			a, b := s.serve("B")
			for range 2 {
				Equal(t, chargeAsShop(a.Client).Text("balance"), "98.50")
				Equal(t, chargeAsShop(b).Text("balance"), "48.50")
			}
			Equal(t, s.debits(), "1 1")
			rows := a.Get(a.AdminURL+"api/payments?user="+c.second).Want(t, 200, `"OCSB"`).Body
			Lacks(t, rows, `"OCSA"`)

			reservation := b.Call("ReserveAmount", Payment(Subscriber, "1.00", "hold-1"), Basic("shop:p")...).Want(t, 200).Text("reservation")
			release := "<reservation>" + reservation + "</reservation>"
			a.Call("ReleaseReservation", release, Basic("shop:p")...).Want(t, 500, "soap:Client")
			b.Call("ReleaseReservation", release, Basic("shop:p")...).Want(t, 200)
		})
	}
}

func TestOnePartnerNeverGetsTheReceiptOfAnotherLogicApp(t *testing.T) {
	s := newTwoShops(t)
	s.write(shopUser(`id="shop"`), shopUser(`id="shop"`))
	chargeByJSON := func(c Client) Response {
		return c.JSON("ChargeAmount", `{"msisdn": "`+Subscriber+`", "amount": "1.00", "reference": "order-2"}`, Basic("shop:p")...)
	}
	wantOnlyAToAnswer := func() {
		a, b := s.serve("B")
		defer a.Kill()
		chargeAsShop(a.Client).Want(t, 200, "98.50")
		chargeByJSON(a.Client).Want(t, 200, "97.50")
		Contains(t, chargeAsShop(b).Body, "already used with different arguments")
		Contains(t, chargeByJSON(b).Body, "already used with different arguments")
		Equal(t, s.debits(), "2 0")
	}
	wantOnlyAToAnswer()
	Must(t, os.WriteFile(s.config, []byte(strings.ReplaceAll(ReadFile(t, s.config), "LogicA\"", "Renamed\"")), 0o644))
	wantOnlyAToAnswer()
}

func TestKeysOutliveASecondServerAndTheFirstUser(t *testing.T) {
	s := newTwoShops(t)
	s.write(side{})
	g, _ := s.serve("A")
	receipt := chargeAsShop(g.Client).Want(t, 200).Body

	s.write(shopUser(`id=""`))
	g.Signal(syscall.SIGHUP)
	g.Find(t, "(reloaded)")
	g.Call("ChargeAmount", Payment(Subscriber, "1.50", "order-1")).Want(t, 401)
	Equal(t, chargeAsShop(g.Client).Body, receipt)
	g.Kill()

	s.write(shopUser(`id=""`), shopUser(`id=""`))
	g, b := s.serve("B")
	Equal(t, chargeAsShop(g.Client).Body, receipt)
	chargeAsShop(b).Want(t, 500, "already used with different arguments")
	Equal(t, s.debits(), "1 0")
}

func TestAReloadCannotGiveTwoPartnersOneID(t *testing.T) {
	s := newTwoShops(t)
	bank := side{users: `<users><user name="bank" password="p"/></users>`}
	s.write(bank, shopUser(""))
	a, _ := s.serve("B")
	for _, c := range []struct {
		sides []side
		want  string
	}{
		{[]side{shopUser(""), shopUser("")}, "A and B both have a user"},
		// This file is right by itself, but B runs on until a restart.
		{[]side{shopUser("")}, "these users need a restart"},
		{[]side{{}, shopUser("")}, "A would have no users left"},
	} {
		s.write(c.sides...)
		a.Signal(syscall.SIGHUP)
		a.Find(t, "(configuration refused).*"+regexp.QuoteMeta(c.want))
		chargeAsShop(a.Client).Want(t, 401)
	}
}
