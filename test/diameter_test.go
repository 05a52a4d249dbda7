package test

import (
	"crypto/tls"
	"net"
	"path/filepath"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestShAndSyExamples(t *testing.T) {
	requests := make(chan *codec.Message, 3)
	answering := func(avps ...[]byte) string {
		return ServePeer(t, func(link *Link, m *codec.Message) {
			requests <- m
			link.Send(Answer(m, append(avps, Result(2001))...))
		})
	}
	counter := func(id string) []byte { return TGPP(2903, TGPP(2901, []byte(id)), TGPP(2902, []byte("valid"))) }
	g := Program.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "STATE_DIRECTORY=" + t.TempDir(),
		"HSS_PORT=" + answering(TGPP(702, []byte("<Sh-Data/>"))), "OCS_PORT=" + answering(counter("data"), counter("voice")),
	}, "--config", filepath.Join(Root(), "examples/subscriber/n2svcd.xml"))
	Eventually(t, "both links are up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 2 })

	Equal(t, g.Call("GetProfile", "<identity>sip:a@example.net</identity>").Want(t, 200).Text("profile"), "<Sh-Data/>")
	WantAVPs(t, <-requests, 306, 16777217, TextAVP(avp.DestinationRealm, "example.net"), NumberAVP(avp.AuthSessionState, 1),
		AVP(avp.VendorSpecificApplicationID, NumberAVP(avp.VendorID, 10415), NumberAVP(avp.AuthApplicationID, 16777217)),
		TGPP(700, TGPP(601, []byte("sip:a@example.net"))), TGPP(703, Uint32(11)))

	g.Call("GetCounters", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200, "<counter><id>data</id><status>valid</status></counter><counter><id>voice</id>")
	slr, sy := <-requests, NumberAVP(avp.AuthApplicationID, 16777302)
	WantAVPs(t, slr, 8388635, 16777302, sy, TGPP(2904, Uint32(0)))
	WantAVPs(t, <-requests, diam.SessionTermination, 16777302, sy, AVP(avp.SessionID, slr.AVPs.Find(avp.SessionID)))
}

func TestGxAloneTakesCreditControl(t *testing.T) {
	requests := make(chan *codec.Message, 1)
	port := ServePeer(t, func(link *Link, m *codec.Message) { requests <- m; link.Send(Answer(m, Result(2001))) })
	g := Setup{Diameter: Params{"remote_port": port, "auth_application_id": "16777238"}, Files: debitFiles}.Start(t)
	g.Call("Debit", "").Want(t, 200)
	WantAVPs(t, <-requests, diam.CreditControl, 16777238, NumberAVP(avp.AuthApplicationID, 16777238))
}

func TestDiameterOverTLS(t *testing.T) {
	authority := NewAuthority(t)
	client := authority.Issue(t, "gw.example.net")
	listener := tls.NewListener(Listen(t), &tls.Config{
		Certificates: []tls.Certificate{authority.Issue(t, "ocs.example.net").Pair}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: authority.Pool,
	})
	Accept(t, listener, func(conn net.Conn) {
		NewLink(conn).Converse(func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001))) })
	})
	for name, c := range map[string]struct {
		change  Params
		refusal string
	}{
		"verified":           {nil, ""},
		"by another name":    {Params{"ssl.SSL_hostname": "ocs.example.net"}, ""},
		"unverified by wish": {Params{"ssl.SSL_ca_file": "", "ssl.SSL_verify_mode": "0"}, ""},
		"unknown authority":  {Params{"ssl.SSL_ca_file": ""}, "unknown authority"},
		"wrong name":         {Params{"ssl.SSL_hostname": "other.example.net"}, "not other.example.net"},
		"no certificate":     {Params{"ssl.SSL_cert_file": "", "ssl.SSL_key_file": ""}, "diameter connection failed"},
	} {
		t.Run(name, func(t *testing.T) {
			params := Params{"remote_port": Port(listener), "ssl": "1", "ssl.SSL_ca_file": "ca", "ssl.SSL_cert_file": "cert", "ssl.SSL_key_file": "key"}
			for key, value := range c.change {
				params[key] = value
			}
			g := Setup{Diameter: params, Files: Files{
				"scripts/Debit.lua": debitFiles["scripts/Debit.lua"], "ca": authority.PEM, "cert": client.Cert, "key": client.Key,
			}}.Launch(t)
			if c.refusal == "" {
				g.AwaitReady(t)
				g.Call("Debit", "").Want(t, 200)
				return
			}
			g.Log.Await(t, c.refusal)
			g.Call("Debit", "").Want(t, 500, "diameter: unavailable")
		})
	}
}

func TestLostAnswerIsAFaultThatSaysTheOutcomeIsUnknown(t *testing.T) {
	sessions := make(chan string, 1)
	port := ServePeer(t, func(link *Link, m *codec.Message) { sessions <- string(m.AVPs.Find(avp.SessionID)); link.Close() })
	g := Setup{Diameter: Params{"remote_port": port}, Files: Example(t)}.Start(t)
	g.Call("ChargeAmount", Payment(Subscriber, "1", "a")).Want(t, 500, "soap:Server", "diameter: lost", "the outcome is unknown")
	Contains(t, g.Log.String(), "session_id="+<-sessions)
	Lacks(t, g.Log.String(), Subscriber)
}

func TestTraceLevelTwoLogsAVPTrees(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "1"})
	setup := Setup{Diameter: Params{"remote_port": port}, Files: Example(t)}
	setup.Files["scripts/Login.lua"] = DiameterScript(`diameter.request("AA", { { name = "User-Password", value = "hunter2" } }, true)`)
	g := Program.Start(t, nil, "serve", "--config", setup.Write(t), "--trace", "2")
	g.AwaitReady(t)
	g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200)
	g.Await(t, "Credit-Control-Answer (272)")
	Contains(t, g.String(), "\n      Subscription-Id (443)\n        Subscription-Id-Type (450) = 0 END_USER_E164\n"+
		`        Subscription-Id-Data (444) = "`+Subscriber+`"`)
	g.Call("Login", "")
	g.Await(t, "User-Password (2) = (hidden)")
	Lacks(t, g.String(), "hunter2")
}
