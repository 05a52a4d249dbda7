package faults

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/tollbridge/tollbridge/examples"
	"github.com/tollbridge/tollbridge/internal/app/config"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

type layout string

const (
	oneServer   layout = "one server"
	twoServers  layout = "two servers"
	behindRelay layout = "a relay"
)

type settings string

const (
	defaultSettings  settings = "default settings"
	trustingRefusals settings = "unknown_result_codes none"
	retransmitting   settings = "retransmit"
)

// scenario is everything that a run depends on.
type scenario struct {
	name     string
	seed     uint64
	replicas int
	layout   layout
	settings settings
	// skewed puts one replica's clock a second ahead.
	skewed bool
	// validity is the Validity-Time of each hold, or 0.
	validity uint32
	// isStrict makes the server refuse an update that asks for nothing.
	isStrict bool
	// panics puts a sender that panics in place of the links.
	panics   bool
	jobs     []job
	operator habit
	faults   []fault
}

func (s *scenario) String() string {
	text := fmt.Sprintf("%s: %d replicas, %s, %s, an operator who %s", s.name, s.replicas, s.layout, s.settings, s.operator)
	if s.skewed {
		text += ", clocks a second apart"
	}
	for i, j := range s.jobs {
		text += fmt.Sprintf("\n  caller %s %s:\n      %s", keyOf(i), j.manner, j.describe())
	}
	return text
}

func (s *scenario) callsPartner() bool {
	return s.sellsSubscriptions() || slices.ContainsFunc(s.jobs, func(j job) bool { return j.script.callsPartner() })
}

func randomScenario(seed uint64) scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	s := scenario{
		name: fmt.Sprint("seed ", seed), seed: seed, replicas: oneOf(random, 2, 2, 3), skewed: random.IntN(3) == 0,
		layout:   oneOf(random, oneServer, twoServers, behindRelay),
		settings: oneOf(random, defaultSettings, defaultSettings, defaultSettings, defaultSettings, trustingRefusals, retransmitting),
		validity: oneOf[uint32](random, 0, 0, 10),
		operator: oneOf(random, habits...),
		isStrict: random.IntN(2) == 0,
	}
	for range oneOf(random, 1, 1, 2, 3) {
		j := job{manner: oneOf(random, manners...), flow: oneOf(random, generated, generated, generated, generated, chargeAmount, refundAmount, reservation)}
		if j.flow == generated {
			j.script = randomScript(random)
		}
		s.jobs = append(s.jobs, j)
	}
	if random.IntN(20) == 0 {
		s.jobs = []job{{flow: subscription, manner: s.jobs[0].manner}}
		s.settings = defaultSettings
	}
	s.faults = s.randomFaults(random)
	return s
}

// randomFaults favours early points, since a run has about six writes and two requests for each caller.
func (s *scenario) randomFaults(random *rand.Rand) (faults []fault) {
	for range 1 + random.IntN(3+2*len(s.jobs)) {
		p, usual := point{class: aWrite}, 6
		if random.IntN(2) == 0 {
			p, usual = point{class: aRequest, purpose: oneOf(random, debit, debit, refund, reserve, charge)}, 2
		}
		if s.callsPartner() && random.IntN(3) == 0 {
			p, usual = point{class: aPost}, 1
		}
		p.number = 1 + int(random.ExpFloat64()*float64(usual*len(s.jobs)))
		f := oneOf(random, s.faultsAt(p)...)
		if f.length > 0 && random.IntN(2) == 0 {
			f.length = time.Duration(1+random.IntN(30_000)) * time.Millisecond
		}
		faults = append(faults, f)
	}
	return faults
}

// project gives the starter's libraries, and the scripts that the scenario calls.
func (s *scenario) project(t testing.TB) fstest.MapFS {
	files := fstest.MapFS{"scripts/Peek.lua": {Data: []byte(peekScript)}, "timers": {Mode: fs.ModeDir}, "lib": {Mode: fs.ModeDir}}
	for i, j := range s.jobs {
		for _, name := range startersFiles[j.flow] {
			files[name] = &fstest.MapFile{Data: startersFile(t, name)}
		}
		if j.script == nil {
			continue
		}
		files["scripts/"+operationOf(i)+".lua"] = &fstest.MapFile{Data: []byte(j.script.source())}
		if j.script.timer != nil {
			files["timers/"+operationOf(i)+"Timer.lua"] = &fstest.MapFile{Data: []byte(j.script.timer.source())}
		}
	}
	if s.sellsSubscriptions() {
		addSubscriptions(t, files)
	}
	return files
}

var startersFiles = map[flow][]string{
	chargeAmount: {"lib/charging.lua", "scripts/ChargeAmount.lua"},
	refundAmount: {"lib/charging.lua", "scripts/ChargeAmount.lua", "scripts/RefundAmount.lua"},
	reservation:  {"lib/charging.lua", "lib/reservations.lua", "scripts/ReserveAmount.lua", "scripts/ChargeReservation.lua", "scripts/ReleaseReservation.lua"},
}

func startersFile(t testing.TB, name string) []byte {
	content, err := examples.Files.ReadFile("charging/" + name)
	Must(t, err)
	return content
}

const secondPort = "3869"

// configure starts from the starter's own n2svcd.xml.
func (s *scenario) configure(t testing.TB) *config.Config {
	xml := string(startersFile(t, "n2svcd.xml"))
	insert := func(before, text string) {
		Contains(t, xml, before)
		xml = strings.Replace(xml, before, text+before, 1)
	}
	insert("</services>", `<service module="StoreApp::TimerLuaService" script_dir="timers"/>`)
	if s.layout == twoServers {
		insert("</application>\n\n    <application name=\"Store\"",
			`<config><client_connections><client_connection/><client_connection remote_port="`+secondPort+`"/></client_connections></config>`)
	}
	if s.callsPartner() {
		insert("</agents>", `<agent module="RestClientApp::RestLuaAgent"/>`)
		insert(`<parameter name="lua_lib_path"`, `<parameter name="default_rest_app_name" value="Partner"/>`)
		insert("</applications>", `<application name="Partner" module="RestClientApp"><parameters>
			<parameter name="remote_host" value="127.0.0.1"/><parameter name="remote_port" value="8080"/></parameters></application>`)
	}
	switch s.settings {
	case retransmitting:
		insert(`<parameter name="origin_host"`, `<parameter name="retransmit" value="yes"/>`)
	case trustingRefusals:
		insert(`<parameter name="origin_host"`, `<parameter name="unknown_result_codes" value="none"/>`)
	}
	parsed, problems := config.Parse("n2svcd.xml", []byte(xml), func(name string) (string, bool) {
		if name == "ADMIN_PASSWORD" {
			return adminPassword, true
		}
		return "", false
	})
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return parsed
}
