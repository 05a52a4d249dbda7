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
Identity = "relay.example.org"; Realm = "example.org";
Port = %s; SecPort = %s; No_SCTP; No_IPv6;
TLS_Cred = "relay.pem", "relay.key"; TLS_CA = "ca.pem";
LoadExtension = "acl_wl.fdx" : "peers.conf";
ConnectPeer = "ocs.example.net" { ConnectTo = "127.0.0.1"; Port = %s; No_TLS; };
`

func TestCreditControlThroughFreeDiameter(t *testing.T) {
	authority := NewAuthority(t)
	relayIdentity, ours := authority.Issue(t, "relay.example.org"), authority.Issue(t, "tls.example.com")
	otp, otpPort := startOTP(t)
	plainPort, securePort := FreePort(t), FreePort(t)
	cmd := exec.Command(Need(t, "freeDiameterd"), "-c", "relay.conf")
	cmd.Dir = Files{
		"relay.conf": fmt.Sprintf(relayConfig, plainPort, securePort, otpPort), "peers.conf": "ALLOW_IPSEC tcp.example.com\ntls.example.com\n",
		"relay.pem": relayIdentity.Cert, "relay.key": relayIdentity.Key, "ca.pem": authority.PEM,
	}.Write(t, t.TempDir())
	shim := filepath.Join(cmd.Dir, "loopback.so")
	Run(t, "testdata", Need(t, "gcc"), "-shared", "-fPIC", "-o", shim, "loopback.c")
	cmd.Env = append(cmd.Environ(), "LD_PRELOAD="+shim)
	relay := Start(t, cmd)
	relay.Find(t, `('STATE_OPEN'\s+'ocs.example.net')`)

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
