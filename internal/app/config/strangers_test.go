package config

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// wantRefusal takes "" for a configuration with no problem at all.
func wantRefusal(t *testing.T, text, want string) {
	t.Helper()
	_, problems := parse(text)
	if want == "" {
		Equal(t, problems, "")
		return
	}
	Contains(t, problems, want)
	Lacks(t, problems, "warning")
}

var (
	serverTLS = parameter("ssl", "yes") + parameter("ssl.SSL_cert_file", "c") + parameter("ssl.SSL_key_file", "k")
	mutualTLS = serverTLS + parameter("ssl.SSL_ca_file", "ca")
)

func TestAPeerKnownOnlyByItsNameIsRefusedOffLoopback(t *testing.T) {
	const refusal = `:8: anyone who reaches the port could claim to be dra, and answer its debits. Give its addresses, use TLS, or write addresses="any"`
	for _, c := range []struct{ parameters, attributes, want string }{
		{"", "", refusal},
		{"", `origin_realm="example.net"`, refusal},
		{parameter("local_hosts", "0.0.0.0"), "", refusal},
		{parameter("local_hosts", "127.0.0.1, 192.0.2.1"), "", refusal},
		{parameter("local_hosts", "gw.example.net") + overSCTP, "", refusal},
		{parameter("local_hosts", "127.0.0.1, ::1"), "", ""},
		{parameter("local_host", "localhost"), "", ""},
		{mutualTLS, "", ""},
		{"", `addresses="192.0.2.0/24"`, ""},
		{"", `addresses="any"`, ""},
	} {
		peers := `<peers><peer origin_host="hss" addresses="192.0.2.1"/><peer origin_host="dra" ` + c.attributes + `/></peers>`
		wantRefusal(t, edit(remoteHost, listen+c.parameters, "diameter config", peers), c.want)
	}
}

func TestKeysOverPlainHTTPAreRefusedOffLoopback(t *testing.T) {
	const refusal = ":3: jwks_url: whoever can change plain HTTP traffic could make tokens. Write an https:// address"
	for address, want := range map[string]string{
		"http://id.example.net/keys":           refusal,
		"HTTP://192.0.2.1/keys":                refusal,
		"http://localhost.example.net/keys":    refusal,
		"http://127.0.0.1@id.example.net/keys": refusal,
		"https://id.example.net/keys":          "",
		"http://localhost:8080/keys":           "",
		"http://[::1]:8080/keys":               "",
	} {
		wantRefusal(t, edit("soap config", `<jwt jwks_url="`+address+`" issuer="i" audience="a"/><users><user name="shop"/></users>`), want)
	}
}
