//go:build compat

package compat

import (
	"crypto/md5"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// serve checks and tests a project with today's binary, and then runs it.
func serve(t *testing.T, dir string, env ...string) *Instance {
	t.Helper()
	Equal(t, Run(t, dir, string(today), "check"), "n2svcd.xml: ok\n")
	Contains(t, Run(t, dir, string(today), "test"), " passed")
	g := today.Start(t, append(env, "SOAP_PORT=0", "ADMIN_PORT=0"), "serve", "--config", filepath.Join(dir, "n2svcd.xml"))
	g.AwaitReady(t)
	return g
}

func chargesOnce(operation, arguments string, parts ...string) func(*testing.T, string) {
	return func(t *testing.T, dir string) {
		port, ledger := Simulate(t, map[string]string{subscriber: "10"})
		g := serve(t, dir, "OCS_PORT="+port)
		for range 2 {
			g.Call(operation, arguments).Want(t, 200, parts...)
		}
		wantOneDebit(t, ledger)
	}
}

func wantOneDebit(t *testing.T, ledger *Output) {
	t.Helper()
	entries := Ledger(t, ledger.String())
	if len(entries) != 1 || entries[0].Amount != "1.5" {
		t.Errorf("want one debit of 1.5:\n%s", ledger)
	}
}

var starterCharges = chargesOnce("ChargeAmount", Payment(subscriber, "1.50", "r"), "<amount>1.50</amount><balance>8.50</balance>")

func readsSubscriberData(t *testing.T, dir string) {
	const userData, statusReport, counterID, counterStatus = 702, 2903, 2901, 2902
	port := ServePeer(t, func(link *Link, m *codec.Message) {
		link.Send(Answer(m, Result(2001), TextAVP(avp.UserName, "x"), VendorAVP(codec.Vendor3GPP, userData, []byte("<Sh-Data/>")),
			VendorAVP(codec.Vendor3GPP, statusReport,
				VendorAVP(codec.Vendor3GPP, counterID, []byte("daily")), VendorAVP(codec.Vendor3GPP, counterStatus, []byte("low")))))
	})
	g := serve(t, dir, "OCS_PORT="+port, "HSS_PORT="+port)
	Eventually(t, "both links are up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 2 })
	g.Call("GetProfile", "<identity>sip:a@example.net</identity>").Want(t, 200, "Sh-Data")
	g.Call("GetCounters", "<msisdn>"+subscriber+"</msisdn>").Want(t, 200, "<id>daily</id><status>low</status>")
}

func chargesForAPartner(t *testing.T, dir string) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := serve(t, dir, "OCS_PORT="+port, "PASSWORD_000201=right")
	chargeWith := func(password string) Response {
		stamp := time.Now().UTC().Format("20060102150405")
		header := fmt.Sprintf(`<RequestSOAPHeader xmlns="urn:sdp"><spId>000201</spId><spPassword>%X</spPassword><timeStamp>%s</timeStamp></RequestSOAPHeader>`,
			md5.Sum([]byte("000201"+password+stamp)), stamp)
		return g.Post(Envelope(SOAP11, header, Operation("Charge", Payment(subscriber, "1.50", "r"))))
	}
	chargeWith("wrong").Want(t, 500, "FailedAuthentication")
	for range 2 {
		chargeWith("right").Want(t, 200, "<amount>1.50<")
	}
	wantOneDebit(t, ledger)
}

func sellsASubscription(t *testing.T, dir string) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := serve(t, dir, "OCS_PORT="+port, "PARTNER_PORT="+newPartner(t).port)
	subscribe := func(reference string) Response {
		return g.Call("Subscribe", "<msisdn>"+subscriber+"</msisdn><plan>news</plan><reference>"+reference+"</reference>")
	}
	Equal(t, subscribe("r").Want(t, 200, "<amount>4.99<", "<renews>").Body, subscribe("r").Body)
	subscribe("other").Want(t, 500, "AlreadySubscribed")
	g.Get(g.AdminURL+"api/timers").Want(t, 200, "Renew", "waiting")
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestReleasedExamplesRunToday(t *testing.T) {
	t.Setenv("WSDL_DIR", ParlayWSDL())
	exercises := map[string]func(*testing.T, string){
		"charging":      starterCharges,
		"parlayx":       chargesOnce("chargeAmount", ParlayPayment(subscriber, "1.50", "r"), "chargeAmountResponse"),
		"sdp":           chargesForAPartner,
		"subscriber":    readsSubscriberData,
		"subscriptions": sellsASubscription,
	}
	EachRelease(t, func(t *testing.T, release Release) {
		entries, err := os.ReadDir(filepath.Join(release.Dir, "examples"))
		Must(t, err)
		for _, entry := range entries {
			if exercise := exercises[entry.Name()]; exercise != nil {
				t.Run(entry.Name(), func(t *testing.T) {
					dir := filepath.Join(release.Dir, "examples", entry.Name())
					upgradeProject(t, release, dir)
					exercise(t, dir)
				})
			} else if entry.IsDir() {
				t.Errorf("nothing exercises the example %s", entry.Name())
			}
		}
	})
}

func TestProjectsFromReleasedInitRunToday(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		old, starter, skeletons := string(binaryOf(t, release)), t.TempDir(), t.TempDir()
		Run(t, "", old, "init", starter)
		upgradeProject(t, release, starter)
		starterCharges(t, starter)

		Run(t, "", old, "init", skeletons, "--wsdl", filepath.Join(release.Dir, "test/testdata/shop/service.wsdl"))
		upgradeProject(t, release, skeletons)
		port, _ := Simulate(t, nil)
		serve(t, skeletons, "OCS_PORT="+port).Post(ReadFile(t, filepath.Join(skeletons, "requests/Order.xml"))).Want(t, 200)
	})
}
