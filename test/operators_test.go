package test

import (
	"crypto/tls"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// withOperators gives a setup's n2svcd.xml with these in its ManageApp.
func withOperators(setup Setup, operators string) string {
	const manage = `module="ManageApp">`
	return strings.Replace(setup.XML(), manage, manage+"<config><operators>"+operators+"</operators></config>", 1)
}

const annaAndVic = `<operator name="anna" password="a" role="settler"/><operator name="vic" password="v" role="viewer"/>`

func TestOperatorsOverTLSFollowAHangUp(t *testing.T) {
	authority := NewAuthority(t)
	identity := authority.Issue(t, "localhost")
	setup := Setup{
		Files:  Files{"scripts/Echo.lua": Script("return args"), "cert": identity.Cert, "key": identity.Key},
		Manage: Params{"ssl": "yes", "ssl.SSL_cert_file": "cert", "ssl.SSL_key_file": "key"},
	}
	setup.Files["n2svcd.xml"] = withOperators(setup, annaAndVic)
	config := setup.Write(t)
	g := Program.Start(t, nil, "--config", config)
	g.HTTP.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: authority.Pool}
	hangUp := func(xml, want string) {
		Files{"n2svcd.xml": xml}.Write(t, filepath.Dir(config))
		g.Signal(syscall.SIGHUP)
		g.Await(t, want)
	}
	Contains(t, g.AdminURL, "https://")
	g.AwaitReady(t)
	g.Get(g.AdminURL).Want(t, 401)
	Contains(t, g.Get(g.AdminURL, Basic("vic:v")...).Want(t, 200, "vic, viewer").Header.Get("Set-Cookie"), "HttpOnly", "Secure")

	hangUp(withOperators(setup, `<operator name="vic" password="v" role="settler"/>`), "reloaded")
	Lacks(t, g.String(), "need a restart")
	g.Get(g.AdminURL, Basic("vic:v")...).Want(t, 200, "vic, settler")
	g.Get(g.AdminURL, Basic("anna:a")...).Want(t, 401)
	Equal(t, g.Metric(`tollbridge_admin_refusals_total{reason="wrong_password"}`), 1)

	hangUp(setup.XML(), "no operators left")
	g.Get(g.AdminURL).Want(t, 401)
}

func TestMistakesInTheManageAppAreNamed(t *testing.T) {
	for operators, want := range map[string]string{
		``:                                   "<operators> lists nobody",
		annaAndVic + annaAndVic:              `operator "anna" is listed twice`,
		`<operator name="a" password="p"/>`:  "needs the attribute role",
		`<operator name="a" role="viewer"/>`: `operator "a" needs either password`,
		`<operator name="a" password="p" role="admin"/>`:       `"admin" is not viewer or settler`,
		`<operator name="a:b" password="p" role="viewer"/>`:    "a name with a colon",
		`<operator name="a" password_hash="p" role="viewer"/>`: "not a bcrypt hash",
		`<user name="a" password="p"/>`:                        "<user> is not known in <operators>",
	} {
		config := Setup{Files: Files{"n2svcd.xml": withOperators(Setup{}, operators)}}.Write(t)
		Contains(t, Tollbridge(t, "", 1, "check", "--config", config), "n2svcd.xml:", want)
	}
	config := Setup{Manage: Params{"ssl": "yes", "ssl.SSL_cert_file": "lost.crt", "ssl.SSL_key_file": "lost.key"}}.Write(t)
	Contains(t, Tollbridge(t, "", 1, "check", "--config", config), "lost.crt")
}
