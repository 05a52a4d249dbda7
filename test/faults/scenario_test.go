package faults

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/tollbridge/tollbridge/examples"
	"github.com/tollbridge/tollbridge/internal/app/config"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/test/harness"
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
	panics     bool
	isOnSQLite bool
	// isCrowded gives the server a slow queue, and each replica one place at it.
	isCrowded bool
	caps      caps
	// zone is the store's, or "". hasStream turns the stream of payments on.
	zone      string
	hasStream bool
	jobs      []job
	operator  habit
	// night is set if the operator reconciles before settling by hand.
	night  *night
	faults []fault
}

func (s *scenario) String() string {
	text := fmt.Sprintf("%s: %d replicas, %s, %s, an operator who %s", s.name, s.replicas, s.layout, s.settings, s.operator)
	if s.skewed {
		text += ", clocks a second apart"
	}
	if s.isOnSQLite {
		text += ", SQLite"
	}
	if s.isCrowded {
		text += ", a server with a queue"
	}
	if s.hasStream {
		text += ", the stream of payments"
	}
	if s.caps.perDay > 0 {
		text += fmt.Sprintf(", limits %+v", s.caps)
	}
	if s.night != nil {
		text += ", " + s.night.String()
	}
	for _, j := range s.jobs {
		text += "\n  " + j.String()
	}
	return text
}

func (s *scenario) callsPartner() bool {
	return s.sellsSubscriptions() || slices.ContainsFunc(s.jobs, func(j job) bool { return j.script.callsPartner() })
}

func (s *scenario) hasTimers() bool {
	return slices.ContainsFunc(s.jobs, func(j job) bool { return j.script != nil && j.script.timer != nil })
}

func randomScenario(seed uint64) scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	s := scenario{
		name: fmt.Sprint("seed ", seed), seed: seed, replicas: oneOf(random, 2, 2, 3), skewed: random.IntN(3) == 0,
		layout:     oneOf(random, oneServer, twoServers, behindRelay),
		settings:   oneOf(random, defaultSettings, defaultSettings, defaultSettings, defaultSettings, trustingRefusals, retransmitting),
		validity:   oneOf[uint32](random, 0, 0, 10),
		operator:   oneOf(random, habits...),
		isStrict:   random.IntN(2) == 0,
		isOnSQLite: random.IntN(10) == 0,
	}
	s.jobs = randomJobs(random)
	switch random.IntN(20) {
	case 0:
		s.jobs = s.jobs[:1]
		s.jobs[0].flow, s.jobs[0].script = subscription, nil
		s.settings, s.operator = defaultSettings, oneOf(random, s.operator, reversing)
	case 1, 2, 3, 4:
		s.night, s.operator = randomNight(random), slow
		s.faults = randomDoubts(random)
		s.suitNight(random)
	}
	if s.operator == hasty {
		s.faults = []fault{{aRequest, 1 + random.IntN(3), requestLate, time.Duration(6+random.IntN(20)) * time.Second}}
	}
	s.faults = append(s.faults, s.randomFaults(random)...)
	s.isCrowded = s.night == nil && len(s.jobs) > 1 && random.IntN(4) == 0
	for i := range s.jobs {
		if s.isCrowded {
			s.jobs[i].pause = 0
		}
	}
	if s.night == nil && !s.sellsSubscriptions() && random.IntN(3) == 0 {
		s.caps = randomCaps(random)
	}
	s.hasStream = random.IntN(6) == 0
	return s
}

var users = []string{"shop", "portal"}

func randomJobs(random *rand.Rand) (jobs []job) {
	hasUsers := random.IntN(4) > 0
	for number := range oneOf(random, 1, 1, 2, 2, 3) {
		j := job{
			number: number, msisdn: oneOf(random, usualSubscriber, usualSubscriber, usualSubscriber, otherSubscriber), chargesMost: random.IntN(2) == 0,
			flow: oneOf(random, generated, generated, generated, generated, generated, chargeAmount, refundAmount, refundAmount, bothRefund, reservation, topUp),
		}
		if j.flow == generated {
			j.script = randomScript(random)
		}
		if hasUsers {
			j.user = oneOf(random, users[0], users[0], users[1])
		}
		// The second caller may send just what the first does, as the other user.
		if hasUsers && number == 1 && random.IntN(3) == 0 {
			j = jobs[0]
			j.user = users[1-slices.Index(users, j.user)]
		}
		j.manner = oneOf(random, manners...)
		j.protocol = oneOf(random, bySOAP, byJSON, byTurns)
		if random.IntN(3) == 0 {
			j.protocol = byREST
		}
		j.pause = oneOf(random, 0, 0, 4*time.Second, 12*time.Second)
		jobs = append(jobs, j)
	}
	return jobs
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
		if random.IntN(10) == 0 {
			p, usual = point{class: aTry}, 1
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
	files := fstest.MapFS{"scripts/Peek.lua": {Data: []byte(peekScript)}, "timers": {Mode: fs.ModeDir}, "rest": {Mode: fs.ModeDir}}
	files["lib/prices.csv"] = &fstest.MapFile{Data: []byte("item,price\ngame,3.50\n")}
	for _, j := range slices.Concat(s.jobs, s.steadyCallers()) {
		for _, name := range startersFiles[j.flow] {
			files[name] = &fstest.MapFile{Data: withPrefixedReference(startersFile(t, name))}
		}
		if j.flow == topUp {
			addExample(t, files, "topup", withPrefixedReference)
		}
		if j.script == nil {
			continue
		}
		folder, source := "scripts/", j.script.source(j.subscriber(), false)
		if j.isByREST() {
			folder, source = "rest/", asREST(source)
		}
		files[folder+j.scriptName()+".lua"] = &fstest.MapFile{Data: []byte(source)}
		if j.script.sendsRaw() {
			files["lib/raw.lua"] = &fstest.MapFile{Data: []byte(rawLibrary)}
		}
		if j.script.timer != nil {
			files["timers/"+j.scriptName()+"Timer.lua"] = &fstest.MapFile{Data: []byte(j.script.timer.source(j.subscriber(), true))}
		}
	}
	if s.sellsSubscriptions() {
		addExample(t, files, "subscriptions", bytes.Clone)
	}
	return files
}

var handlersHead = regexp.MustCompile(`local function handler\(soap_args(, request)?\)\n`)

// withPrefixedReference is the one change to a script that is shipped.
func withPrefixedReference(source []byte) []byte {
	if !bytes.Contains(source, []byte(`replay_key = "reference"`)) {
		return source
	}
	return handlersHead.ReplaceAllLiteral(source, []byte("local function handler(soap_args, request)\n"+prefixed("soap_args.reference")))
}

var startersFiles = map[flow][]string{
	chargeAmount: {"lib/charging.lua", "scripts/ChargeAmount.lua"},
	refundAmount: {"lib/charging.lua", "scripts/ChargeAmount.lua", "scripts/RefundAmount.lua"},
	bothRefund:   {"lib/charging.lua", "scripts/ChargeAmount.lua", "scripts/RefundAmount.lua"},
	reservation:  {"lib/charging.lua", "lib/reservations.lua", "scripts/ReserveAmount.lua", "scripts/ChargeReservation.lua", "scripts/ReleaseReservation.lua"},
}

func startersFile(t testing.TB, name string) []byte {
	content, err := examples.Files.ReadFile("charging/" + name)
	Must(t, err)
	return content
}

const secondPort = "3869"

// configuration starts from the starter's own n2svcd.xml.
func (s *scenario) configuration(t testing.TB) string {
	xml := string(startersFile(t, "n2svcd.xml"))
	insert := func(before, text string) {
		Contains(t, xml, before)
		xml = strings.Replace(xml, before, text+before, 1)
	}
	insert("</services>", `<service module="StoreApp::TimerLuaService" script_dir="timers"/>`)
	var userList string
	if s.jobs[0].user != "" {
		userList = fmt.Sprintf(`<users><user name=%q id=%[1]q password=%q/><user name=%q id=%[3]q password=%[2]q/></users>`, users[0], password, users[1])
		insert("<handlers>", userList)
	}
	if s.servesREST() {
		insert("</services>", `<service module="RestServerApp::RestLuaService" script_dir="rest"/>`)
		insert("</applications>", restServer(userList))
	}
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
	if s.caps.perDay > 0 {
		insert("</application>\n\n    <application name=\"Manage\"", s.caps.xml())
	}
	if s.zone != "" {
		insert(`<parameter name="history_days"`, `<parameter name="time_zone" value="`+s.zone+`"/>`)
	}
	if s.hasStream {
		insert("</applications>", harness.EdrApp(streamsFolder, `edr_max_file_edrs="2" edr_max_file_secs="5"`))
		insert(`<parameter name="lua_lib_path"`, `<parameter name="edr_enabled" value="no"/>`)
	}
	if s.isCrowded {
		insert(`<parameter name="origin_host"`, `<parameter name="max_in_flight" value="1"/>`)
	}
	switch s.settings {
	case retransmitting:
		insert(`<parameter name="origin_host"`, `<parameter name="retransmit" value="yes"/>`)
	case trustingRefusals:
		insert(`<parameter name="origin_host"`, `<parameter name="unknown_result_codes" value="none"/>`)
	}
	return xml
}

func parseConfiguration(t testing.TB, xml string) *config.Config {
	parsed, problems := config.Parse("n2svcd.xml", []byte(xml), func(name string) (string, bool) {
		if name == "ADMIN_PASSWORD" {
			return password, true
		}
		return "", false
	})
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return parsed
}
