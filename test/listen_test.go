package test

import (
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/sctp"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	ocsHost     = "ocs.example.net"
	ocsMayEnter = `<peers><peer origin_host="ocs.example.net" addresses="127.0.0.1"/></peers>`
)

// listeningSetup is the charging example on a gateway that dials nobody.
func listeningSetup(t *testing.T, peers string, more Params) Setup {
	parameters := Params{"remote_host": "", "socket_mode": "listen", "local_hosts": "127.0.0.1", "local_port": "0"}
	maps.Copy(parameters, more)
	return Setup{Files: Example(t), Diameter: parameters, DiameterConfig: peers}
}

func diameterAddress(t *testing.T, g *Gateway) string {
	t.Helper()
	found := regexp.MustCompile(`diameter listening.* address=(\S+)`).FindStringSubmatch(g.Log.String())
	if found == nil {
		t.Fatal("the log has no Diameter address")
	}
	return found[1]
}

// dialIn runs a simulator that connects to the gateway, with TLS if there are settings, and returns its log.
func dialIn(t *testing.T, g *Gateway, host string, security *tls.Config) *Output {
	accounts, err := ocs.NewAccounts(map[string]string{Subscriber: "10"})
	Must(t, err)
	dial := func(ctx context.Context, address string) (net.Conn, error) {
		if security != nil {
			return (&tls.Dialer{Config: security}).DialContext(ctx, "tcp", address)
		}
		return new(net.Dialer).DialContext(ctx, "tcp", address)
	}
	log, addresses := new(Output), []string{diameterAddress(t, g)}
	var running sync.WaitGroup
	running.Go(func() {
		ocs.Connect(t.Context(), dial, addresses, ocs.Options{Host: host, Realm: "example.net", Accounts: accounts, Logger: log.Logger()})
	})
	t.Cleanup(running.Wait)
	return log
}

func TestTheSimulatorDialsInAndComesBackAfterARestart(t *testing.T) {
	port := FreePort(t)
	simulator := Start(t, exec.Command(string(Program), "simulate", "--connect", "127.0.0.1:"+port))
	simulator.Await(t, "cannot connect")
	path := listeningSetup(t, ocsMayEnter, Params{"local_port": port}).Write(t)
	for i, balance := range []string{"99.00", "98.00"} {
		g := Program.Start(t, nil, "serve", "--config", path, "--shutdown-notice", "0s")
		g.AwaitReady(t)
		g.Call("ChargeAmount", Payment(Subscriber, "1", fmt.Sprint(i))).Want(t, 200, "<balance>"+balance)
		g.Signal(syscall.SIGTERM)
		Equal(t, g.Wait(t), 0)
		Eventually(t, "the simulator has had a DPR", func() bool { return strings.Count(simulator.String(), "Disconnect-Peer-Request") == i+1 })
	}
}

func TestOneSimulatorServesTwoReplicasFromTheSameAccounts(t *testing.T) {
	first, second := listeningSetup(t, ocsMayEnter, nil).Launch(t), listeningSetup(t, ocsMayEnter, nil).Launch(t)
	Start(t, exec.Command(string(Program), "simulate", "--connect", diameterAddress(t, first), "--connect", diameterAddress(t, second)))
	for i, g := range []*Gateway{first, second} {
		g.AwaitReady(t)
		g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200, fmt.Sprintf("<balance>%d.00", 99-i))
	}
}

func TestAGatewayThatOnlyListensIsReadyOnceAPeerHasConnected(t *testing.T) {
	g := listeningSetup(t, `<peers><peer origin_host="*.example.net" priority="2"/></peers>`, nil).Launch(t)
	g.Get(g.AdminURL+"readyz").Want(t, 503, "no Diameter link has opened yet")
	g.Get(g.AdminURL).Want(t, 200, "OCS has no link")

	dialIn(t, g, ocsHost, nil)
	g.AwaitReady(t)
	g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
	Equal(t, g.Metric(`tollbridge_diameter_peer_up{app="OCS",peer="ocs.example.net"}`), 1)
	status := strings.Join(strings.Fields(g.Get(g.AdminURL+"api/status").Body), "")
	Contains(t, status, `"accepted":true`, `"from":"127.0.0.1:`, `"transport":"tcp"`, `"realm":"example.net"`, `"applications":[4]`, `"priority":2`)
	g.Get(g.AdminURL).Want(t, 200, "TCP, accepted from 127.0.0.1:", "realm example.net", "applications 4")
}

func TestOnlyListedPeersMayConnectAndOnlyFromTheirAddresses(t *testing.T) {
	g := listeningSetup(t, `<peers><peer origin_host="ocs.example.net" addresses="127.0.0.2, 192.0.2.0/24"/></peers>`, nil).Launch(t)
	for _, host := range []string{"stranger.example.net", ocsHost} {
		dialIn(t, g, host, nil).Await(t, "refused "+host+" with Result-Code 3010")
	}
	Equal(t, g.Ready(), false)
	Equal(t, g.Metric("tollbridge_diameter_refused_connections_total") >= 2, true)
}

func TestACallersCertificateMustFitItsOriginHost(t *testing.T) {
	authority := NewAuthority(t)
	own := authority.Issue(t, "gw.example.net")
	setup := listeningSetup(t, ocsMayEnter, Params{"ssl": "yes", "ssl.SSL_cert_file": "gw.crt", "ssl.SSL_key_file": "gw.key", "ssl.SSL_ca_file": "ca.crt"})
	maps.Copy(setup.Files, Files{"gw.crt": own.Cert, "gw.key": own.Key, "ca.crt": authority.PEM})
	g := setup.Launch(t)
	showing := func(identity Identity) *tls.Config {
		return &tls.Config{RootCAs: authority.Pool, Certificates: []tls.Certificate{identity.Pair}}
	}

	dialIn(t, g, ocsHost, showing(authority.Issue(t, "hss.example.net"))).Await(t, "Result-Code 3010")
	for _, unproven := range []*tls.Config{nil, {RootCAs: authority.Pool}, showing(NewAuthority(t).Issue(t, ocsHost))} {
		dialIn(t, g, ocsHost, unproven).Await(t, "cannot connect")
	}
	Equal(t, g.Ready(), false)

	dialIn(t, g, ocsHost, showing(authority.Issue(t, ocsHost)))
	g.AwaitReady(t)
	g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
}

func TestTheDiameterPortFollowsRenewedCertificates(t *testing.T) {
	RealTime(t)
	files := func(authority *Authority) Files {
		own := authority.Issue(t, "gw.example.net")
		return Files{"gw.crt": own.Cert, "gw.key": own.Key, "ca.crt": authority.PEM}
	}
	setup := listeningSetup(t, ocsMayEnter, Params{"ssl": "yes", "ssl.SSL_cert_file": "gw.crt", "ssl.SSL_key_file": "gw.key", "ssl.SSL_ca_file": "ca.crt"})
	maps.Copy(setup.Files, files(NewAuthority(t)))
	g := setup.Launch(t)

	renewed := NewAuthority(t)
	log := dialIn(t, g, ocsHost, &tls.Config{RootCAs: renewed.Pool, Certificates: []tls.Certificate{renewed.Issue(t, ocsHost).Pair}})
	log.Await(t, "cannot connect")
	files(renewed).Write(t, g.Dir)
	log.Await(t, "simulated OCS connected")
}

func TestAnShPeerBesideTheOCSGetsNoDebit(t *testing.T) {
	const sh, charges = 16777217, 10
	var strays atomic.Int32
	hss := Listen(t)
	Accept(t, hss, func(conn net.Conn) {
		link := NewLink(conn)
		for m := link.Next(); m != nil; m = link.Next() {
			if m.Header.CommandCode == diam.CreditControl {
				strays.Add(1)
			}
			link.Send(Answer(m, ResultFrom("hss.example.net", diam.Success), NumberAVP(avp.AuthApplicationID, sh)))
		}
	})
	dialled := `<client_connections><client_connection remote_host="127.0.0.1" remote_port="` + Port(hss) + `"/></client_connections>`
	g := listeningSetup(t, ocsMayEnter+dialled, Params{"auth_application_id": fmt.Sprint("4, ", sh)}).Launch(t)
	dialIn(t, g, ocsHost, nil)
	g.AwaitLinks(t, 2)

	for i := range charges {
		g.Call("ChargeAmount", Payment(Subscriber, "1", fmt.Sprint(i))).Want(t, 200, fmt.Sprintf("<balance>%d.00", charges-1-i))
	}
	Equal(t, strays.Load(), 0)
}

func TestOnlyServeOpensTheDiameterPort(t *testing.T) {
	taken := Port(Listen(t))
	dir := Starter(t, Files{"n2svcd.xml": listeningSetup(t, ocsMayEnter, Params{"local_port": taken}).XML()})
	Files{"tests/listen_test.lua": `local test = require "tollbridge.test" test.case("runs", function() test.equal(1, 1) end)`}.Write(t, dir)
	Contains(t, Tollbridge(t, dir, 0, "check"), "n2svcd.xml: ok")
	Contains(t, Tollbridge(t, dir, 0, "test", "tests/listen_test.lua"), "1 passed")
	Contains(t, Tollbridge(t, dir, 1, "serve", "--config", "n2svcd.xml"), "n2svcd.xml:", "address already in use")
}

func TestWithoutSCTPServeSaysWhatToLoadAndCheckWarns(t *testing.T) {
	if sctp.Check() == nil {
		t.Skip("this kernel has SCTP")
	}
	dir := Starter(t, Files{"n2svcd.xml": Setup{Diameter: Params{"transport": "sctp"}}.XML()})
	Contains(t, Tollbridge(t, dir, 0, "check"), "warning: transport:", "modprobe sctp", "n2svcd.xml: ok")
	Contains(t, Tollbridge(t, dir, 1, "serve", "--config", "n2svcd.xml"), "n2svcd.xml:", "modprobe sctp")
	Contains(t, Tollbridge(t, dir, 1, "simulate", "--transport", "sctp"), "modprobe sctp")
}
