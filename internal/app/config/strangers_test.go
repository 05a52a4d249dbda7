package config

import (
	"strings"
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

func TestAServerThatAsksForNothingIsRefusedOffLoopback(t *testing.T) {
	const (
		refusal = `could call the operations of L. Add <users>, or set local_host to 127.0.0.1; if your network keeps strangers out, add <parameter name="anonymous" value="yes"/>`
		open    = `<handler application="L"/>`
		guarded = `<handler application="L" path="/guarded" authenticate="partners"/>`
	)
	host := func(name string) string { return parameter("local_host", name) }
	for _, c := range []struct{ parameters, handlers, users, want string }{
		{"", open, "", ":2: anyone who reaches :7077 " + refusal},
		{host("${EMPTY}"), open, "", refusal},
		{host("0.0.0.0"), open, "", refusal},
		{host("::"), open, "", refusal},
		{host("192.0.2.1"), open, "", refusal},
		{host("localhost.example.net"), open, "", refusal},
		{parameter("anonymous", "no"), open, "", refusal},
		{parameter("anonymous", "${EMPTY}"), open, "", refusal},
		{parameter("anonymous_id", "portal"), open, "", refusal},
		{"", guarded + open, "", refusal},
		{serverTLS, open, "", refusal},
		{mutualTLS + parameter("ssl.SSL_verify_mode", "1"), open, "", refusal},
		{strings.Replace(mutualTLS, "yes", "no", 1), open, "", refusal},
		{host("127.0.0.1"), open, "", ""},
		{host("[::1]"), open, "", ""},
		{host("localhost"), open, "", ""},
		{parameter("anonymous", "yes"), open, "", ""},
		{mutualTLS, open, "", ""},
		{"", guarded, "", ""},
		{"", guarded + open, `<users><user name="shop" password="p"/></users>`, ""},
	} {
		wantRefusal(t, edit(parameter("anonymous", "yes"), c.parameters, open, c.handlers, "soap config", c.users), c.want)
	}
}
