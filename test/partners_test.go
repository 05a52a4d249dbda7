package test

import (
	"context"
	"crypto/md5"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func sdpHeader(id, password string) string {
	now := time.Now().UTC().Format("20060102150405")
	return fmt.Sprintf(`<RequestSOAPHeader xmlns="urn:sdp"><spId>%s</spId><spPassword>%X</spPassword><timeStamp>%s</timeStamp></RequestSOAPHeader>`,
		id, md5.Sum([]byte(id+password+now)), now)
}

func TestPartnerInAHeaderNeverGetsAnothersReceipt(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	g := serveExample(t, "sdp", port, "PASSWORD_000201=a", "PASSWORD_000202=b")
	charge := func(header string) Response {
		return g.Post(Envelope(SOAP11, header, Operation("Charge", Payment(Subscriber, "1", "r"))))
	}
	first := charge(sdpHeader("000201", "a")).Want(t, 200).Text("sessionId")
	Equal(t, charge(sdpHeader("000201", "a")).Text("sessionId"), first)
	for _, header := range []string{sdpHeader("000202", "wrong"), sdpHeader("000201", "b"), "", sdpHeader("000202", "b") + sdpHeader("000201", "x")} {
		Lacks(t, charge(header).Want(t, 500, "FailedAuthentication").Body, first)
	}
	Lacks(t, charge(sdpHeader("000202", "b")).Want(t, 200).Body, first)
	Equal(t, len(Ledger(t, ledger.String())), 2)
}

func TestAuthenticateMustNameAModule(t *testing.T) {
	setup := Setup{Files: Files{"lib/who.lua": "return type"}}
	for handler, want := range map[string]string{`authenticate="whom"`: `no module "whom"`, `authenticat="who"`: "did you mean authenticate?", `authenticate=""`: "needs the attribute"} {
		setup.Handler = handler
		Contains(t, Tollbridge(t, "", 1, "check", "--config", setup.Write(t)), want)
	}
}

func TestAuthenticateModule(t *testing.T) {
	port, _ := Simulate(t, nil)
	g := Setup{
		Handler: `authenticate="who"`, Diameter: Params{"remote_port": port},
		SoapConfig: `<users><user name="renamed" id="shop"/><user name="reader" operations="Other"/></users>` + Keyed("Op", "header:Call.id, ref"),
		Files: Files{"scripts/Op.lua": Script("return { id = request.id, user = request.user }"), "scripts/Other.lua": Script(""), "lib/who.lua": `
			return function(request)
				local name = request.soap_headers.Name
				if name == "asks" then require("n2.n2svcd.diameter_client").request(272) end
				if name == "faults" then require("tollbridge.soap").fault { code = "Client", reason = "SVC0901" } end
				if name == "bearer" then return request.http_headers.authorization end
				return name == "true" or name
			end`},
	}.Start(t)
	call := func(name, id string, headers ...string) Response {
		return g.Post(Envelope(SOAP11, "<Name>"+name+"</Name><Call><id>"+id+"</id></Call>", Operation("Op", "<ref>r</ref>")), headers...)
	}
	first := call("renamed", "1").Want(t, 200, "<user>renamed<")
	Equal(t, call("renamed", "1").Body, first.Body)
	Equal(t, call("renamed", "2").Body == first.Body, false)
	g.Get(g.AdminURL+"api/replay?user=shop&operation=Op&key=1&key=r").Want(t, 200, first.Text("id"))
	call("renamed", "").Want(t, 500, "header:Call.id, ref is missing")
	call("shop", "1").Want(t, 500, "FailedAuthentication")
	call("", "1").Want(t, 500, "FailedAuthentication")
	call("reader", "1").Want(t, 500, "may not call")
	call("faults", "1").Want(t, 500, "SVC0901")
	call("bearer", "1", "Authorization", "Bearer x").Want(t, 200, "<user>Bearer x<")
	call("true", "1").Want(t, 503)
	call("asks", "1").Want(t, 503)
	Contains(t, g.Log.String(), "may not use Diameter", "must return a user's name")

	for i := range 200 {
		call(fmt.Sprint("u", i), "1").Want(t, 200)
	}
	Equal(t, strings.Count(g.Metrics(), "tollbridge_soap_user_in_flight{"), 128+3)
	Must(t, os.Remove(filepath.Join(g.Dir, "lib/who.lua")))
	Eventually(t, "nobody gets in", func() bool { return call("renamed", "1").Status == 503 })
}

func digestToken(name, password, nonce string, created time.Time) string {
	stamp := created.UTC().Format(time.RFC3339)
	sum := sha1.Sum([]byte(nonce + stamp + password))
	return security(fmt.Sprintf(`<UsernameToken><Username>%s</Username><Password Type="x#PasswordDigest">%s</Password><Nonce>%s</Nonce><Created>%s</Created></UsernameToken>`,
		name, base64.StdEncoding.EncodeToString(sum[:]), base64.StdEncoding.EncodeToString([]byte(nonce)), stamp))
}

func TestPasswordDigestSpendsItsNonceOnEveryReplica(t *testing.T) {
	setup, ledger := onStore(t, "sqlite:"+filepath.Join(t.TempDir(), "db"))
	setup.SoapConfig = `<users><user name="shop" password="pw"/></users>`
	a, b, now := setup.Start(t), setup.Start(t), time.Now()
	balance := Operation("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>")
	charge := func(reference string) string { return Operation("ChargeAmount", Payment(Subscriber, "1", reference)) }
	send := func(g *Gateway, header, body string) Response { return g.Post(Envelope(SOAP11, header, body)) }

	header := digestToken("shop", "pw", "n1", now)
	first := send(a, header, charge("r")).Want(t, 200)
	Equal(t, send(b, header, charge("r")).Text("sessionId"), first.Text("sessionId"))
	for _, body := range []string{charge("other"), balance} {
		send(b, header, body).Want(t, 500, "Nonce has been used")
	}
	for nonce, body := range map[string]string{"n2": balance, "n3": "<Unknown/>"} {
		Lacks(t, send(a, digestToken("shop", "pw", nonce, now), body).Body, "wsse:")
		send(b, digestToken("shop", "pw", nonce, now), balance).Want(t, 500, "Nonce has been used")
	}
	send(a, digestToken("shop", "wrong", "n4", now), balance).Want(t, 500, "FailedAuthentication")
	send(a, digestToken("nobody", "", "n4", now), balance).Want(t, 500, "FailedAuthentication")
	send(a, digestToken("shop", "pw", "n4", now.Add(-6*time.Minute)), balance).Want(t, 500, "MessageExpired")
	send(a, digestToken("shop", "pw", "n4", now.Add(6*time.Minute)), balance).Want(t, 500, "MessageExpired")
	send(a, digestToken("shop", "pw", "n4", now), balance).Want(t, 200)
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestUsersAreHeldToTheirLimits(t *testing.T) {
	ocs := newSlowOCS(t)
	g := Setup{
		Files: Example(t), Diameter: Params{"remote_port": ocs.port, "server_timeout": "30"}, Logic: Params{"max_concurrent": "8", "script_timeout": "30"},
		SoapConfig: `<users><user name="slow" password="p" rate="0.01" burst="2"/><user name="single" password="p" max_concurrent="1"/>
			<user name="greedy" password="p"/></users>`,
	}.Start(t)
	var serial atomic.Int32
	charge := func(user, amount string) Response {
		return g.Call("ChargeAmount", Payment(Subscriber, amount, fmt.Sprint(serial.Add(1))), Basic(user+":p")...)
	}
	var running sync.WaitGroup
	var held []heldRequest
	for _, user := range append(slices.Repeat([]string{"greedy"}, 6), "single") {
		running.Go(func() { charge(user, "1").Want(t, 200) })
		held = append(held, ocs.next(t))
	}
	for _, user := range []string{"greedy", "single"} {
		Equal(t, charge(user, "1").Want(t, 429, "too many calls", "nothing was done").Header.Get("Retry-After"), "1")
	}
	charge("slow", "0").Want(t, 500, "above zero")
	charge("slow", "0").Want(t, 500, "above zero")
	wait, _ := strconv.Atoi(charge("slow", "1").Want(t, 429, "over its rate").Header.Get("Retry-After"))
	Equal(t, wait > 50 && wait <= 100, true)
	Contains(t, g.Metrics(), `user_in_flight{user="greedy"} 6`, `user_requests_total{outcome="limited",user="slow"} 1`)
	for _, request := range held {
		request.answer(Success())
	}
	running.Wait()
	Equal(t, float64(len(ocs.held))+g.Metric("tollbridge_soap_user_in_flight"), 0)
}

func TestRotatingAPasswordUnderLoadFailsNoOtherUser(t *testing.T) {
	RealTime(t)
	hash := func(password string) string {
		hashed, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
		Must(t, err)
		return string(hashed) + "\r\n"
	}
	setup := Setup{
		SoapConfig: `<users><user name="a" password_file="a"/><user name="b" password_hash_file="b"/><user name="c" password="one"/><user name="steady" password_hash_file="s"/></users>`,
		Files:      Files{"a": "\uFEFFone\n", "b": hash("one"), "s": hash("s"), "scripts/Op.lua": Script("")},
	}
	config := setup.Write(t)
	g, dir := Program.Start(t, nil, "--config", config), filepath.Dir(config)
	works := func(credentials string) bool { return g.Call("Op", "", Basic(credentials)...).Status == 200 }
	ctx, stop := context.WithTimeout(t.Context(), 2*Patience)
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for range 4 {
		load.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
				g.Call("Op", "", Basic("steady:s")...).Want(t, 200)
			}
		})
	}
	Equal(t, works("a:one") && works("b:one") && works("c:one"), true)
	Files{"a": "two", "b": hash("two"), "n2svcd.xml": strings.Replace(setup.XML(), `"one"`, `"two"`, 1)}.Write(t, dir)
	Eventually(t, "the files are followed", func() bool { return works("a:two") && works("b:two") })
	g.Signal(syscall.SIGHUP)
	Eventually(t, "the configuration is reloaded", func() bool { return works("c:two") })
	Equal(t, works("a:one") || works("b:one") || works("c:one"), false)

	Files{"a": "", "b": "two"}.Write(t, dir)
	Eventually(t, "the broken files are seen", func() bool {
		Equal(t, works("a:two") && works("b:two"), true)
		return strings.Count(g.String(), "password file refused") == 2
	})
	Contains(t, Tollbridge(t, "", 1, "check", "--config", config), "a is empty", "does not hold a bcrypt hash")
}

func TestHangUpReloadsWhatItCan(t *testing.T) {
	const users = `<users><user name="a" password="p"/></users>`
	setup := Setup{
		Soap: Params{"access_log": "access"}, Logic: Params{"edr_file": "records"}, SoapConfig: users,
		Files: Files{"scripts/Charge.lua": Script(`n2svcd.write_edr("E") return { id = request.id }`)},
	}
	config := setup.Write(t)
	g, dir := Program.Start(t, nil, "--config", config), filepath.Dir(config)
	call := func() Response { return g.Call("Charge", "<ref>1</ref>", Basic("a:p")...) }
	hangUp := func(xml, want string) {
		t.Helper()
		before, logged := g.Metric("tollbridge_config_reloads_total"), len(g.String())
		Files{"n2svcd.xml": xml}.Write(t, dir)
		g.Signal(syscall.SIGHUP)
		Eventually(t, "it has reloaded", func() bool {
			return g.Metric("tollbridge_config_reloads_total") > before && strings.Contains(g.String()[logged:], want)
		})
	}
	first := call().Want(t, 200).Text("id")
	for _, name := range []string{"access", "records"} {
		Must(t, os.Rename(filepath.Join(dir, name), filepath.Join(dir, name+".1")))
	}
	setup.SoapConfig = users + Keyed("Charge", "ref")
	hangUp(setup.XML(), "reloaded")
	Lacks(t, g.String(), "restart\"")
	second := call().Text("id")
	Equal(t, call().Text("id"), second)
	for _, name := range []string{"access", "records"} {
		Eventually(t, name+" is written anew", func() bool { return strings.Contains(ReadFile(t, filepath.Join(dir, name)), second) })
	}
	Contains(t, ReadFile(t, filepath.Join(dir, "records.1")), first)

	for xml, want := range map[string]string{
		"<n2svcd": "configuration refused", strings.Replace(setup.XML(), users, "", 1): "no users left",
		strings.Replace(setup.XML(), `"Charge"`, `"charge"`, 1): "did you mean Charge?",
	} {
		hangUp(xml, want)
		Equal(t, call().Text("id"), second)
		g.Call("Charge", "").Want(t, 401)
	}
	setup.Logic["script_timeout"], setup.SoapConfig = "3", strings.Replace(users, "/>", ` rate="0.01"/>`, 1)
	hangUp(setup.XML(), `need a restart" applications=Logic`)
	Eventually(t, "the rate holds", func() bool { return call().Status == 429 })
}
