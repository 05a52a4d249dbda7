//go:build compat

package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// This file lists what worked with a release, and was broken on purpose. Each has an upgrade step in CHANGELOG.md.
// One more, a script for the operations of two ports, is in replay_test.go.

// goneFlags are by command. The other commands that take --app keep it.
var goneFlags = map[string]string{"store": "--app"}

// goneRoutes took the console's forms, which no manual has described. Programs settle through /api.
var goneRoutes = []string{"POST /outcomes/{id}/settle", "POST /settle"}

// goneSeries are parts of a metric's line.
var goneSeries = []string{
	`risk="eviction"`, // only Redis evicts
}

// ownStore matches the labels of the stores that a gateway had beside the StoreApp. Their series are those of "Store".
var ownStore = regexp.MustCompile(`store="(SOAP|memory)"`)

const refundTest = `    local run = test.call("RefundAmount", payment("5")`

// projectSteps are for the examples and starters of the releases up to 0.3.0. Each applies where its file has the old text.
var projectSteps = []struct{ file, old, new, command, advice string }{
	{"n2svcd.xml", `<parameter name="replay_store" value="${REPLAY_STORE:-memory}"/>`, "", "check", "Remove this parameter"},
	// A test that refunds must charge first.
	{
		"tests/charging_test.lua", refundTest, `test.call("ChargeAmount", payment("5"), { answers = { success("100") } })` + refundTest,
		"test", "FAIL  tests/charging_test.lua: a refund credits",
	},
}

// upgradeProject takes only the steps without which the project fails.
func upgradeProject(t *testing.T, release Release, dir string) {
	t.Helper()
	for _, step := range projectSteps {
		text, err := os.ReadFile(filepath.Join(dir, step.file))
		if release.Number > release030 || err != nil || !strings.Contains(string(text), step.old) {
			continue
		}
		refusal, err := Try(dir, string(today), step.command)
		Equal(t, err != nil, true)
		Contains(t, refusal, step.advice)
		Files{step.file: strings.Replace(string(text), step.old, step.new, 1)}.Write(t, dir)
	}
}

// refused is a configuration that today's gateway does not start with.
type refused struct {
	name string
	span
	old, step func(*Setup)
	// advice is what the refusal must say.
	advice []string
	// leavesLoopback says that the result may only be checked, and not run.
	leavesLoopback bool
}

const (
	copyAdvice = "tollbridge store copy --from"
	redisURL   = "redis://127.0.0.1:1"
)

func soapParameter(name, value string) func(*Setup) {
	return func(s *Setup) { s.Soap[name] = value }
}

func applications(xml string) func(*Setup) { return func(s *Setup) { s.Applications = xml } }

func openPort(s *Setup) {
	s.Soap["local_host"] = ""
	s.SoapConfig = strings.Replace(s.SoapConfig, users, "", 1)
}

func listeningApp(host, port, attributes string) string {
	return fmt.Sprintf(`<application name="Listening" module="DiameterApp"><parameters><parameter name="origin_host" value="gw.example.net"/>
		<parameter name="socket_mode" value="listen"/><parameter name="local_hosts" value=%q/><parameter name="local_port" value=%q/></parameters>
		<config><peers><peer origin_host="dra.example.net" %s/></peers></config></application>`, host, port, attributes)
}

// secondServer has a LogicApp of its own.
func secondServer(parameters, config string) string {
	return `<application name="Second" module="SoapServerApp"><parameters><parameter name="local_host" value="127.0.0.1"/>
		<parameter name="local_port" value="0"/>` + parameters + `</parameters><config><handlers><handler application="Other"/></handlers>` + config + `</config></application>
		<application name="Other" module="LogicApp"><config><services><service module="SoapServerApp::SoapLuaService" script_dir="other"/></services></config></application>`
}

func keysFrom(url string) func(*Setup) {
	return func(s *Setup) {
		s.SoapConfig = users + `<jwt jwks_url="` + url + `" issuer="https://id.example.net" audience="tollbridge"/>`
	}
}

// The fixtures show that the records of the first three arrive.
var refusedConfigurations = []refused{
	{
		name: "replay_store", span: span{until: release030}, old: soapParameter("replay_store", redisURL),
		advice: []string{copyAdvice, "remove this parameter"}, step: soapParameter("replay_store", ""),
	},
	{
		name: "Redis", span: span{release020, release030}, old: applications(StoreApp(redisURL)),
		advice: []string{copyAdvice, "write the new URL"}, step: applications(StoreApp("sqlite:copied.db")),
	},
	{
		name: "history_days=0", span: span{release030, release030}, old: applications(storeApp("sqlite:tollbridge.db", "0")),
		advice: []string{"Write 1 or more"}, step: applications(storeApp("sqlite:tollbridge.db", "1")),
	},
	{
		name: "replay_store=memory", span: span{until: release030}, old: soapParameter("replay_store", "memory"),
		advice: []string{"Remove this parameter"}, step: soapParameter("replay_store", ""),
	},
	{
		name: "replay_memory_bytes", span: span{until: release030}, old: soapParameter("replay_memory_bytes", "1000000"),
		advice: []string{"Remove this parameter"}, step: soapParameter("replay_memory_bytes", ""),
	},
	{
		name: "an open port, closed", span: span{until: release030}, old: openPort,
		advice: []string{"set local_host to 127.0.0.1"}, step: soapParameter("local_host", "127.0.0.1"),
	},
	{
		name: "an open port, kept", span: span{until: release030}, old: openPort,
		advice: []string{`name="anonymous" value="yes"`}, step: soapParameter("anonymous", "yes"), leavesLoopback: true,
	},
	{
		name: "a peer from any address", span: span{release030, release030}, old: applications(listeningApp("0.0.0.0", "3868", "")),
		advice: []string{`addresses="any"`}, step: applications(listeningApp("0.0.0.0", "3868", `addresses="any"`)), leavesLoopback: true,
	},
	{
		name: "keys over plain HTTP", span: span{release030, release030}, old: keysFrom("http://id.example.net/keys"),
		advice: []string{"Write an https:// address"}, step: keysFrom("https://id.example.net/keys"), leavesLoopback: true,
	},
	{
		name: "users of one name", span: span{until: release030}, old: applications(secondServer("", users)),
		advice: []string{"A new id starts with no keys", `keep id="a"`},
		step: func(s *Setup) {
			s.SoapConfig = strings.Replace(s.SoapConfig, `<user `, `<user id="a" `, 1)
			s.Applications = secondServer("", strings.Replace(users, `<user `, `<user id="other" `, 1))
		},
	},
	{
		name: "two anonymous servers", span: span{until: release030},
		old: func(s *Setup) {
			s.SoapConfig = strings.Replace(s.SoapConfig, users, "", 1)
			s.Applications = secondServer("", "")
		},
		advice: []string{"Give both the parameter anonymous_id"},
		step: func(s *Setup) {
			s.Soap["anonymous_id"] = "first"
			s.Applications = secondServer(`<parameter name="anonymous_id" value="second"/>`, "")
		},
	},
}

func TestRefusedConfigurationsWorkAfterTheirUpgradeStep(t *testing.T) {
	t.Parallel()
	EachRelease(t, func(t *testing.T, release Release) {
		for _, c := range refusedConfigurations {
			if c.has(release) {
				t.Run(c.name, func(t *testing.T) { c.test(t, newSite(t, release, layout{})) })
			}
		}
	})
}

func (c refused) test(t *testing.T, s *site) {
	s.setup.Files["other/Op.lua"] = Script("")
	c.old(&s.setup)
	config := s.setup.Write(t)
	Run(t, "", string(binaryOf(t, s.release)), "check", "--config", config)
	refusal, err := Try("", string(today), "check", "--config", config)
	Equal(t, err != nil, true)
	Contains(t, refusal, c.advice...)

	c.step(&s.setup)
	config = s.setup.Write(t)
	Run(t, "", string(today), "check", "--config", config)
	if c.leavesLoopback {
		return
	}
	g := start(t, today, config)
	Equal(t, charge(g, "2.50", "r").Want(t, 200).Body, charge(g, "2.50", "r").Body)
	Equal(t, s.peer.payments("r"), "debit 250")
}

// wantRefusedUntil makes a call that the release carries out, and today's gateway only after the step. Its log must have the advice.
func wantRefusedUntil(t *testing.T, s *site, operation string, step func(*Setup), advice ...string) {
	try := func(binary Binary, reference string, status int) *Instance {
		g := start(t, binary, s.setup.Write(t))
		call(g, operation, Payment(subscriber, "2.50", reference)).Want(t, status)
		return g
	}
	try(binaryOf(t, s.release), "then", 200)
	refuser := try(today, "now", 500)
	for _, part := range advice {
		refuser.Await(t, part)
	}
	step(&s.setup)
	try(today, "after the step", 200)
	Equal(t, fmt.Sprint(s.peer.count("then"), s.peer.count("now"), s.peer.count("after the step")), "1 0 1")
}

func TestADebitWithNoKeyNeedsItsHandlersWord(t *testing.T) {
	t.Parallel()
	EachRelease(t, func(t *testing.T, release Release) {
		if !(span{release020, release030}).has(release) {
			return
		}
		s, script := newSite(t, release, layout{}), stateScript(`return require("charging").pay("DIRECT_DEBITING", args)`)
		s.setup.Files["scripts/Pay.lua"] = script
		wantRefusedUntil(t, s, "Pay", func(setup *Setup) {
			setup.Files["scripts/Pay.lua"] = strings.TrimSuffix(script, ")") + ", { replay_key = false })"
		}, "needs a replay key", "give n2svcd.handler a second argument")
	})
}

func TestARefundOfAChargeWithNoRowNeedsAnUnboundedUser(t *testing.T) {
	t.Parallel()
	EachRelease(t, func(t *testing.T, release Release) {
		if release.Number > release030 {
			return
		}
		wantRefusedUntil(t, newSite(t, release, layout{}), "RefundAmount", func(setup *Setup) {
			setup.SoapConfig = strings.Replace(setup.SoapConfig, `<user `, `<user refunds="unbounded" `, 1)
		})
	})
}

func TestTheManagementPortNeedsTheGeneratedPassword(t *testing.T) {
	config := Setup{}.Write(t)
	g := launch(t, today, config)
	stranger := NewClient(t, g.URL, g.AdminURL)
	stranger.Get(g.AdminURL+"api/outcomes").Want(t, 401)
	password := strings.TrimSpace(ReadFile(t, filepath.Join(filepath.Dir(config), "data/admin.password")))
	stranger.Get(g.AdminURL+"api/outcomes", Basic(":"+password)...).Want(t, 200)
	stranger.Get(g.AdminURL+"metrics").Want(t, 200)
}
