// Package harness starts whole gateways for the end-to-end tests, in this process or as the real binary.
package harness

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

// Params are an application's parameters.
type Params map[string]string

func (p Params) over(defaults Params) string {
	maps.Copy(defaults, p)
	var out strings.Builder
	for _, name := range slices.Sorted(maps.Keys(defaults)) {
		if defaults[name] != "" {
			fmt.Fprintf(&out, "\n<parameter name=%q value=%q/>", name, defaults[name])
		}
	}
	return "<parameters>" + out.String() + "</parameters>"
}

// Setup describes a gateway by how it differs from a minimal one.
type Setup struct {
	Files                         testkit.Files // "scripts/NAME.lua", "lib/NAME.lua" and any others
	Soap, Logic, Diameter, Manage Params        // with no Diameter parameters there is no DiameterApp
	// HTTPClient, if set, gives the REST and the SOAP agent each an application with these parameters.
	HTTPClient Params
	// XML for the inside of each <config>, for the <handler>'s attributes, and for more applications.
	SoapConfig, DiameterConfig, Handler, Applications string
	// The folder "rest" turns a RestServerApp on. These are its parameters, the inside of its <config>, its handler's attributes and its <trigger>s.
	Rest                              Params
	RestConfig, RestHandler, Triggers string
	// Service is for the attributes of the services that the folders "timers" and "peers" turn on.
	Service string
}

// XML returns the n2svcd.xml.
func (s Setup) XML() string {
	logic := Params{"lua_lib_path": "lib"}
	agents := ""
	ocs := ""
	services := s.service("timers", "StoreApp::TimerLuaService") + s.service("peers", "DiameterApp::DiameterLuaService")
	if strings.Contains(services, "peers") {
		s.DiameterConfig += `<handlers><handler application="Logic"/></handlers>`
	}
	if rest := s.service("rest", "RestServerApp::RestLuaService"); rest != "" {
		if s.Triggers != "" {
			rest = strings.TrimSuffix(rest, "/>") + "><triggers>" + s.Triggers + "</triggers></service>"
		}
		services += rest
		s.Applications += fmt.Sprintf(`<application name="REST" module="RestServerApp">%s<config><handlers><handler application="Logic" %s/></handlers>%s</config></application>`,
			s.Rest.over(Params{"local_host": "127.0.0.1", "local_port": "0"}), s.RestHandler, s.RestConfig)
	}
	if s.Diameter != nil {
		logic["default_diameter_app_name"] = "OCS"
		agents = `<agent module="DiameterApp::DiameterLuaAgent"/>`
		ocs = fmt.Sprintf(`<application name="OCS" module="DiameterApp">%s<config>%s</config></application>`,
			s.Diameter.over(Params{"remote_host": "127.0.0.1", "origin_host": "gw.example.net"}), s.DiameterConfig)
	}
	if s.HTTPClient != nil {
		for _, protocol := range []string{"Rest", "Soap"} {
			logic["default_"+strings.ToLower(protocol)+"_app_name"] = protocol + "Partner"
			agents += fmt.Sprintf(`<agent module="%sClientApp::%[1]sLuaAgent"/>`, protocol)
			s.Applications += fmt.Sprintf(`<application name="%sPartner" module="%[1]sClientApp">%s</application>`, protocol, s.HTTPClient.over(Params{"remote_host": "127.0.0.1"}))
		}
	}
	if agents != "" {
		agents = "<agents>" + agents + "</agents>"
	}
	return fmt.Sprintf(`<n2svcd><applications>
<application name="SOAP" module="SoapServerApp">%s<config><handlers><handler application="Logic" %s/></handlers>%s</config></application>
<application name="Logic" module="LogicApp">%s<config><services><service module="SoapServerApp::SoapLuaService" script_dir="scripts"/>%s</services>%s</config></application>
<application name="Manage" module="ManageApp">%s</application>
%s%s</applications></n2svcd>`,
		s.Soap.over(Params{"local_host": "127.0.0.1", "local_port": "0"}), s.Handler, s.SoapConfig,
		s.Logic.over(logic), services, agents, s.Manage.over(Params{"http_port": "0"}), ocs, s.Applications)
}

func (s Setup) service(dir, module string) string {
	for name := range s.Files {
		if strings.HasPrefix(name, dir+"/") {
			return fmt.Sprintf("<service module=%q script_dir=%q %s/>", module, dir, s.Service)
		}
	}
	return ""
}

// Write lays the setup out in a new folder, and returns the configuration's path.
func (s Setup) Write(t testing.TB) string {
	t.Helper()
	if s.shortensATime() {
		testkit.RealTime(t)
	}
	dir := testkit.Files{"scripts/.keep": "", "n2svcd.xml": s.XML()}.Write(t, t.TempDir())
	return filepath.Join(s.Files.Write(t, dir), "n2svcd.xml")
}

// shortensATime finds a test that could fail on a busy machine, since something must be done before that time is over.
func (s Setup) shortensATime() bool {
	for _, params := range []Params{s.Soap, s.Logic, s.Diameter, s.HTTPClient} {
		for _, name := range []string{"server_timeout", "script_timeout", "replay_ttl", "ping_interval"} {
			if seconds, err := strconv.ParseFloat(params[name], 64); err == nil && seconds < 5 {
				return true
			}
		}
	}
	return false
}

// Gateway is a gateway in this process, and so under the race detector.
type Gateway struct {
	Client
	Dir          string
	Log, Records testkit.Output
	// Stop shuts the gateway down. The end of the test does so too.
	Stop func()
}

// Launch starts a gateway without waiting for its links.
func (s Setup) Launch(t testing.TB) *Gateway {
	t.Helper()
	path := s.Write(t)
	settings, problems := config.Load(path)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	g := &Gateway{Dir: filepath.Dir(path)}
	built, problems := gateway.New(gateway.Options{Config: settings, Version: "test", Logger: g.Log.Logger(), Stdout: &g.Records})
	testkit.Must(t, problems.Err())
	running, err := built.Start()
	testkit.Must(t, err)
	g.Client = NewClient(t, built.Soap[0].URL(), built.AdminURL())
	if len(built.Rest) > 0 {
		g.RestURL = built.Rest[0].URL()
	}
	g.PasswordFile = built.AdminPasswordFile()
	g.Stop = sync.OnceFunc(func() {
		g.HTTP.CloseIdleConnections()
		if err := running.Stop(0); err != nil {
			t.Error(err)
		}
	})
	failedBefore := t.Failed()
	t.Cleanup(func() {
		g.Stop()
		if t.Failed() && !failedBefore {
			t.Logf("gateway log:\n%.3000s", cmp.Or(g.Log.String(), "(empty)"))
		}
	})
	return g
}

// Start starts a gateway and waits until it is ready.
func (s Setup) Start(t testing.TB) *Gateway {
	t.Helper()
	g := s.Launch(t)
	g.AwaitReady(t)
	return g
}

// Script wraps a handler's body. It sees args, request, n2svcd, soap, avp and money.
func Script(body string) string {
	return `local n2svcd, soap = require "n2.n2svcd", require "tollbridge.soap" ` +
		`local avp, money = require "tollbridge.avp", require "tollbridge.money" ` +
		"return n2svcd.handler(function(args, request) " + body + "\nend)"
}

// Unkeyed makes a Script say replay_key = false, so that it may pay with tollbridge.credit.
func Unkeyed(script string) string {
	return strings.TrimSuffix(script, ")") + ", { replay_key = false })"
}

// DiameterScript is Script with diameter as well.
func DiameterScript(body string) string {
	return `local diameter = require "n2.n2svcd.diameter_client" ` + Script(body)
}

// Connections gives the inside of a DiameterApp's <config> for peers on these ports, of priorities 1, 1+step and so on.
func Connections(step int, ports ...string) string {
	all := ""
	for i, port := range ports {
		all += fmt.Sprintf(`<client_connection remote_port="%s" priority="%d"/>`, port, 1+i*step)
	}
	return "<client_connections>" + all + "</client_connections>"
}
