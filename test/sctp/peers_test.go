//go:build sctp && linux

package sctp

import (
	"fmt"
	"path/filepath"
	"regexp"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	// diameterPort is free, since the tests have a network of their own and run one at a time.
	diameterPort = "3868"
	subscriber   = "15555550142"
)

// role is what a peer does about the association. The gateway does the opposite.
type role string

const (
	listens role = "listens"
	dials   role = "dials"
)

// farPeer is a running Diameter node on the far side.
type farPeer struct {
	*Process
	// debits returns the Session-Id of each debit that was carried out.
	debits func() []string
	// greeting matches what it prints once it takes the gateway's requests, if that is later than the CEA.
	greeting string
	// farewell matches what it prints when the gateway has left.
	farewell string
}

func startOTP(t *testing.T, n network, r role) farPeer {
	args := []string{"ocs.beam", diameterPort, "sctp", farHosts}
	if r == dials {
		args = append(args, nearHosts)
	}
	cmd := n.command(Need(t, "escript"), args...)
	cmd.Dir = filepath.Dir(string(binary))
	// Erlang's idle threads spin by default, which starves everything else on one core.
	cmd.Env = append(cmd.Environ(), "ERL_FLAGS=+sbwt none +sbwtdcpu none +sbwtdio none -pa .")
	otp := Start(t, cmd)
	if r == listens {
		otp.Await(t, "listening")
	}
	// Erlang/OTP drops a request that comes between the CEA and its own notice that the peer is up.
	return farPeer{Process: otp, debits: matches(otp, `ccr (\S+)`), greeting: `(up gw.example.net)`, farewell: `(down gw.example.net)`}
}

func startSimulator(t *testing.T, n network, r role) farPeer {
	if r == dials {
		return simulate(t, n, "--transport", "sctp", "--connect", nearHosts+":"+diameterPort)
	}
	simulator := simulate(t, n, "--transport", "sctp", "--listen", farHosts+":"+diameterPort)
	simulator.Await(t, "listening")
	return simulator
}

func simulate(t *testing.T, n network, args ...string) farPeer {
	args = append([]string{"simulate", "--account", subscriber + "=100000.00"}, args...)
	simulator := Start(t, n.command(string(binary), args...))
	return farPeer{Process: simulator, debits: matches(simulator, `"session_id":"([^"]+)".*"action":"debit"`)}
}

const relayConfig = `
Identity = "relay.example.net"; Realm = "example.org";
Port = 3868; SecPort = 0; No_IPv6; ListenOn = "10.0.1.2"; ListenOn = "10.0.2.2";
TLS_Cred = "relay.pem", "relay.key"; TLS_CA = "ca.pem";
ConnectPeer = "ocs.example.net" { ConnectTo = "10.0.1.2"; Port = 3869; No_TLS; No_SCTP; };
`

var relayRoles = map[role]string{
	listens: `LoadExtension = "acl_wl.fdx" : "peers.conf";`,
	dials:   `ConnectPeer = "gw.example.net" { ConnectTo = "10.0.1.1"; ConnectTo = "10.0.2.1"; Port = 3868; No_TLS; No_TCP; };`,
}

// startFreeDiameter runs a relay, with the simulator behind it over TCP.
func startFreeDiameter(t *testing.T, n network, r role) farPeer {
	cmd := n.command(Need(t, "freeDiameterd"), "-c", "relay.conf")
	simulator := simulate(t, n, "--listen", "10.0.1.2:3869")
	simulator.Await(t, "listening")
	// freeDiameter wants a certificate even if no link uses it.
	authority := NewAuthority(t)
	identity := authority.Issue(t, "relay.example.net")
	cmd.Dir = Files{
		"relay.conf": relayConfig + relayRoles[r], "peers.conf": "ALLOW_IPSEC gw.example.net\n",
		"relay.pem": identity.Cert, "relay.key": identity.Key, "ca.pem": authority.PEM,
	}.Write(t, t.TempDir())
	relay := Start(t, cmd)
	relay.Find(t, `('STATE_OPEN'\s+'ocs.example.net')`)
	return farPeer{Process: relay, debits: simulator.debits, farewell: `(Peer 'gw.example.net' sent a DPR)`}
}

func matches(process *Process, pattern string) func() []string {
	return func() []string {
		var found []string
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(process.String(), -1) {
			found = append(found, match[1])
		}
		return found
	}
}

var debitScript = Unkeyed(Script(fmt.Sprintf(`local result = require("tollbridge.credit").debit {
	msisdn = %q, amount = "0.01", currency = "EUR", reference = args.reference }
	return { status = result.status, session = result.session_id }`, subscriber)))

// startGateway runs the binary on the near side, for a peer in this role.
// Its timeouts only end a hang: on a busy machine the guest may stand still for seconds.
// The store is in memory, since a commit to a file must end within store.Timeout, which cannot be raised.
func startGateway(t *testing.T, r role) *Instance {
	setup := Setup{
		Files:        Files{"scripts/Debit.lua": debitScript},
		Logic:        Params{"script_timeout": "28"},
		Applications: StoreApp("memory"),
		Diameter: Params{
			"transport": "sctp", "local_hosts": nearHosts, "remote_host": "",
			"destination_realm": "example.net", "request_remote_timeout": "25",
		},
	}
	if r == listens {
		setup.Diameter["remote_hosts"] = farHosts
		setup.Diameter["remote_port"] = diameterPort
	} else {
		setup.Diameter["socket_mode"] = "listen"
		setup.Diameter["local_port"] = diameterPort
		setup.DiameterConfig = `<peers><peer origin_host="*.example.net" addresses="` + farHosts + `"/></peers>`
	}
	return binary.Start(t, nil, "--config", setup.Write(t))
}
