package test

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestConsoleShowsNoTraceAndNoFormByDefault(t *testing.T) {
	g := Setup{Files: Files{"scripts/Echo.lua": Script("return args")}, Diameter: Params{"remote_port": FreePort(t)}}.Launch(t)
	g.Call("Echo", "<text>private</text>").Want(t, 200)
	Lacks(t, g.Get(g.AdminURL).Want(t, 200, "Tracing is off", "not ready", ">Echo</td>").Body, "private", "<textarea")
	g.Do(http.MethodPost, g.AdminURL+"send", nil).Want(t, 404)
	Eventually(t, "the link's error is shown", func() bool { return strings.Contains(g.Get(g.AdminURL).Body, "connection refused") })

	Files{"scripts/Echo.lua": "\n<b>"}.Write(t, g.Dir)
	Eventually(t, "the reload error is shown", func() bool { return strings.Contains(g.Get(g.AdminURL).Body, "Echo.lua:2: ") })
}

func TestTracesHoldLogLinesAndNoPasswords(t *testing.T) {
	port, _ := Simulate(t, map[string]string{Subscriber: "1"})
	g := Setup{
		Logic: Params{"trace_level": "1"}, Diameter: Params{"remote_port": port},
		SoapConfig: `<users><user name="shop" password="hunter2"/></users>`,
		Files: Files{"scripts/Login.lua": DiameterScript(`n2svcd.notice("saw %s", args.text)
			diameter.request("Credit-Control", { { name = "User-Password", value = args.password } }, true)
			return { newPassword = args.password }`)},
	}.Start(t)
	body := Operation("Login", "<text>&lt;b&gt;bold</text><password>hunter2</password>")
	g.Post(Envelope(SOAP11, token("shop", "hunter2"), body), Basic("shop:hunter2")...).Want(t, 200, "hunter2")
	page := g.Get(g.AdminURL).Want(t, 200, "saw &lt;b&gt;bold", "User-Password (2) = (hidden)").Body
	Lacks(t, page, "hunter2", "<b>", strings.Fields(Basic("shop:hunter2")[1])[1])

	g.Call("Login", "<text>no password</text>", Basic("shop:hunter2")...).Want(t, 500)
	g.Get(g.AdminURL).Want(t, 200, "error: invalid", "ERROR ", "Login.lua:2: ")
}

func TestOnlyTheLatestTracesAreKept(t *testing.T) {
	g := Setup{Logic: Params{"trace_level": "1"}, Files: Files{"scripts/Talk.lua": Script("for i = 1, args.lines do print(i) end")}}.Start(t)
	first := g.Call("Talk", "<lines>150</lines>").Header.Get("X-Request-Id")
	g.Get(g.AdminURL+"?trace="+first).Want(t, 200, "51 more steps were not kept")
	Parallel(4, 100, func(int) { g.Call("Talk", "<lines>0</lines>") })
	page := g.Get(g.AdminURL+"?trace="+first).Want(t, 200, "not among those kept").Body
	Equal(t, strings.Count(page, `href="?trace=`), 100)
}

func TestDemoFormRefusesOtherSites(t *testing.T) {
	demo := Program.Start(t, nil, "demo", "--port", "0", "--admin-port", "0")
	demo.Do(http.MethodPost, demo.AdminURL+"send", nil, "Sec-Fetch-Site", "cross-site").Want(t, 403)
	Equal(t, demo.Metric("tollbridge_soap_requests_total"), 0)
}
