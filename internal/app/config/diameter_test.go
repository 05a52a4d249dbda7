package config

import (
	"fmt"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const (
	remoteHost = `<parameter name="remote_host" value="ocs"/>`
	listen     = `<parameter name="socket_mode" value="listen"/>`
	overSCTP   = `<parameter name="transport" value="SCTP"/>`
	onePeer    = `<peers><peer origin_host="dra.example.net" addresses="any"/></peers>`
)

func connections(attributes ...string) string {
	all := ""
	for _, one := range attributes {
		all += "<client_connection " + one + "/>"
	}
	return "<client_connections>" + all + "</client_connections>"
}

func TestConnectionsInheritTheTransportAndTheHosts(t *testing.T) {
	for _, c := range []struct{ parameters, config, want string }{
		{parameter("remote_hosts", " a, b ,"), "", "[{a,b:3868 1}]"},
		{parameter("remote_hosts", "a") + parameter("remote_host", "a"), "", "[{a:3868 1}]"},
		{parameter("remote_hosts", "${EMPTY}") + remoteHost, "", "[{ocs:3868 1}]"},
		{parameter("remote_hosts", "[::1],10.0.0.1") + overSCTP, "", "[{sctp://[::1,10.0.0.1]:3868 1}]"},
		{remoteHost + parameter("protocol", "TCP"), "", "[{ocs:3868 1}]"},
		{remoteHost + overSCTP, connections(`priority="1"`, `transport="tcp" priority="2"`), "[{sctp://ocs:3868 1} {ocs:3868 2}]"},
		{remoteHost, connections(`transport="sctp" remote_hosts="a,b"`), "[{ocs:3868 1} {sctp://a,b:3868 1}]"},
		{listen, onePeer, "[]"},
		{listen, onePeer + connections(`remote_host="a"`), "[{a:3868 1}]"},
	} {
		d := load(t, remoteHost, c.parameters, "diameter config", c.config).Diameter[0]
		Equal(t, fmt.Sprint(d.Peer.Endpoints), c.want)
	}
}

func TestSCTPIsNeededOnlyIfALinkUsesIt(t *testing.T) {
	for _, c := range []struct {
		parameters, config string
		line               int
	}{
		{remoteHost, "", 0},
		{overSCTP, connections(`transport="tcp" remote_host="a"`), 0},
		{overSCTP + listen, onePeer, 7},
		{remoteHost, connections(`transport="sctp"`), 8},
	} {
		line := 0
		if at := load(t, remoteHost, c.parameters, "diameter config", c.config).Diameter[0].SCTP; at != nil {
			line = at.Line
		}
		Equal(t, line, c.line)
	}
}

func TestListening(t *testing.T) {
	Equal(t, load(t, remoteHost, listen, "diameter config", onePeer).Diameter[0].Listen.Address, ":3868")

	d := load(t, remoteHost, listen+overSCTP+parameter("local_hosts", "10.0.0.1, 10.1.0.1")+parameter("local_port", "0")+parameter("request_remote_timeout", "2"),
		"diameter config", `<peers><peer origin_host="*.example.net" addresses="10.0.0.9/24, 2001:db8::1" priority="2"/><peer origin_host="hss" origin_realm="ims.example.net" addresses="any"/></peers>`).Diameter[0]
	Equal(t, d.Listen.Address, "sctp://10.0.0.1,10.1.0.1:0")
	Equal(t, d.Peer.LocalHost, "10.0.0.1,10.1.0.1")
	Equal(t, d.Peer.Timeout, 2*time.Second)
	Equal(t, fmt.Sprint(d.Peer.Callers), "[{*.example.net  [10.0.0.0/24 2001:db8::1/128] 2} {hss ims.example.net [] 1}]")
}

func TestMistakesInLinksNameTheLineAndTheRemedy(t *testing.T) {
	ssl := parameter("ssl", "yes")
	identity := parameter("ssl.SSL_cert_file", "c") + parameter("ssl.SSL_key_file", "k")
	authority := parameter("ssl.SSL_ca_file", "ca")
	peers := func(attributes string) string { return "<peers><peer " + attributes + "/></peers>" }
	for _, c := range []struct{ parameters, config, want string }{
		{remoteHost + parameter("transport", "udp"), "", `:7: transport: "udp" is not known; write tcp or sctp`},
		{remoteHost, connections(`transport="tls"`), `:8: transport: "tls" is not known`},
		{remoteHost + parameter("protocol", "sctp"), "", `:7: protocol: this does not choose the transport, which is tcp`},
		{remoteHost + parameter("use_sctp", "1"), "", `:7: use_sctp: this does not choose the transport`},
		{parameter("remote_host", "sctp://ocs"), "", `:7: remote_host: "sctp://ocs" is not a host name`},
		{remoteHost + overSCTP + ssl, "", `:7: transport: TLS over SCTP is not supported`},
		{remoteHost + ssl, connections(`transport="sctp"`), `:8: transport: TLS over SCTP is not supported`},
		{remoteHost + parameter("remote_hosts", "b"), "", `:7: remote_hosts: "b" differs from remote_host, its older name, which is "ocs"`},
		{remoteHost + parameter("local_host", "a") + parameter("local_hosts", "b"), "", `:7: local_hosts: "b" differs from local_host`},
		{remoteHost + parameter("server_timeout", "1") + parameter("request_remote_timeout", "2"), "", `:7: request_remote_timeout: "2" differs from server_timeout`},
		{remoteHost + parameter("request_remote_timeout", "2s"), "", `:7: request_remote_timeout: "2s" is not a time`},
		{parameter("remote_hosts", "a b"), "", `:7: remote_hosts: "a b" is not a host name`},
		{parameter("remote_hosts", "a,a"), "", `:7: remote_hosts: a is listed twice`},
		{remoteHost + parameter("local_hosts", "0.0.0.0,10.0.0.1"), "", `:7: local_hosts: 0.0.0.0 stands for every address`},
		{"", connections(`priority="1"`), `:8: <client_connection> needs the attribute remote_host`},
		{remoteHost + parameter("socket_mode", "server"), "", `:7: socket_mode: "server" is not known; write connect or listen`},
		{remoteHost + parameter("local_port", "1"), "", `:7: warning: local_port has no effect without socket_mode="listen"`},
		{remoteHost, onePeer, `:8: warning: <peers> has no effect without socket_mode="listen"`},
		{listen, "", `:7: socket_mode: nobody may connect`},
		{listen + parameter("local_port", "70000"), onePeer, `:7: local_port: "70000" is not a whole number from 0 to 65535`},
		{listen, peers(""), `:8: <peer> needs the attribute origin_host`},
		{listen, peers(`origin_host="dra*.example.net"`), `:8: origin_host: "dra*.example.net" is not a Diameter identity`},
		{listen, peers(`origin_host="*"`), `:8: origin_host: "*" is not a Diameter identity`},
		{listen, peers(`origin_host="a" addresses="dra.example.net"`), `:8: addresses: "dra.example.net" is not an IP address or a range`},
		{listen, peers(`origin_host="a" addresses="${EMPTY}"`), `:8: addresses: the list is empty`},
		{listen, peers(`origin_host="a" addresses="::ffff:10.0.0.1"`), `:8: addresses: write ::ffff:10.0.0.1 as an IPv4 address`},
		{listen, peers(`origin_host="a" addresses="any, 10.0.0.1"`), `:8: addresses: "any" is not an IP address`},
		{listen, peers(`origin_host="a" origin_realm="${EMPTY}"`), `:8: origin_realm: it is empty`},
		{listen, peers(`origin_host="a" origin_realm="*.net"`), `:8: origin_realm: "*.net" is not a Diameter identity`},
		{listen, peers(`origin_host="a" address="10.0.0.1"`), `:8: unknown attribute "address" (did you mean addresses?)`},
		{listen, onePeer + peers(`origin_host="DRA.example.net"`), `:8: peer DRA.example.net is listed twice`},
		{listen + ssl + identity, onePeer, `:7: ssl: to listen with TLS, give`},
		{listen + ssl + authority, onePeer, `:7: ssl: to listen with TLS, give`},
		{listen + ssl + identity + authority + parameter("ssl.SSL_verify_mode", "0"), onePeer, `:7: ssl.SSL_verify_mode: a peer that connects must always`},
	} {
		_, problems := parse(edit(remoteHost, c.parameters, "diameter config", c.config))
		Contains(t, problems, "/etc/gw/n2svcd.xml"+c.want)
	}
}

func TestAChangeOfPeersNeedsARestart(t *testing.T) {
	before := load(t, remoteHost, listen, "diameter config", onePeer)
	after := load(t, remoteHost, listen, "diameter config", `<peers><peer origin_host="dra.example.net" addresses="10.0.0.1"/></peers>`)
	Equal(t, fmt.Sprint(before.NeedsRestart(after)), "[D]")
}
