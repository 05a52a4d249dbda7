package test

import (
	"crypto/tls"
	"net/http"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func security(content string) string {
	return `<Security xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd" s:mustUnderstand="1">` + content + `</Security>`
}

func token(name, password string) string {
	return "<UsernameToken><Username>" + name + "</Username><Password>" + password + "</Password><Nonce>AAAA</Nonce></UsernameToken>"
}

func TestAuthentication(t *testing.T) {
	hash, err := bcrypt.GenerateFromPassword([]byte("hashed-pw"), bcrypt.MinCost)
	Must(t, err)
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	setup := Setup{Diameter: Params{"remote_port": port}, Logic: Params{"trace_level": "3"}, Files: Example(t), SoapConfig: `<users>
		<user name="shop" password_hash="` + string(hash) + `"/><user name="reader" password="plain-pw" operations="CheckBalance, Who"/></users>`}
	setup.Files["scripts/Who.lua"] = Script("return { user = request.user, header = next(request.soap_headers) }")
	g := setup.Start(t)
	charge := func(header string, headers ...string) Response {
		return g.Post(Envelope(SOAP11, header, Operation("ChargeAmount", Payment(Subscriber, "1", "r"))), headers...)
	}

	Contains(t, charge("").Want(t, 401, "soap:Client").Header.Get("WWW-Authenticate"), "Basic realm=")
	g.Post("").Want(t, 401)
	g.Call("Unknown", "").Want(t, 401)
	for _, credentials := range []string{"shop:wrong-pw", "shop:", "shop:plain-pw", "nobody:hashed-pw", "reader:", ":"} {
		charge("", Basic(credentials)...).Want(t, 401)
	}
	charge(security(token("shop", "wrong-pw"))).Want(t, 500, "wsse:FailedAuthentication")
	charge(security(token("shop", "wrong-pw")), Basic("shop:hashed-pw")...).Want(t, 500, "wsse:FailedAuthentication")
	charge(security("<UsernameToken><Username>shop</Username></UsernameToken>")).Want(t, 500, "wsse:FailedAuthentication")
	charge(security(`<UsernameToken><Username>shop</Username><Password Type="x#PasswordDigest">hashed-pw</Password></UsernameToken>`)).Want(t, 500, "PasswordText")
	charge(security(token("shop", "hashed-pw")+"<Signature/>")).Want(t, 500, "soap:MustUnderstand")
	charge(security(token("shop", "hashed-pw")+"<Timestamp><Expires>2001-01-01T00:00:00Z</Expires></Timestamp>")).Want(t, 500, "wsse:MessageExpired")
	g.Post(Envelope(SOAP12, security(token("shop", "wrong-pw")), "<Who/>")).Want(t, 400, "<soap:Subcode>", "wsse:FailedAuthentication")
	charge("", Basic("reader:plain-pw")...).Want(t, 500, "soap:Client", "reader may not call ChargeAmount")
	Equal(t, g.Metric("tollbridge_diameter_requests_total"), 0)

	charge(security(token("shop", "hashed-pw"))).Want(t, 200)
	Equal(t, len(Ledger(t, ledger.String())), 1)
	g.Call("Who", "", Basic("shop:hashed-pw")...).Want(t, 200, "<user>shop</user>")
	charge("", Basic("shop:wrong-pw")...).Want(t, 401)
	stamp := "<Timestamp><Expires>" + time.Now().Add(time.Minute).UTC().Format(time.RFC3339) + "</Expires></Timestamp>"
	g.Post(Envelope(SOAP11, security(stamp+token("reader", "plain-pw")), "<Who/>")).Want(t, 200, "<user>reader</user></WhoResponse>", "wsu:Timestamp")
	g.Get(g.URL+"?wsdl").Want(t, 200)
	Contains(t, g.Log.String(), "soap message", "authentication failed")
	Lacks(t, g.Log.String(), "-pw")
}

func trusting(g *Gateway, authority *Authority, own ...tls.Certificate) {
	g.HTTP.Transport = &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: authority.Pool, Certificates: own}}
}

func TestHTTPSReloadsItsCertificateAndChecksClients(t *testing.T) {
	RealTime(t)
	old, renewed, clients := NewAuthority(t), NewAuthority(t), NewAuthority(t)
	identity := old.Issue(t, "gw")
	g := Setup{
		Soap:  Params{"ssl": "1", "ssl.SSL_cert_file": "cert", "ssl.SSL_key_file": "key", "ssl.SSL_ca_file": "ca"},
		Files: Files{"cert": identity.Cert, "key": identity.Key, "ca": clients.PEM, "scripts/Op.lua": Script("")},
	}.Start(t)
	trusting(g, old)
	g.Call("Op", "").Want(t, 0)
	trusting(g, old, old.Issue(t, "stranger").Pair)
	g.Call("Op", "").Want(t, 0)
	partner := clients.Issue(t, "partner").Pair
	trusting(g, old, partner)
	g.Get(g.URL+"?wsdl").Want(t, 200, `location="https://`)

	identity = renewed.Issue(t, "gw")
	Files{"cert": identity.Cert}.Write(t, g.Dir)
	Eventually(t, "the half-renewed pair is noticed", func() bool {
		g.Call("Op", "").Want(t, 200)
		return strings.Contains(g.Log.String(), "cannot reload TLS files")
	})
	Files{"key": identity.Key}.Write(t, g.Dir)
	trusting(g, renewed, partner)
	Eventually(t, "the new certificate is served", func() bool { return g.Call("Op", "").Status == 200 })
}
