//go:build interop

package interop

import (
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const relayConfig = `
Identity = "%s"; Realm = "example.org";
Port = %s; SecPort = %s; No_SCTP; No_IPv6;
TLS_Cred = "relay.pem", "relay.key"; TLS_CA = "ca.pem";
LoadExtension = "acl_wl.fdx" : "peers.conf";
`

// relay is a running freeDiameter.
type relay struct {
	*Process
	plainPort, securePort string
}

// startRelay connects to servers, given as their ports by identity. The first of them gets the requests while it is up.
func startRelay(t *testing.T, identity string, authority *Authority, servers ...[2]string) relay {
	r, pem := relay{plainPort: FreePort(t), securePort: FreePort(t)}, authority.Issue(t, identity)
	config := fmt.Sprintf(relayConfig, identity, r.plainPort, r.securePort) + `LoadExtension = "rt_default.fdx" : "routes.conf";`
	for _, server := range servers {
		config += fmt.Sprintf("\nConnectPeer = %q { ConnectTo = \"127.0.0.1\"; Port = %s; No_TLS; };", server[0], server[1])
	}
	cmd := exec.Command(Need(t, "freeDiameterd"), "-c", "relay.conf")
	cmd.Dir = Files{
		"relay.conf": config, "peers.conf": "ALLOW_IPSEC tcp.example.com\ntls.example.com\n", "routes.conf": fmt.Sprintf("* : %q += 10 ;\n", servers[0][0]),
		"relay.pem": pem.Cert, "relay.key": pem.Key, "ca.pem": authority.PEM,
	}.Write(t, t.TempDir())
	shim := filepath.Join(cmd.Dir, "loopback.so")
	Run(t, "testdata", Need(t, "gcc"), "-shared", "-fPIC", "-o", shim, "loopback.c")
	cmd.Env = append(cmd.Environ(), "LD_PRELOAD="+shim)
	r.Process = Start(t, cmd)
	for _, server := range servers {
		r.Find(t, `('STATE_OPEN'\s+'`+server[0]+`')`)
	}
	return r
}

func TestCreditControlThroughFreeDiameter(t *testing.T) {
	authority := NewAuthority(t)
	ours := authority.Issue(t, "tls.example.com")
	otp, otpPort := startOTP(t)
	relay := startRelay(t, "relay.example.org", authority, [2]string{"ocs.example.net", otpPort})
	plainPort, securePort := relay.plainPort, relay.securePort

	for name, transport := range map[string]Params{
		"tcp": {"remote_port": plainPort},
		"tls": {"remote_port": securePort, "ssl": "yes", "ssl.SSL_ca_file": "ca", "ssl.SSL_cert_file": "cert", "ssl.SSL_key_file": "key"},
	} {
		t.Run(name, func(t *testing.T) {
			host := name + ".example.com"
			params := Params{"origin_host": host, "destination_realm": "example.net"}
			maps.Copy(params, transport)
			setup := otpSetup(t, params)
			maps.Copy(setup.Files, Files{"ca": authority.PEM, "cert": ours.Cert, "key": ours.Key})
			g := setup.Start(t)
			chargeAtOTP(t, g, otp)
			g.Stop()
			relay.Find(t, `(Peer '`+host+`' sent a DPR with cause: REBOOTING)`)
		})
	}
}
